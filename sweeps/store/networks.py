"""A store's copies of the networks that its runs used, and their names. It keeps no more of a file than was used."""

import hashlib
import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sweeps.readers.network import NAMELESS, identity_of
from sweeps.readers.people import plain_people
from sweeps.readers.views import USES, NamedView, named_nodes
from tipping_analysis.tables import csv_text
from tipping_core.errors import InputError, warn
from tipping_core.networks.graph import Graph
from tipping_core.networks.view import LABELLED, ONE, REWIRED, SCALED, Audience, View
from tipping_core.values import shown

FOLDER = "networks"


def network_files(used: NamedView) -> dict[str, bytes]:
    """Return the plain graph, its labels, the rest of the view, and a note of its name and the keys that chose it."""
    graph, stem = used.view.graph, f"{FOLDER}/{used.identity}"
    edges = pl.DataFrame(graph.edges()[:, ::-1] + 1, orient="row")
    matrix = f"%%MatrixMarket matrix coordinate pattern symmetric\n{graph.size} {graph.size} {len(edges)}\n"
    matrix += edges.write_csv(separator=" ", include_header=False) if len(edges) else ""
    keys = dict(sorted(used.keys.items()))
    note = json.dumps({"name": used.name, "keys": keys, "origin": used.origin, "labels": _hashed(used.labels)}).encode()
    files = {
        f"{stem}.mtx": matrix.encode(),
        f"{stem}.nodes.csv": csv_text(pl.DataFrame({"label": used.labels}).with_row_index("node")).encode(),
        f"{stem}.{hashlib.sha256(note).hexdigest()[:8]}.json": note,
    }
    if used.arrays:
        np.savez(packed := io.BytesIO(), allow_pickle=False, **used.arrays)
        files[f"{stem}.npz"] = packed.getvalue()
    return files


def _hashed(labels: list[str]) -> str:
    return hashlib.sha256(json.dumps(labels).encode()).hexdigest()[:16]


class _Note(NamedTuple):
    identity: str
    name: str
    keys: dict[str, Any]
    origin: str
    labels: str
    """Their hash."""


