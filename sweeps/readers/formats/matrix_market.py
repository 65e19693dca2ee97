"""This module reads Matrix Market files, through scipy."""

import io
import re
from itertools import islice

from sweeps.readers.listing import Listing, counting, matrix_ties, ties_of, two_modes
from sweeps.readers.source import Source
from tipping_core.errors import InputError
from tipping_core.values import MAX_EDGES


def read_matrix_market(source: Source) -> Listing:
    from scipy import io as scipy_io
    from scipy import sparse

    content = re.sub(r"\n\s+", "\n", source.text.strip()).encode() + b"\n"
    try:
        rows, columns, entries, *_ = scipy_io.mminfo(io.BytesIO(content))
        source.check_declared(_line(source.text, r"[^%\s]", 1), rows if rows == columns else rows + columns)
        if entries > min(2 * MAX_EDGES, 2 * len(content)):
            raise OverflowError(f"it declares {entries:,} entries, which is more than it or any network holds")
        matrix = sparse.coo_array(scipy_io.mmread(io.BytesIO(content)))
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        found = re.match(r"Line (\d+): (.*)", str(error))
        line = _line(source.text, r"\S", int(found[1])) if found else _line(source.text, r"[^%\s]", 1)
        source.refuse(line, f"this matrix cannot be read ({(found[2] if found else str(error)).rstrip('.')}).")
    weights = abs(matrix.data) if matrix.dtype.kind == "c" else matrix.data
    if rows != columns:
        source.notes.append("it is not square, so its rows and columns were taken for two modes")
        return two_modes(counting(rows), counting(columns), ties_of(matrix.row, matrix.col, weights))
    return Listing(counting(rows), matrix_ties(matrix.row, matrix.col, weights), is_unlabelled=True)


def _line(text: str, start: str, count: int) -> int | None:
    """Return the number of the count-th line that starts so."""
    found = next(islice(re.finditer(rf"(?m)^[ \t]*{start}", text), count - 1, None), None)
    return text.count("\n", 0, found.start()) + 1 if found else None
