"""These operations work on whole rows of small integers, as generic LLVM vectors, which every processor can run.

Tables are C-contiguous, with LANES columns. Nothing here checks a bound.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from tipping_core.bits import BLOCK

LANES = 16
TILE = 2 * LANES
"""How many rows are transposed at once."""


class _Row(types.Type):
    """This is the type of a table's row that is held in registers."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Row({dtype})")


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    """This tells numba to hold a row as an LLVM vector."""

    def __init__(self, manager: Any, row: _Row) -> None:
        super().__init__(manager, row, ir.VectorType(ir.IntType(row.dtype.bitwidth), LANES))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, start: Any, count: int) -> Any:
    """Point to `count` values, from the array's flat index `start`."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _row_pointer(context: Any, builder: Any, kind: Any, table: Any, index: Any) -> Any:
    return _pointer(context, builder, kind, table, builder.mul(index, index.type(LANES)), LANES)


def _shuffled(builder: Any, left: Any, right: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks))


def _side_by_side(builder: Any, rows: list[Any]) -> list[Any]:
    """Lay the rows of a TILE out as two squares."""
    return [_shuffled(builder, rows[row], rows[row + LANES], list(range(TILE))) for row in range(LANES)]


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose each of two squares, by four perfect shuffles. LLVM drops those that are unused."""
    half = LANES // 2
    low = [square + column + side for square in (0, LANES) for column in range(half) for side in (0, TILE)]
    high = [pick + half for pick in low]
    for _ in range(4):
        rows = [_shuffled(builder, rows[i], rows[i + half], picks) for i in range(half) for picks in (low, high)]
    return rows


@intrinsic
def row_of(typing: Any, table: Any, index: Any, sign: Any) -> Any:
    """Return sign · table[index], for a sign of 1 or −1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = builder.load(_row_pointer(context, builder, table, *arguments[:2]), align=1)
        negative = builder.icmp_signed("<", arguments[2], arguments[2].type(0))
        return builder.select(negative, builder.sub(ir.Constant(row.type, None), row), row)

    return _Row(table.dtype)(table, types.uint64, types.int64), generate


@intrinsic
def is_zero(typing: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        nonzero = builder.icmp_signed("!=", arguments[0], ir.Constant(arguments[0].type, None))
        return builder.icmp_unsigned("==", builder.bitcast(nonzero, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(row), generate


@intrinsic
def add_to_row(typing: Any, table: Any, index: Any, row: Any) -> Any:
    """Do table[index] += row. The table must be at least as wide."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _row_pointer(context, builder, table, *arguments[:2])
        before = builder.load(pointer, align=1)
        builder.store(builder.add(before, builder.sext(arguments[2], before.type)), pointer, align=1)
        return context.get_dummy_value()

    return types.void(table, types.uint64, row), generate


@intrinsic
def put_row(typing: Any, table: Any, index: Any, row: Any) -> Any:
    """Do table[index] = row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, table, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return types.void(table, types.uint64, row), generate


@intrinsic
def magnitude(typing: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, zeros = arguments[0], ir.Constant(arguments[0].type, None)
        return builder.select(builder.icmp_signed("<", values, zeros), builder.sub(zeros, values), values)

    return row(row), generate


@intrinsic
def towards(typing: Any, pull: Any, lacking: Any, whole: Any) -> Any:
    """Return the gain, and what is then lacking: nothing where the pull is above 0, and the whole where it is below."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pulls, before, wholes = arguments
        up, down = (builder.icmp_signed(sign, pulls, ir.Constant(pulls.type, None)) for sign in "><")
        after = builder.select(up, ir.Constant(before.type, None), builder.select(down, wholes, before))
        return context.make_tuple(builder, signature.return_type, [builder.sub(before, after), after])

    return types.UniTuple(lacking, 2)(pull, lacking, whole), generate


@intrinsic(prefer_literal=True)
def transpose(typing: Any, table: Any, indices: Any, start: Any, columns: Any, count: Any) -> Any:
    """Set columns[:count, tile] = table[indices[tile], :count].T, for the TILE from `start` and a constant count."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, word = arguments[2], arguments[2].type
        data = context.make_array(indices)(context, builder, arguments[1]).data
        rows = []
        for offset in range(TILE):
            index = builder.zext(builder.load(builder.gep(data, [builder.add(first, word(offset))])), word)
            rows.append(builder.load(_row_pointer(context, builder, table, arguments[0], index), align=1))
        rows = _transposed(builder, _side_by_side(builder, rows))
        length = builder.extract_value(context.make_array(columns)(context, builder, arguments[3]).shape, 1)
        for column, values in enumerate(rows[: count.literal_value]):
            place = builder.add(first, builder.mul(length, word(column)))
            builder.store(values, _pointer(context, builder, columns, arguments[3], place, TILE), align=1)
        return context.get_dummy_value()

    return types.void(table, indices, types.uint64, columns, count), generate


@intrinsic
def slide(typing: Any, totals: Any, newest: Any, start: Any, ring: Any, leaving: Any, entering: Any) -> Any:
    """For a BLOCK at each of these flat indices, do totals[start] += newest[start] − ring[leaving], and then
    ring[entering] = newest[start]. The totals must be at least as wide.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, new, old, kept = (
            _pointer(context, builder, signature.args[array], arguments[array], arguments[index], BLOCK)
            for array, index in ((0, 2), (1, 2), (3, 4), (3, 5))
        )
        values, before = builder.load(new, align=1), builder.load(total, align=1)
        change = builder.sub(*(builder.sext(each, before.type) for each in (values, builder.load(old, align=1))))
        builder.store(values, kept, align=1)
        builder.store(builder.add(before, change), total, align=1)
        return context.get_dummy_value()

    return types.void(totals, newest, types.uint64, ring, types.uint64, types.uint64), generate


@intrinsic
def slide_columns(typing: Any, totals: Any, newest: Any, start: Any, ring: Any, entering: Any, leaving: Any) -> Any:
    """For the TILE of rows from `start`, and each lane, do ring[entering[lane] + tile] = newest[tile, lane], and then
    totals[tile, lane] −= ring[leaving[lane] + tile]. The totals must be at least as wide.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, word = arguments[2], arguments[2].type

        def row(table: int, offset: int) -> Any:
            index = builder.add(first, word(offset))
            return _row_pointer(context, builder, signature.args[table], arguments[table], index)

        def column(places: int, lane: int) -> Any:
            data = context.make_array(signature.args[places])(context, builder, arguments[places]).data
            place = builder.add(first, builder.load(builder.gep(data, [word(lane)])))
            return _pointer(context, builder, ring, arguments[3], place, TILE)

        rows = [builder.load(row(1, offset), align=1) for offset in range(TILE)]
        for lane, values in enumerate(_transposed(builder, _side_by_side(builder, rows))):
            builder.store(values, column(4, lane), align=1)
        columns = [builder.load(column(5, lane), align=1) for lane in range(LANES)]
        for offset, pair in enumerate(_transposed(builder, columns)):
            for square in 0, LANES:
                old, total = (
                    _shuffled(builder, pair, pair, list(range(square, square + LANES))),
                    row(0, offset + square),
                )
                before = builder.load(total, align=1)
                builder.store(builder.sub(before, builder.sext(old, before.type)), total, align=1)
        return context.get_dummy_value()

    return types.void(totals, newest, types.uint64, ring, entering, leaving), generate
