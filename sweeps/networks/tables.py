"""Edge lists and adjacency matrices in delimited text. What cannot be told for sure is refused, not guessed."""

from itertools import takewhile

from sweeps.networks.edge_lists import read_edge_list
from sweeps.networks.matrices import is_matrix, read_matrix
from sweeps.networks.rows import MOST_PREAMBLE, Row, read_rows
from sweeps.networks.source import Listing, Source


def read_table(source: Source) -> Listing:
    rows, delimiter = read_rows(source)
    titles = list(takewhile(lambda row: sum(map(bool, row.fields)) < 2, rows[:MOST_PREAMBLE]))
    if len(titles) == len(rows) or len(titles) == MOST_PREAMBLE:
        source.refuse(rows[0].line if rows else None, "no edges were found. Each line needs two names.")
    rows = rows[len(titles) :]
    if all(len(row.fields) > 3 and not row.fields[-1] for row in rows):
        rows = [Row(line, fields[:-1]) for line, fields in rows]
    if titles:
        source.notes.append(f"line {titles[0].line} was taken for a title")
    told = source.hints.format or source.hints.columns
    if told == "adjacency" or (told is None and is_matrix(source, rows)):
        return read_matrix(source, rows)
    return read_edge_list(source, rows, delimiter)
