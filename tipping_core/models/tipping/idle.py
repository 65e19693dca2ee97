"""This lists where a key of the tipping model changes nothing, because of the values of others."""

from tipping_core.declaration import Idle

IDLE = (
    Idle(
        ("move",),
        ("mobility", "intervene_m"),
        lambda mobility, intervene_m: not (mobility or intervene_m),
        "no influencer moves with m=0",
    ),
    Idle(
        ("move_layer",),
        ("mobility", "intervene_m", "m_ordinary"),
        lambda mobility, intervene_m, m_ordinary: not (mobility or intervene_m or m_ordinary),
        "nobody moves with m=0",
    ),
    Idle(
        ("move_layer",),
        ("move", "m_ordinary"),
        lambda move, m_ordinary: move == "jump" and not m_ordinary,
        "move=jump crosses no ties",
    ),
    Idle(
        ("m", "move", "m_spread", "m_ordinary", "intervene_m"),
        ("topology", "drop"),
        lambda topology, drop: topology == "complete" and not drop,
        "on a complete graph everyone sees everyone, from any place",
    ),
    Idle(
        ("intervene_at", "intervene_f", "intervene_m"),
        ("intervene_at", "steps"),
        lambda intervene_at, steps: intervene_at is not None and intervene_at > steps,
        "the runs end before the intervention",
    ),
    Idle(
        ("intervene_m",),
        ("mobility", "intervene_m"),
        lambda mobility, intervene_m: intervene_m == mobility,
        "it is the same as m",
    ),
    Idle(
        ("intervene_f",),
        ("f", "intervene_f", "fatigue", "placement"),
        lambda f, intervene_f, fatigue, placement: intervene_f == f and not fatigue and placement != "rounded",
        "it is the same as f",
    ),
    Idle(
        ("m",),
        ("intervene_at", "intervene_m", "rivals"),
        lambda intervene_at, intervene_m, rivals: intervene_at == 1 and intervene_m is not None and not rivals,
        "intervene_m replaces it from the first step",
    ),
    Idle(
        ("sanction",),
        ("entrenched", "fatigue", "intervene_f"),
        lambda entrenched, fatigue, intervene_f: entrenched == 1 and not fatigue and intervene_f is None,
        "nobody can be put back with entrenched=1",
    ),
)
