"""Vectors of 512 bits as Numba values. LLVM splits them to fit AVX2, SSE or NEON.

A recurrence is serial along one sequence, so kernels run it for many candidates at once, one in
each *lane*. Lanes take `+`, `-`, `*`, `/` and `>>`, and wrap around on overflow. Wherever two
vectors are expected, the second may be a scalar. A *mask* is an int64 with one bit for each lane.

An index is an int or a tuple into a C-contiguous array, with missing trailing entries 0.
Nothing is bounds-checked.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numpy.typing import DTypeLike

from flowshop.core.numbers import Array, ceil_div
from flowshop.kernels.lane_type import (
    I32,
    I64,
    VECTOR_BYTES,
    Definition,
    Emitter,
    Lanes,
    emit,
    intrinsic,
)

#: A vector, in the annotations of kernels.
Vector = Any


def lane_count(dtype: DTypeLike) -> int:
    """How many numbers of this type one vector holds."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def padded(count: int, dtype: DTypeLike) -> int:
    """`count` rounded up to whole vectors."""
    return ceil_div(count, lane_count(dtype)) * lane_count(dtype)


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line and share none with another array."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 3 * VECTOR_BYTES, dtype=np.uint8)
    start = -memory.ctypes.data % VECTOR_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def vector_rows(values: Array, dtype: DTypeLike) -> Array:
    """An aligned copy of `values`, its last axis padded with zeros to whole vectors."""
    rows = aligned((*values.shape[:-1], padded(values.shape[-1], dtype)), dtype)
    rows[..., : values.shape[-1]] = values
    return rows


@intrinsic
def width(_: object, array: types.Array) -> Definition:
    """`width(array)`: the lanes in a vector of this array, as a compile-time constant."""
    return types.int64(array), emit(lambda e: I64(Lanes(array.dtype).count))


@intrinsic
def at(_: object, array: types.Array, index: types.Type) -> Definition:
    """`at(array, index)`: one integer as an int64, whatever the array's type."""

    def body(e: Emitter) -> ir.Value:
        return e.context.cast(e.builder, e.builder.load(e.address()), array.dtype, types.int64)

    return types.int64(array, index), emit(body)


@intrinsic
def real_at(_: object, array: types.Array, index: types.Type) -> Definition:
    """`real_at(array, index)`: one number of an array of floats."""
    return array.dtype(array, index), emit(lambda e: e.builder.load(e.address()))


@intrinsic
def put(_: object, array: types.Array, index: types.Type, value: types.Type) -> Definition:
    """`put(array, index, value)`: write one number."""
    body = emit(lambda e: e.builder.store(e.scalar(2, array.dtype), e.address()))
    return types.none(array, index, value), body


@intrinsic
def load(_: object, array: types.Array, index: types.Type) -> Definition:
    """`load(array, index)`: the vector that starts there."""
    return Lanes(array.dtype)(array, index), emit(Emitter.load)


@intrinsic
def prefetch(_: object, array: types.Array, index: types.Type) -> Definition:
    """`prefetch(array, index)`: ask for that part of the array to be brought into the cache."""

    def body(e: Emitter) -> ir.Value:
        address = e.builder.bitcast(e.address(), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, I32, I32, I32])
        function = cgutils.get_or_insert_function(e.builder.module, kind, "llvm.prefetch.p0")
        to_read = I32(0)
        into_all_caches = I32(3)
        as_data = I32(1)
        return e.builder.call(function, [address, to_read, into_all_caches, as_data])

    return types.none(array, index), emit(body)


@intrinsic
def load_wide(_: object, array: types.Array, index: types.Type, like: Lanes) -> Definition:
    """`load_wide(array, index, like)`: as many numbers as the vector `like` has lanes."""
    return Lanes(array.dtype, like.count)(array, index, like), emit(Emitter.load)


