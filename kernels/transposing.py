"""Gathering a row of a table for each lane, by shuffles. One number at a time is far slower."""

import numpy as np
from llvmlite import ir
from numba.core import types
from numpy.typing import DTypeLike

from flowshop.core.numbers import Array, ceil_div
from flowshop.kernels.lane_type import I64, Definition, Emitter, Lanes, emit, intrinsic, shuffled
from flowshop.kernels.lanes import aligned

#: Every processor shuffles quickly within this many bytes: a *strip*.
_STRIP_BYTES = 16
#: The strips of a vector.
_STRIPS = 4


def in_strips(table: Array, dtype: DTypeLike) -> Array:
    """`table[..., job, column]` as `[..., strip, job, column in the strip]`, padded with zeros."""
    *outer, jobs, columns = table.shape
    width = _STRIP_BYTES // np.dtype(dtype).itemsize
    strips = aligned((*outer, ceil_div(columns, width), jobs, width), dtype)
    for column in range(columns):
        strips[..., column // width, :, column % width] = table[..., column]
    return strips


@intrinsic
def gather_strip(
    _: object, strips: types.Array, index: types.Type, jobs: types.Array, vectors: types.Array
) -> Definition:
    """`gather_strip(strips, index, jobs, vectors)`, with a job for each lane in `jobs`.

    For each column of the strip at `index`, a row of `vectors` gets the numbers of those jobs.
    """
    lanes = Lanes(strips.dtype)
    width = lanes.count // _STRIPS

    def body(e: Emitter) -> None:
        builder = e.builder
        strip = Lanes(strips.dtype, width).llvm
        first_row = e.address()
        job_data, vector_data = (
            e.context.make_array(e.types[place])(e.context, builder, e.values[place]).data
            for place in (2, 3)
        )

        def row_of(lane: int) -> ir.Value:
            job = builder.load(builder.gep(job_data, [I64(lane)]))
            job = e.context.cast(builder, job, jobs.dtype, types.int64)
            row = builder.gep(first_row, [builder.mul(job, I64(width))])
            return builder.load(builder.bitcast(row, strip.as_pointer()), align=1, typ=strip)

        def joined(x: ir.Value, y: ir.Value) -> ir.Value:
            return shuffled(builder, x, y, list(range(2 * x.type.count)))

        rows = [[row_of(part * width + v) for part in range(_STRIPS)] for v in range(width)]
        square = [joined(joined(a, b), joined(c, d)) for a, b, c, d in rows]
        # Interleaving the first half of the rows with the second, often enough, transposes them.
        for _ in range(width.bit_length() - 1):
            pairs = zip(square[: width // 2], square[width // 2 :])
            square = [
                shuffled(builder, x, y, _interleaving(width, half))
                for x, y in pairs
                for half in (0, 1)
            ]
        for column, vector in enumerate(square):
            target = builder.gep(vector_data, [I64(column * lanes.count)])
            builder.store(vector, builder.bitcast(target, lanes.llvm.as_pointer()), align=1)

    return types.none(strips, index, jobs, vectors), emit(body)


def _interleaving(width: int, half: int) -> list[int]:
    """Within each strip: one half of its numbers in x and of those in y, by turns."""
    return [
        part * width + half * width // 2 + place + operand * _STRIPS * width
        for part in range(_STRIPS)
        for place in range(width // 2)
        for operand in (0, 1)
    ]
