"""This module tells whether text is a matrix, a list of edges or of nominations. What cannot be told is refused."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from sweeps.readers import nominations
from sweeps.readers.cells import NUMBER, Table, matches
from sweeps.readers.edge_lists import read_edge_list
from sweeps.readers.formats.lgl import is_lgl, read_lgl
from sweeps.readers.headings import MOST_PREAMBLE
from sweeps.readers.listing import Listing
from sweeps.readers.matrices import is_matrix, read_matrix
from sweeps.readers.rows import read_rows
from sweeps.readers.source import NONE, Source, listed
from tipping_core.values import counted

MATRICES = "adjacency", "incidence", "siena"
FORMATS = "edgelist", "adjlist", *MATRICES
_EGO = r"(\d+):(?=\s)"
"""How the rows of some adjacency lists begin: `1: 2 3`."""


def read_delimited(source: Source) -> Listing:
    hints = source.hints
    names_columns = hints.columns or {hints.weights, hints.layers} - {None, NONE}
    told = hints.format or ("adjlist" if len(hints.columns or ()) > 2 else "edgelist" if names_columns else None)
    if len(hints.columns or ()) > 2 and told != "adjlist":
        source.refuse(None, f"columns= names more than two, which format={told} cannot take.")
    if told is None and hints.comments is None and is_lgl(source):
        return read_lgl(source)
    if told in (None, "adjlist") and re.match(rf"\s*(#.*\n)*({_EGO}.*\n){{2}}", source.text):
        source, told = replace(source, text=re.sub(rf"(?m)^{_EGO}", r"\1 ", source.text.replace(",", " "))), "adjlist"
    whole, comments, delimiter = read_rows(source)
    if len(comments):
        source.notes.append(f"{counted(len(comments), 'line')} of comments went unused, from line {comments.lines[0]}")
    if hints.title_lines:
        source.notes.append(f"the title, to line {hints.title_lines}, was not used")
        whole = whole[whole.lines > hints.title_lines]
    titles = count_titles(whole)
    konect = re.match(r"\s*%\s*(sym|asym|bip)\b", source.text)
    if told == "adjlist" or not (told or konect):
        # The first people of an adjacency list may have named nobody.
        titles_are_names = hints.title_lines is not None or len(comments) or nominations.are_names(whole, titles)
        if listing := nominations.read(source, whole[0 if titles_are_names else titles :], told is not None):
            return _with_lone_words(source, whole, 0 if titles_are_names else titles, listing)
    if titles in (len(whole), MOST_PREAMBLE):
        source.refuse(int(whole.lines[0]) if len(whole) else None, "no edges were found. Each line needs two names.")
    table = _without_empty_end(whole[titles:])
    if told in MATRICES or (not (told or konect) and is_matrix(source, table)):
        _note_titles(source, whole[:titles])
        return read_matrix(source, table)
    above = comments[: np.searchsorted(comments.lines, table.lines[0])]
    listing = read_edge_list(
        source, table, delimiter, above.row(-1) if len(above) else None, konect[1] if konect else None
    )
    return _with_lone_words(source, whole, titles, listing)


def _with_lone_words(source: Source, table: Table, count: int, listing: Listing) -> Listing:
    """Account for the first rows, which have one field each: a title, or people without ties."""
    if not count:
        return listing
    names, lone = listing.names, table[:count].distinct(table[:count].flat()[1])
    lone = lone.filter(~lone.is_in(names.implode()))
    is_headed = table.row(count).fields[0] not in names
    if source.hints.title_lines is not None and not is_headed and not listing.attributes.width:
        return replace(listing, names=pl.concat([names.alias(""), lone.alias("")]))
    if matches(names, NUMBER.pattern).all():
        sizes = [str(len(names)), str(len(listing.ties))]
        alike = matches(lone, NUMBER.pattern) & ~lone.is_in(sizes)
    else:
        alike = lone.str.count_matches(" ") <= names.str.count_matches(" ").max()
    if alike.any() and not is_headed and source.hints.title_lines is None:
        source.ask(
            int(table.lines[0]),
            f"{lone.filter(alike)[0]!r} may be a title, or a person without ties.",
            *({"title_lines": line} for line in [*table.lines[:count].tolist()[::-1], 0]),
        )
    _note_titles(source, table[:count])
    return listing


def _note_titles(source: Source, titles: Table) -> None:
    if len(titles):
        source.notes.append(f"line {listed(list(map(str, titles.lines)))} was taken for a title")


def count_titles(table: Table) -> int:
    return len(list(takewhile(lambda row: sum(map(bool, row.fields)) < 2, table.head(MOST_PREAMBLE))))


def _without_empty_end(table: Table) -> Table:
    if (table.widths > 3).all() and not table.cells[table.starts + table.widths - 1].any():
        return replace(table, widths=table.widths - np.uint32(1))
    return table
