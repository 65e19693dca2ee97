"""These are machine instructions that numba has no name for. LLVM supplies them on every processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

BLOCK = 64
"""Agents are handled in blocks, one bit of a word for each."""


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 1))

    return types.uint64(types.uint64), generate


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.uint64(types.uint64), generate


@intrinsic
def high_product(typing: Any, left: Any, right: Any) -> Any:
    """Return left · right // 2**64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, ir.Constant(wide, 64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def prefetch(typing: Any, values: Any, index: Any) -> Any:
    """Start to bring values[index] into the processor's cache. It is only a hint, and changes no value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address, flag = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer()), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        to_read, keep_close, is_data = flag(0), flag(3), flag(1)
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(hint, [address, to_read, keep_close, is_data])
        return context.get_dummy_value()

    return types.void(values, types.uint64), generate


def _block(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    """Load BLOCK values, from the array's flat index `start`."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), BLOCK)
    return builder.load(builder.bitcast(builder.gep(data, [start]), vector.as_pointer()), align=1)


@intrinsic
def unequal(typing: Any, left: Any, right: Any, start: Any) -> Any:
    """Return a word whose bit i tells whether two arrays of one type differ at start + i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blocks = [_block(context, builder, signature.args[side], arguments[side], arguments[2]) for side in (0, 1)]
        return builder.bitcast(builder.icmp_signed("!=", *blocks), ir.IntType(BLOCK))

    return types.uint64(left, right, types.uint64), generate


@intrinsic
def equal_to(typing: Any, values: Any, start: Any, value: Any) -> Any:
    """Return a word whose bit i tells whether values[start + i] is this value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = _block(context, builder, values, *arguments[:2])
        first = builder.insert_element(block, arguments[2], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None))
        return builder.bitcast(builder.icmp_signed("==", block, repeated), ir.IntType(BLOCK))

    return types.uint64(values, types.uint64, values.dtype), generate


@intrinsic
def signs(typing: Any, values: Any, start: Any) -> Any:
    """Return two words, whose bit i tells whether values[start + i] is above zero, and whether it is below."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = _block(context, builder, values, *arguments)
        tests = [builder.icmp_signed(sign, block, ir.Constant(block.type, None)) for sign in "><"]
        words = [builder.bitcast(test, ir.IntType(BLOCK)) for test in tests]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, 2)(values, types.uint64), generate
