"""Vectors of 512 bits as Numba values. LLVM splits them to fit AVX2, SSE or NEON.

A recurrence is serial along one sequence, so kernels run it for many candidates at once, one in
each *lane*. Lanes take `+`, `-`, `*`, `/` and `>>`, and wrap around on overflow. Wherever two
vectors are expected, the second may be a scalar. A *mask* is an int64 with one bit for each lane.

An index is an int or a tuple into a C-contiguous array, with missing trailing entries 0.
Nothing is bounds-checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from flowshop.core.numbers import Array

VECTOR_BYTES = 64
_I32, _I64 = ir.IntType(32), ir.IntType(64)

#: A vector, in the annotations of kernels.
Vector = Any


def lane_count(dtype: Any) -> int:
    """How many numbers of this type one vector holds."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def padded(count: int, dtype: Any) -> int:
    """`count` rounded up to whole vectors."""
    return -(-count // lane_count(dtype)) * lane_count(dtype)


def aligned(shape: int | tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line and share none with another array."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 3 * VECTOR_BYTES, dtype=np.uint8)
    start = -memory.ctypes.data % VECTOR_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def vector_rows(values: Array, dtype: Any) -> Array:
    """An aligned copy of `values`, its last axis padded with zeros to whole vectors."""
    rows = aligned((*values.shape[:-1], padded(values.shape[-1], dtype)), dtype)
    rows[..., : values.shape[-1]] = values
    return rows


class Lanes(types.Type):
    """The Numba type of `count` numbers of one `dtype`."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or 8 * VECTOR_BYTES // dtype.bitwidth
        self.real = isinstance(dtype, types.Float)
        self.signed = not self.real and dtype.signed
        real = ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType()
        element = real if self.real else ir.IntType(dtype.bitwidth)
        self.llvm = ir.VectorType(element, self.count)
        super().__init__(f"Lanes({dtype}x{self.count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


class _Emitter:
    """Writes the LLVM instructions of one call."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.types, self.values, self.result = signature.args, values, signature.return_type
        # Kernels are vectorised by hand and their loops are short, so LLVM's own vectorising and
        # unrolling only add checks and compile time. This attribute turns both off.
        builder.function.attributes.add("optsize")

    def scalar(self, argument: int, dtype: Any) -> Any:
        return self.context.cast(self.builder, self.values[argument], self.types[argument], dtype)

    def vector(self, argument: int, lanes: Lanes) -> Any:
        if isinstance(self.types[argument], Lanes):
            assert self.types[argument] == lanes, f"{self.types[argument]} is not {lanes}"
            return self.values[argument]
        empty = ir.Constant(lanes.llvm, None)
        first = self.builder.insert_element(empty, self.scalar(argument, lanes.dtype), _I32(0))
        everywhere = ir.Constant(ir.VectorType(_I32, lanes.count), None)
        return self.builder.shuffle_vector(first, empty, everywhere)

    def pair(self) -> tuple[Any, Any]:
        return self.values[0], self.vector(1, self.types[0])

    def address(self, lanes: Lanes | None = None) -> Any:
        """The element that the first two arguments name."""
        builder, (kind, index_type) = self.builder, self.types[:2]
        assert kind.layout == "C"
        array = self.context.make_array(kind)(self.context, builder, self.values[0])
        indices = [(self.values[1], index_type)]
        if isinstance(index_type, types.BaseTuple):
            indices = list(zip(cgutils.unpack_tuple(builder, self.values[1]), index_type))
        offset = _I64(0)
        for axis, length in enumerate(cgutils.unpack_tuple(builder, array.shape)):
            offset = builder.mul(offset, length)
            if axis < len(indices):
                offset = builder.add(offset, self.context.cast(builder, *indices[axis], types.intp))
        pointer = builder.gep(array.data, [offset], inbounds=True)
        return pointer if lanes is None else builder.bitcast(pointer, lanes.llvm.as_pointer())

    def load(self) -> Any:
        return self.builder.load(self.address(self.result), align=1, typ=self.result.llvm)

    def compare(self, relation: str) -> Any:
        lanes, builder = self.types[0], self.builder
        if lanes.real:
            return builder.fcmp_ordered(relation, *self.pair())
        return (builder.icmp_signed if lanes.signed else builder.icmp_unsigned)(
            relation, *self.pair()
        )

    def mask(self, relation: str) -> Any:
        bits = self.builder.bitcast(self.compare(relation), ir.IntType(self.types[0].count))
        return self.builder.zext(bits, _I64)

    def extreme(self, relation: str) -> Any:
        return self.builder.select(self.compare(relation), *self.pair())

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        lanes = self.types[0]
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        name = f"llvm.{name}.v{lanes.count}{'f' if lanes.real else 'i'}{lanes.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def reduce(self, operation: str) -> Any:
        lanes = self.types[0]
        value = self.call(f"vector.reduce.{operation}", lanes.llvm.element, self.values[0])
        return self.context.cast(self.builder, value, lanes.dtype, types.int64)


def _emit(body: Callable[[_Emitter], Any]) -> Callable[..., Any]:
    def generate(*arguments: Any) -> Any:
        emitter = _Emitter(*arguments)
        value = body(emitter)
        return emitter.context.get_dummy_value() if emitter.result == types.none else value

    return generate


def _define_operator(functions: tuple[Any, ...], whole: str, real: str) -> None:
    def body(e: _Emitter) -> Any:
        return getattr(e.builder, real if e.types[0].real else whole)(*e.pair())

    for function in functions:
        type_callable(function)(lambda _: lambda x, y: x if isinstance(x, Lanes) else None)
        lower_builtin(function, Lanes, types.Any)(_emit(body))


_define_operator((operator.add, operator.iadd), "add", "fadd")
_define_operator((operator.sub, operator.isub), "sub", "fsub")
_define_operator((operator.mul,), "mul", "fmul")
_define_operator((operator.rshift,), "ashr", "")
_define_operator((operator.truediv,), "sdiv", "fdiv")


@intrinsic
def width(_: Any, array: Any) -> Any:
    """`width(array)`: the lanes in a vector of this array, as a compile-time constant."""
    return types.int64(array), _emit(lambda e: _I64(Lanes(array.dtype).count))


@intrinsic
def at(_: Any, array: Any, index: Any) -> Any:
    """`at(array, index)`: one integer as an int64, whatever the array's type."""

    def body(e: _Emitter) -> Any:
        return e.context.cast(e.builder, e.builder.load(e.address()), array.dtype, types.int64)

    return types.int64(array, index), _emit(body)


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`put(array, index, value)`: write one number."""
    body = _emit(lambda e: e.builder.store(e.scalar(2, array.dtype), e.address()))
    return types.none(array, index, value), body


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the vector that starts there."""
    return Lanes(array.dtype)(array, index), _emit(_Emitter.load)


@intrinsic
def load_wide(_: Any, array: Any, index: Any, like: Any) -> Any:
    """`load_wide(array, index, like)`: as many numbers as the vector `like` has lanes."""
    return Lanes(array.dtype, like.count)(array, index, like), _emit(_Emitter.load)


@intrinsic
def load_pair(_: Any, array: Any, index: Any) -> Any:
    """`load_pair(array, index)`: two neighbouring numbers, in the even and the odd lanes."""
    lanes = Lanes(array.dtype)

    def body(e: _Emitter) -> Any:
        two = Lanes(array.dtype, 2)
        pair = e.builder.load(e.address(two), align=1, typ=two.llvm)
        order = ir.Constant(ir.VectorType(_I32, lanes.count), [0, 1] * (lanes.count // 2))
        return e.builder.shuffle_vector(pair, pair, order)

    return lanes(array, index), _emit(body)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """`store(array, index, vector)`: write a vector, or a scalar into every lane."""
    lanes = Lanes(array.dtype, getattr(vector, "count", None))
    body = _emit(lambda e: e.builder.store(e.vector(2, lanes), e.address(lanes), align=1))
    return types.none(array, index, vector), body


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """`splat(like, value)`: `value` in every lane, typed like an array or a vector."""
    lanes = like if isinstance(like, Lanes) else Lanes(like.dtype)
    return lanes(like, value), _emit(lambda e: e.vector(1, lanes))


@intrinsic
def widen(_: Any, vector: Any, like: Any) -> Any:
    """`widen(vector, like)`: the same non-negative integers in the type of the array `like`."""
    lanes = Lanes(like.dtype, vector.count)

    def body(e: _Emitter) -> Any:
        if lanes.dtype.bitwidth == vector.dtype.bitwidth and lanes.real == vector.real:
            return e.values[0]
        to_real = e.builder.sitofp if vector.signed else e.builder.uitofp
        return (to_real if lanes.real else e.builder.zext)(e.values[0], lanes.llvm)

    return lanes(vector, like), _emit(body)


@intrinsic
def vmax(_: Any, x: Any, y: Any) -> Any:
    """The larger of two, lane by lane."""
    return x(x, y), _emit(lambda e: e.extreme(">"))


@intrinsic
def vmin(_: Any, x: Any, y: Any) -> Any:
    """The smaller of two, lane by lane."""
    return x(x, y), _emit(lambda e: e.extreme("<"))


@intrinsic
def excess(_: Any, x: Any, y: Any) -> Any:
    """`max(0, x - y)`, lane by lane."""

    def body(e: _Emitter) -> Any:
        return (e.builder.fsub if x.real else e.builder.sub)(e.extreme(">"), e.pair()[1])

    return x(x, y), _emit(body)


@intrinsic
def less(_: Any, x: Any, y: Any) -> Any:
    """The mask of the lanes where `x < y`."""
    return types.int64(x, y), _emit(lambda e: e.mask("<"))


@intrinsic
def equal(_: Any, x: Any, y: Any) -> Any:
    """The mask of the lanes where `x == y`."""
    return types.int64(x, y), _emit(lambda e: e.mask("=="))


@intrinsic
def pick(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """`pick(mask, x, y)`: `x` in the lanes of the mask, `y` elsewhere. One may be a scalar."""
    lanes = x if isinstance(x, Lanes) else y

    def body(e: _Emitter) -> Any:
        bits = e.builder.trunc(e.scalar(0, types.int64), ir.IntType(lanes.count))
        chosen = e.builder.bitcast(bits, ir.VectorType(ir.IntType(1), lanes.count))
        return e.builder.select(chosen, e.vector(1, lanes), e.vector(2, lanes))

    return lanes(mask, x, y), _emit(body)


@intrinsic
def least(_: Any, x: Any) -> Any:
    """The smallest of a vector's integers."""
    return types.int64(x), _emit(lambda e: e.reduce("smin" if x.signed else "umin"))


@intrinsic
def greatest(_: Any, x: Any) -> Any:
    """The largest of a vector's integers."""
    return types.int64(x), _emit(lambda e: e.reduce("smax" if x.signed else "umax"))


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of a vector's integers, in the vector's own type."""
    return types.int64(x), _emit(lambda e: e.reduce("add"))


@intrinsic
def lowest(_: Any, mask: Any) -> Any:
    """The first lane of a non-empty mask."""
    body = _emit(lambda e: e.builder.cttz(e.scalar(0, types.int64), ir.IntType(1)(1)))
    return types.int64(mask), body


@intrinsic
def popcount(_: Any, mask: Any) -> Any:
    """How many lanes a mask has."""
    return types.int64(mask), _emit(lambda e: e.builder.ctpop(e.scalar(0, types.int64)))


@intrinsic
def exchange(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`exchange(array, index, value)`: write an int64 atomically, and return the old one."""
    body = _emit(
        lambda e: e.builder.atomic_rmw("xchg", e.address(), e.scalar(2, types.int64), "acq_rel")
    )
    return types.int64(array, index, value), body
