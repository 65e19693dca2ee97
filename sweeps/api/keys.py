"""The keys, as a signature. scripts/write_reference.py writes this from their declarations."""

from collections.abc import Iterable
from typing import Any

Swept = Iterable[Any]


def keys(
    *,
    topology: Any = "lattice",
    N: int | Swept = 100,
    torus: bool | Swept = False,
    moore: bool | Swept = False,
    k: int | Swept = 4,
    p: float | Swept = 0.1,
    placement: Any = "exact",
    f: float | Swept = "range(0.01, 0.505, 0.01)",
    m: float | Swept = 0.05,
    M: int | Swept = 5,
    steps: int | Swept = 200,
    groups: int | Swept = 4,
    graph: Any = None,
    layer: str | Swept | None = None,
    by: str | Swept | None = None,
    who: str | Swept | None = None,
    rewire: float | Swept = 0.0,
    drop: float | Swept = 0.0,
    direction: Any = "both",
    weighted: bool | Swept = False,
    move_layer: str | Swept | None = None,
    update: Any = "majority",
    quorum: int | Swept = 2,
    noise: float | Swept = 0.1,
    move: Any = "swap",
    holdouts: float | Swept = 0.0,
    entrenched: float | Swept = 0.0,
    intervene_at: int | Swept | None = None,
    intervene_f: float | Swept | None = None,
    intervene_m: float | Swept | None = None,
    fatigue: float | Swept = 0.0,
    resistance: float | Swept = 0.5,
    resistance_spread: float | Swept = 0.0,
    resistance_from: str | Swept | None = None,
    M_spread: int | Swept = 0,
    m_spread: float | Swept = 0.0,
    m_ordinary: float | Swept = 0.0,
    sanction: float | Swept = 0.0,
    rivals: float | Swept = 0.0,
    schedule: Any = "synchronous",
    seed: int | Swept = 0,
    influencers: int | Swept | None = None,
    ties: Any = "coin",
    beta: float | Swept = 1.0,
    model: Any = "tipping",
    files: Any = None,
    design: Any = None,
    trials: int = 20,
    out: Any = None,
    precision: float | None = None,
    budget: int = 50000,
    estimator: Any = "crossing",
    on_error: Any = "stop",
    timeout: float | None = None,
    verify: Any = "auto",
    path: Any = None,
    format: Any = None,
    header: bool | None = None,
    delimiter: Any = None,
    comments: bool | None = None,
    title_lines: Any = None,
    decimal_mark: Any = None,
    encoding: Any = None,
    columns: Any = None,
    weights: Any = None,
    layers: Any = None,
    network: Any = None,
    nodes: Any = None,
    threshold: Any = None,
    ray: Any = "auto",
    parameters: Any = None,
    config_dir: Any = None,
    **keys: Any,
) -> None:
    """
    Keyword Args:
        topology: the kind of network [lattice, smallworld, scalefree, random, complete, communities, hubs, file]
        N: agents, one on each node; on a lattice, a square (with topology=lattice, smallworld, scalefree, random,
            complete, communities, hubs)
        torus: wrap the edges (with topology=lattice)
        moore: 8 neighbours instead of 4 (with topology=lattice)
        k: mean degree: below N, and even for smallworld and scalefree (with topology=smallworld, scalefree, random,
            communities)
        p: the chance of rewiring, or the share of edges between groups (with topology=smallworld, communities)
        placement: where the minority starts [exact, rounded, random, degree, periphery, cluster, attribute, named, a
            function]
        f: the share of agents who are influencers
        m: the chance that an influencer moves in a step
        M: the past steps that an agent remembers
        steps: the horizon
        groups: how many communities or hubs (with topology=communities, hubs)
        graph: in place of path: a network that the store keeps, a function that draws one, or from Python a graph (with
            topology=file)
        layer: only this layer is seen; by default all, merged
        by: the people with its highest values are placed (with placement=attribute)
        who: these people are the minority, and take turns in this order; it sets f, and is not swept (with
            placement=named)
        rewire: degree-preserving swaps tried for each tie; 10 randomises
        drop: the chance that a tie is absent
        direction: given the tie u → v: with out u sees v, and with in v sees u [both, out, in]
        weighted: a neighbour counts as often as its tie's weight
        move_layer: movers cross only this layer; by default what is seen
        update: how an agent follows what it remembers [majority, proportional, quorum, logit, a function]
        quorum: the 1s that an agent must count (with update=quorum)
        noise: the width of the logistic curve around the resistance (with update=logit)
        move: whom a mover swaps with [swap, jump, seek]
        holdouts: the share of N who hold state 0 for good
        entrenched: the share of ordinary agents who never switch back
        intervene_at: the step at whose start it happens
        intervene_f: the share of influencers from then on
        intervene_m: the influencers' mobility from then on
        fatigue: the chance in each step that an influencer becomes ordinary
        resistance: an agent converts if more than this share of what it counts is 1
        resistance_spread: each person's own is uniform within this distance
        resistance_from: each person's resistance is this attribute
        M_spread: each person's M is uniform within this distance
        m_spread: each mover's m is uniform within this distance
        m_ordinary: the chance that an ordinary agent moves in a step
        sanction: the chance that a convert who sees only 0s is put back in state 0
        rivals: the share of N in a second minority, who hold state 2
        schedule: whether agents update all at once, or in turn [synchronous, ordered, random]
        seed: seeds are separate points, and are not pooled
        influencers: in place of f: how many, stored as their share of N
        ties: what an agent says if its memory is even [old, new, coin]
        beta: the chance that a pair settles on a word that both know
        model: a built-in model, or your own; from Python, any callable
        files: data that your own model reads, to be tracked and shipped
        design: one point for each row, crossed with what else is swept; from Python, a frame
        trials: runs at each point
        out: where the results go; by default results/EXPERIMENT
        precision: search until the threshold's interval has this half-width, in place of a grid
        budget: the most runs that a search spends on one configuration
        estimator: how the threshold is estimated [crossing, logistic]
        on_error: what a failing run does to the sweep [stop, continue]
        timeout: the seconds after which one run is recorded as failed
        verify: how many runs are made again as a check; auto checks your own code, briefly
        path: with topology=file: the network
        format: its format, if that cannot be told [edgelist, adjlist, adjacency, incidence, siena, graphml, gexf, gml,
            pajek, mtx, dl, mpx, lgl, json, d3]
        header: whether its first row is a header
        delimiter: what parts its columns [tab, semicolon, comma, space]
        comments: whether lines that begin with # or % are comments
        title_lines: how many lines of title it begins with
        decimal_mark: its decimal mark; the other groups thousands [point, comma]
        encoding: its code page
        columns: an edge's ends, or a person and those they name, counted from 1
        weights: the column or edge attribute that holds weights
        layers: the column or edge attribute that names layers
        network: which of a file's networks, or of a workbook's sheets
        nodes: a table of the people and their attributes; from Python, a frame
    """