def _notes(out: Path, identity: str = "[!.]*") -> list[_Note]:
    """The first release wrote none."""
    notes = []
    for path in sorted((out / FOLDER).glob(f"{identity}.*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            note, own = json.loads(path.read_bytes()), path.name.partition(".")[0]
            notes.append(_Note(own, str(note["name"]), dict(note["keys"]), str(note["origin"]), str(note["labels"])))
    return notes


def _gathered(notes: list[_Note], part: str) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for note in notes:
        found.setdefault(note.identity, set()).add(getattr(note, part))
    return {identity: sorted(values) for identity, values in found.items()}


def names(out: Path) -> dict[str, str]:
    """Return what to call each network. Where two would be mistaken for each other, each gets the start of its hash."""
    notes = _notes(out)
    found = {
        identity: " or ".join(name for name in own if name != NAMELESS) or NAMELESS
        for identity, own in _gathered(notes, "name").items()
    }
    roles = {(note.identity, found[note.identity], json.dumps(note.keys)) for note in notes}
    counts = Counter(role[1:] for role in roles)
    clashing = {name for (name, _), count in counts.items() if count > 1}
    return {identity: f"{name} ({identity[:6]})" if name in clashing else name for identity, name in found.items()}


def origins(out: Path) -> dict[str, list[str]]:
    return _gathered(_notes(out), "origin")


def _read(stem: Path) -> tuple[View, list[str]]:
    _, sizes, *rows = stem.with_suffix(".mtx").read_bytes().split(b"\n", 2)
    size, edges = int(sizes.split()[0]), np.empty((0, 2), np.int64)
    if rows[0].strip():
        edges = pl.read_csv(rows[0], has_header=False, separator=" ").to_numpy().astype(np.int64) - 1
    table = pl.read_csv(stem.with_suffix(".nodes.csv").read_bytes(), infer_schema=False)
    labels = table["label"].fill_null("").str.replace(r"^'([=+\-@\t\r])", "${1}").to_list()
    if len(labels) != size or edges.shape[1] != 2 or ((edges < 0) | (edges >= size)).any():
        raise ValueError
    graph, parts = Graph.from_edges(size, edges), dict[str, Any]()
    if stem.with_suffix(".npz").exists():
        with np.load(stem.with_suffix(".npz")) as arrays:
            parts = {name: arrays[name] for name in ("named", "ranks", "traits", "layers") if name in arrays}
            for part, kind in ("audience", Audience), ("crossable", Graph):
                if own := [arrays[name] for name in sorted(arrays) if name.startswith(part)]:
                    parts[part] = kind(*own)
            if "unit" in arrays:
                parts["unit"] = Fraction(arrays["unit"].tobytes().decode())
            if "people" in arrays:
                parts["people"] = plain_people(json.loads(arrays["people"].tobytes()))
    return View(graph, identity_of(graph), **parts), labels


def read_network_copy(out: Path, identity: str) -> NamedView:
    stem = out / FOLDER / identity
    if not re.fullmatch(r"[0-9a-f]{16}", identity) or not stem.with_suffix(".mtx").exists():
        raise InputError(
            f"graph={identity}: out={out} holds no such network. Give its store as out, or its file as path."
        )
    with suppress(
        OSError, ValueError, ArithmeticError, IndexError, TypeError, zipfile.BadZipFile, pl.exceptions.PolarsError
    ):
        view, labels = _read(stem)
        own, unknown = _hashed(labels), _Note(identity, identity, {}, identity, "")
        note = next((each for each in _notes(out, identity) if each.labels == own), unknown)
        if (used := NamedView(view, note.name, labels, note.keys, note.origin)).identity == identity:
            return used
    raise InputError(f"{stem}.mtx, or a file beside it, is damaged. Delete them, and give the original file as path.")


def view_of_copy(out: Path, identity: str, keys: Mapping[str, Any], uses: Collection[str] = ()) -> NamedView:
    """The keys must be those with which it was kept. But `by` may be left out, and `who` needs only labels."""

    def needed(own: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in own.items() if key not in ("who", *USES) and (key != "by" or key in keys)}

    used, notes = read_network_copy(out, identity), _notes(out, identity)
    if others := sorted({note.name for note in notes if note.labels != _hashed(used.labels)}):
        warn(
            f"graph={identity} has the labels of its first sweep ({used.name}). A later one ({', '.join(others)}) had "
            "the same ties under other labels: for those, give its file as path."
        )
    known = [note.keys for note in notes] + ([] if used.arrays else [{}])
    if used.view.layers is not None:
        keys = {**keys, REWIRED: True}
    elif REWIRED in uses and "layer" not in keys:
        warn(f"graph={identity} is kept, and so rewired, as one layer. If {used.name} has several, give it as path.")
    wanted = [use for use in (SCALED, LABELLED) if use in uses and (use != SCALED or "weighted" in keys)]
    for use in (use for use in wanted if use not in used.keys):
        lacking = "the ratios of its weights" if use == SCALED else "its people's labels, and no attributes"
        raise InputError(f"graph={identity}: the store keeps only {lacking}. Give its file as path.")
    keys, view = {**keys, **dict.fromkeys(wanted, True)}, used.view
    view = replace(
        view, unit=view.unit if SCALED in wanted else ONE, people=view.people if LABELLED in wanted else None
    )
    used = replace(used, view=view)
    if keys in known:
        return replace(used, keys=keys)
    if needed(keys) not in map(needed, known):
        kept = " ".join(f"{key}={shown(value)}" for key, value in needed((known or [{}])[0]).items())
        raise InputError(
            f"graph={identity}: the store keeps only what its runs used of this network, with "
            f"{kept or 'no such keys'}. Give the same, or its file as path."
        )
    named = named_nodes(keys["who"], used.labels, used.name) if "who" in keys else None
    view = replace(view, named=named, ranks=used.view.ranks if "by" in keys else None)
    return replace(used, view=view, keys=keys)
