"""The vector type behind `lanes`: how Numba holds it, and how LLVM instructions are written."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable

VECTOR_BYTES = 64
I32 = ir.IntType(32)
I64 = ir.IntType(64)
#: What an intrinsic returns: its signature, and the generator of its code.
Definition = tuple[Signature, Callable[..., object]]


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


class Emitter:
    """Writes the LLVM instructions of one call."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        self.context = context
        self.builder = builder
        self.types = signature.args
        self.values = values
        self.result = signature.return_type
        # Kernels are vectorised by hand and their loops are short, so LLVM's own vectorising and
        # unrolling only add checks and compile time. This attribute turns both off.
        builder.function.attributes.add("optsize")

    def scalar(self, argument: int, dtype: types.Type) -> ir.Value:
        return self.context.cast(self.builder, self.values[argument], self.types[argument], dtype)

    def vector(self, argument: int, lanes: Lanes) -> ir.Value:
        if isinstance(self.types[argument], Lanes):
            assert self.types[argument] == lanes, f"{self.types[argument]} is not {lanes}"
            return self.values[argument]
        empty = ir.Constant(lanes.llvm, None)
        first = self.builder.insert_element(empty, self.scalar(argument, lanes.dtype), I32(0))
        everywhere = ir.Constant(ir.VectorType(I32, lanes.count), None)
        return self.builder.shuffle_vector(first, empty, everywhere)

    def pair(self) -> tuple[ir.Value, ir.Value]:
        return self.values[0], self.vector(1, self.types[0])

    def address(self, lanes: Lanes | None = None) -> ir.Value:
        """The element that the first two arguments name."""
        builder = self.builder
        kind, index_type = self.types[:2]
        assert kind.layout == "C"
        array = self.context.make_array(kind)(self.context, builder, self.values[0])
        indices = [(self.values[1], index_type)]
        if isinstance(index_type, types.Tuple | types.UniTuple):
            indices = list(zip(cgutils.unpack_tuple(builder, self.values[1]), index_type.types))
        offset = I64(0)
        for axis, length in enumerate(cgutils.unpack_tuple(builder, array.shape)):
            offset = builder.mul(offset, length)
            if axis < len(indices):
                offset = builder.add(offset, self.context.cast(builder, *indices[axis], types.intp))
        pointer = builder.gep(array.data, [offset], inbounds=True)
        if lanes is None:
            return pointer
        return builder.bitcast(pointer, lanes.llvm.as_pointer())

    def load(self) -> ir.Value:
        return self.builder.load(self.address(self.result), align=1, typ=self.result.llvm)

    def compare(self, relation: str) -> ir.Value:
        lanes = self.types[0]
        builder = self.builder
        if lanes.real:
            return builder.fcmp_ordered(relation, *self.pair())
        return (builder.icmp_signed if lanes.signed else builder.icmp_unsigned)(
            relation, *self.pair()
        )

    def mask(self, relation: str) -> ir.Value:
        bits = self.builder.bitcast(self.compare(relation), ir.IntType(self.types[0].count))
        return self.builder.zext(bits, I64)

    def extreme(self, relation: str) -> ir.Value:
        return self.builder.select(self.compare(relation), *self.pair())

    def larger_number(self) -> ir.Value:
        return self.builder.select(self.builder.icmp_signed(">", *self.values), *self.values)

    def larger_real(self) -> ir.Value:
        return self.builder.select(self.builder.fcmp_ordered(">", *self.values), *self.values)

    def real_multiply_add(self) -> ir.Value:
        x, y, z = self.values
        return self.builder.fadd(self.builder.fmul(x, y), z)

    def call(self, name: str, result: ir.Value, *arguments: ir.Value) -> ir.Value:
        lanes = self.types[0]
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        name = f"llvm.{name}.v{lanes.count}{'f' if lanes.real else 'i'}{lanes.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def lane_by_lane(self, entry: Callable[["Emitter", ir.Value], ir.Value]) -> ir.Value:
        """The vector of `entry` for each lane of the last argument."""
        vector = ir.Constant(self.result.llvm, ir.Undefined)
        for lane in map(I32, range(self.result.count)):
            own = entry(self, self.builder.extract_element(self.values[-1], lane))
            vector = self.builder.insert_element(vector, own, lane)
        return vector

    def fold(self, combine: Callable[[ir.Value, ir.Value], ir.Value]) -> ir.Value:
        """Combine the halves of a vector until one number is left."""
        vector = self.values[0]
        count = self.types[0].count
        while count > 1:
            count //= 2
            halves = (list(range(first, first + count)) for first in (0, count))
            orders = [ir.Constant(ir.VectorType(I32, count), half) for half in halves]
            vector = combine(*(self.builder.shuffle_vector(vector, vector, o) for o in orders))
        return self.builder.extract_element(vector, I32(0))

    def smaller_real(self, x: ir.Value, y: ir.Value) -> ir.Value:
        return self.builder.select(self.builder.fcmp_ordered("<", x, y), x, y)

    def reduce(self, operation: str) -> ir.Value:
        lanes = self.types[0]
        value = self.call(f"vector.reduce.{operation}", lanes.llvm.element, self.values[0])
        return self.context.cast(self.builder, value, lanes.dtype, types.int64)


def shuffled(builder: ir.IRBuilder, x: ir.Value, y: ir.Value, order: list[int]) -> ir.Value:
    """The numbers at these places of x and y, laid end to end."""
    return builder.shuffle_vector(x, y, ir.Constant(ir.VectorType(I32, len(order)), order))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's decorator. Its own types would ask callers for the definition's first argument."""
    return extending.intrinsic(definition)


def emit(body: Callable[[Emitter], ir.Value]) -> Callable[..., Any]:
    """The code generator that Numba wants, from a function of an `Emitter`."""

    def generate(*arguments: Any) -> Any:
        emitter = Emitter(*arguments)
        value = body(emitter)
        if emitter.result == types.none:
            return emitter.context.get_dummy_value()
        return value

    return generate


def _define_operator(functions: tuple[Any, ...], whole: str, real: str) -> None:
    def body(e: Emitter) -> ir.Value:
        lanes = e.types[0]
        name = real if lanes.real else whole
        if name == "ashr" and not lanes.signed:
            name = "lshr"
        return getattr(e.builder, name)(*e.pair())

    for function in functions:
        type_callable(function)(lambda _: lambda x, y: x if isinstance(x, Lanes) else None)
        lower_builtin(function, Lanes, types.Any)(emit(body))


_define_operator((operator.add, operator.iadd), "add", "fadd")
_define_operator((operator.sub, operator.isub), "sub", "fsub")
_define_operator((operator.mul,), "mul", "fmul")
_define_operator((operator.rshift,), "ashr", "")
_define_operator((operator.and_,), "and_", "")
_define_operator((operator.truediv,), "sdiv", "fdiv")
