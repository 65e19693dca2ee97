"""What was probably meant by a key or a flag that does not exist."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path

from sweeps.config.keys import every_key
from tipping_core.errors import InputError, did_you_mean, nearest

_ALSO_CALLED = {
    "N": "agents n_agents num_agents number_of_agents population pop_size size people turtles n_nodes num_nodes nodes",
    "f": "fraction frac share minority committed proportion percent influencer_fraction committed_fraction",
    "influencers": "zealots n_influencers num_influencers",
    "m": "mobility speed move_prob movement",
    "M": "memory memory_length memory_size",
    "M_spread": "memory_spread",
    "m_spread": "mobility_spread",
    "k": "degree mean_degree avg_degree average_degree avg_node_degree neighbours neighbors",
    "p": "rewiring rewiring_probability rewire_prob p_rewire",
    "rewire": "rewiring",
    "torus": "wrap periodic toroidal",
    "moore": "neighbourhood neighborhood",
    "groups": "communities clusters",
    "steps": "ticks max_ticks time time_limit max_steps n_steps num_steps timesteps rounds duration T iterations",
    "trials": "runs repetitions reps repeats replicates replications samples n_runs num_runs n_trials seeds iterations",
    "seed": "seeds random_seed rng random_state",
    "topology": "network net network_type graph graph_type grid structure",
    "path": "file filename input edges edgelist",
    "update": "rule update_rule",
    "schedule": "scheduler activation order",
    "direction": "directed",
    "resistance": "threshold",
    "threshold.level": "threshold",
    "holdouts": "stubborn",
    "out": "output outdir output_dir folder directory results save",
    "ray.workers": "processes number_processes cores cpus threads jobs n_jobs num_workers parallel",
    "experiment": "preset",
    "parameters": "params",
    # Presets
    "lattice": "grid square torus",
    "smallworld": "watts_strogatz ws ring",
    "scalefree": "barabasi_albert ba preferential_attachment power_law",
    "random": "erdos_renyi er gnp",
    "complete": "full fully_connected well_mixed mean_field",
    "communities": "sbm blocks",
    "hubs": "star",
    "off": "false none no serial",
}
SYNONYMS = {ours: theirs.split() for ours, theirs in _ALSO_CALLED.items()}
"""What NetLogo, Mesa, networkx and the literature call our keys and presets. They are suggested, never accepted."""


def keys_like(word: str, keys: Collection[str]) -> list[str]:
    """Return the keys that a word may stand for. It may lack a group, as `level` does, or have one too many."""
    if (inner := word.rpartition(".")[2]) in keys:
        return [inner]
    synonyms = {key: [*SYNONYMS.get(key, ()), key.rpartition(".")[2]] for key in keys}
    found = nearest(word, keys, synonyms)
    # `mobility` finds both itself and m, for which it serves.
    return [key for key in found if not any(other in SYNONYMS.get(key, ()) for other in found)]


def from_python(key: str) -> str:
    """Write a key as a call takes it."""
    group, dot, inner = key.partition(".")
    return f'{group}={{"{inner}": …}}' if dot else key


def check_flags(
    command: str, arguments: Sequence[str], unknown: Sequence[str], flags: Collection[str], typed: Sequence[str] | None
) -> None:
    """Refuse `unknown` arguments, a flag that is typed as a key, and a key that is typed as a flag.

    `typed` are the arguments that were taken for keys, or None if the command takes none.
    """
    keys = set() if typed is None else {each.key for each in every_key()} | {"experiment", "ray"}
    for argument, following in pairwise([*arguments, ""]):
        name, equals, value = argument.partition("=")
        word, value = name.lstrip("-"), value if equals else following
        if not name.startswith("-"):
            # A user's own group of presets may have any name.
            is_stray = argument in (*unknown, *(typed or ())) and word not in keys and "--config-dir" not in arguments
            if equals and is_stray and (flag := f"--{word.replace('_', '-')}") in flags:
                raise InputError(f"{argument}: {word} is a flag here, not a key. Write {flag}.")
        elif word in keys and len(word) == 1 and re.fullmatch(r"[\d.,]+", value) and not Path(value).is_dir():
            raise InputError(f"{name} {value}: {word} is a key, not a flag. Write {word}={value}.")
        elif argument in unknown:
            alike = [] if word in keys else nearest(name, [each for each in flags if each.startswith("--")])
            if not alike and (meant := [word] if word in keys else keys_like(word, keys)):
                value = value if re.fullmatch(r"[^-=][^=]*", value) else "…"
                raise InputError(f"{name}: keys take no dashes. Write {' or '.join(f'{k}={value}' for k in meant)}.")
            advice = did_you_mean(alike) or f"See `tipping help {command}`."
            raise InputError(f"{name}: {command} has no such flag. {advice}")
    if unknown:
        raise InputError(f"{unknown[0]}: {command} takes no such argument. See `tipping help {command}`.")
