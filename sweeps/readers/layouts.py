"""This module tells whether text is a matrix, a list of edges or of nominations. What cannot be told is refused."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sweeps.readers import nominations
from sweeps.readers.cells import Table
from sweeps.readers.edge_lists import read_edge_list
from sweeps.readers.formats.lgl import is_lgl, read_lgl
from sweeps.readers.headings import MOST_PREAMBLE
from sweeps.readers.listing import Listing
from sweeps.readers.matrices import is_matrix, read_matrix
from sweeps.readers.rows import read_rows
from sweeps.readers.source import NONE, Source

MATRICES = "adjacency", "incidence", "siena"
FORMATS = "edgelist", "adjlist", *MATRICES
_EGO = r"(\d+):(?=\s)"
"""How the rows of some adjacency lists begin: `1: 2 3`."""


def read_delimited(source: Source) -> Listing:
    hints = source.hints
    names_columns = hints.columns or {hints.weights, hints.layers} - {None, NONE}
    told = hints.format or ("edgelist" if names_columns else None)
    if told is None and hints.comments is None and is_lgl(source):
        return read_lgl(source)
    if told in (None, "adjlist") and re.match(rf"\s*(#.*\n)*({_EGO}.*\n){{2}}", source.text):
        source, told = replace(source, text=re.sub(rf"(?m)^{_EGO}", r"\1 ", source.text.replace(",", " "))), "adjlist"
    whole, comments, delimiter = read_rows(source)
    titles = count_titles(whole)
    konect = re.match(r"\s*%\s*(sym|asym|bip)\b", source.text)
    if told == "adjlist" or not (told or konect):
        # The first people of an adjacency list may have named nobody.
        titles_are_names = len(comments) or nominations.are_names(whole, titles)
        if listing := nominations.read(source, whole[0 if titles_are_names else titles :], told is not None):
            if titles and not titles_are_names:
                source.notes.append(f"line {whole.lines[0]} was taken for a title")
            return listing
    if titles in (len(whole), MOST_PREAMBLE):
        source.refuse(int(whole.lines[0]) if len(whole) else None, "no edges were found. Each line needs two names.")
    if titles:
        source.notes.append(f"line {whole.lines[0]} was taken for a title")
    table = _without_empty_end(whole[titles:])
    if told in MATRICES or (not (told or konect) and is_matrix(source, table)):
        return read_matrix(source, table)
    above = comments[: np.searchsorted(comments.lines, table.lines[0])]
    return read_edge_list(
        source, table, delimiter, above.row(-1) if len(above) else None, konect[1] if konect else None
    )


def count_titles(table: Table) -> int:
    return len(list(takewhile(lambda row: sum(map(bool, row.fields)) < 2, table.head(MOST_PREAMBLE))))


def _without_empty_end(table: Table) -> Table:
    if (table.widths > 3).all() and not table.cells[table.starts + table.widths - 1].any():
        return replace(table, widths=table.widths - np.uint32(1))
    return table