@intrinsic
def load_pair(_: object, array: types.Array, index: types.Type) -> Definition:
    """`load_pair(array, index)`: two neighbouring numbers, in the even and the odd lanes."""
    lanes = Lanes(array.dtype)

    def body(e: Emitter) -> ir.Value:
        two = Lanes(array.dtype, 2)
        pair = e.builder.load(e.address(two), align=1, typ=two.llvm)
        order = ir.Constant(ir.VectorType(I32, lanes.count), [0, 1] * (lanes.count // 2))
        return e.builder.shuffle_vector(pair, pair, order)

    return lanes(array, index), emit(body)


@intrinsic
def load_sixteen(_: object, array: types.Array, index: types.Type) -> Definition:
    """`load_sixteen(array, index)`: a vector of sixteen lanes, whatever the array's type."""
    return Lanes(array.dtype, 16)(array, index), emit(Emitter.load)


@intrinsic
def look_up(_: object, table: Lanes, places: Lanes) -> Definition:
    """`look_up(table, places)`: `table[places[lane]]`, which LLVM makes a shuffle where it can."""

    def entry(e: Emitter, place: ir.Value) -> ir.Value:
        return e.builder.extract_element(e.values[0], place)

    return table(table, places), emit(lambda e: e.lane_by_lane(entry))


@intrinsic
def gather(_: object, array: types.Array, index: types.Type, places: Lanes) -> Definition:
    """`gather(array, index, places)`: like `look_up`, in the row that starts there."""

    def entry(e: Emitter, place: ir.Value) -> ir.Value:
        offset = place if place.type == I64 else e.builder.zext(place, I64)
        return e.builder.load(e.builder.gep(e.address(), [offset]))

    lanes = Lanes(array.dtype, places.count)
    return lanes(array, index, places), emit(lambda e: e.lane_by_lane(entry))


@intrinsic
def store(_: object, array: types.Array, index: types.Type, vector: types.Type) -> Definition:
    """`store(array, index, vector)`: write a vector, or a scalar into every lane."""
    lanes = Lanes(array.dtype, getattr(vector, "count", None))
    body = emit(lambda e: e.builder.store(e.vector(2, lanes), e.address(lanes), align=1))
    return types.none(array, index, vector), body


@intrinsic
def splat(_: object, like: Lanes, value: types.Type) -> Definition:
    """`splat(like, value)`: `value` in every lane, typed like an array or a vector."""
    lanes = like if isinstance(like, Lanes) else Lanes(like.dtype)
    return lanes(like, value), emit(lambda e: e.vector(1, lanes))


@intrinsic
def widen(_: object, vector: Lanes, like: Lanes) -> Definition:
    """`widen(vector, like)`: the same non-negative integers in the type of the array `like`."""
    lanes = Lanes(like.dtype, vector.count)

    def body(e: Emitter) -> ir.Value:
        if lanes.dtype.bitwidth == vector.dtype.bitwidth and lanes.real == vector.real:
            return e.values[0]
        to_real = e.builder.sitofp if vector.signed else e.builder.uitofp
        return (to_real if lanes.real else e.builder.zext)(e.values[0], lanes.llvm)

    return lanes(vector, like), emit(body)


@intrinsic
def vmax(_: object, x: types.Type, y: types.Type) -> Definition:
    """The larger of two, lane by lane; or of two single numbers."""
    if isinstance(x, types.Float):
        return x(x, x), emit(Emitter.larger_real)
    if not isinstance(x, Lanes):
        return types.int64(types.int64, types.int64), emit(Emitter.larger_number)
    return x(x, y), emit(lambda e: e.extreme(">"))


@intrinsic
def vmin(_: object, x: Lanes, y: types.Type) -> Definition:
    """The smaller of two, lane by lane."""
    return x(x, y), emit(lambda e: e.extreme("<"))


@intrinsic
def excess(_: object, x: Lanes, y: types.Type) -> Definition:
    """`max(0, x - y)`, lane by lane."""

    def body(e: Emitter) -> ir.Value:
        return (e.builder.fsub if x.real else e.builder.sub)(e.extreme(">"), e.pair()[1])

    return x(x, y), emit(body)


@intrinsic
def multiply_add(_: object, x: Lanes | types.Float, y: types.Type, z: types.Type) -> Definition:
    """`x * y + z` for floats, in one instruction where the processor has it."""
    if isinstance(x, types.Float):
        return x(x, x, x), emit(Emitter.real_multiply_add)
    body = emit(lambda e: e.call("fmuladd", x.llvm, *e.pair(), e.values[2]))
    return x(x, y, z), body


@intrinsic
def less(_: object, x: Lanes, y: types.Type) -> Definition:
    """The mask of the lanes where `x < y`."""
    return types.int64(x, y), emit(lambda e: e.mask("<"))


@intrinsic
def equal(_: object, x: Lanes, y: types.Type) -> Definition:
    """The mask of the lanes where `x == y`."""
    return types.int64(x, y), emit(lambda e: e.mask("=="))


@intrinsic
def pick(_: object, mask: types.Type, x: types.Type, y: types.Type) -> Definition:
    """`pick(mask, x, y)`: `x` in the lanes of the mask, `y` elsewhere. One may be a scalar."""
    lanes = x if isinstance(x, Lanes) else y
    assert isinstance(lanes, Lanes)

    def body(e: Emitter) -> ir.Value:
        bits = e.builder.trunc(e.scalar(0, types.int64), ir.IntType(lanes.count))
        chosen = e.builder.bitcast(bits, ir.VectorType(ir.IntType(1), lanes.count))
        return e.builder.select(chosen, e.vector(1, lanes), e.vector(2, lanes))

    return lanes(mask, x, y), emit(body)


@intrinsic
def least(_: object, x: Lanes) -> Definition:
    """The smallest of a vector's numbers."""
    if x.real:
        return x.dtype(x), emit(lambda e: e.fold(e.smaller_real))
    return types.int64(x), emit(lambda e: e.reduce("smin" if x.signed else "umin"))


@intrinsic
def greatest(_: object, x: Lanes) -> Definition:
    """The largest of a vector's integers."""
    return types.int64(x), emit(lambda e: e.reduce("smax" if x.signed else "umax"))


@intrinsic
def total(_: object, x: Lanes) -> Definition:
    """The sum of a vector's numbers, added up in the vector's own type."""
    if x.real:
        return x.dtype(x), emit(lambda e: e.fold(e.builder.fadd))
    return types.int64(x), emit(lambda e: e.reduce("add"))


@intrinsic
def lowest(_: object, mask: types.Type) -> Definition:
    """The first lane of a non-empty mask."""
    body = emit(lambda e: e.builder.cttz(e.scalar(0, types.int64), ir.IntType(1)(1)))
    return types.int64(mask), body


@intrinsic
def without_lowest(_: object, mask: types.Type) -> Definition:
    """A mask less its first lane. With `lowest`, it walks through the lanes of a mask."""

    def body(e: Emitter) -> ir.Value:
        bits = e.scalar(0, types.int64)
        return e.builder.and_(bits, e.builder.sub(bits, I64(1)))

    return types.int64(mask), emit(body)


@intrinsic
def popcount(_: object, mask: types.Type) -> Definition:
    """How many lanes a mask has."""
    return types.int64(mask), emit(lambda e: e.builder.ctpop(e.scalar(0, types.int64)))


@intrinsic
def peek(_: object, array: types.Array, index: types.Type) -> Definition:
    """`peek(array, index)`: read an int64 that another thread may write."""
    body = emit(lambda e: e.builder.load_atomic(e.address(), "monotonic", 8, typ=I64))
    return types.int64(array, index), body


@intrinsic
def exchange(_: object, array: types.Array, index: types.Type, value: types.Type) -> Definition:
    """`exchange(array, index, value)`: write an int64 atomically, and return the old one."""
    body = emit(
        lambda e: e.builder.atomic_rmw("xchg", e.address(), e.scalar(2, types.int64), "acq_rel")
    )
    return types.int64(array, index, value), body
