"""One step on eight numbers at a time, for compiled loops. Numba turns only long loops into such steps by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from landfactor.arrays import Array

EIGHT = 8
Index = tuple[Any, ...]


def add_eight(target: Array, target_start: Index, source: Array, source_start: Index, factor: float) -> None:
    """Add `factor` times eight neighbouring values of `source` to eight of `target`. Both are contiguous floats.

    >>> import numpy as np
    >>> total = np.ones(10)
    >>> add_eight(total, (1,), np.arange(16.0).reshape(2, 8), (1, 0), 2.0)
    >>> total.tolist()
    [1.0, 17.0, 19.0, 21.0, 23.0, 25.0, 27.0, 29.0, 31.0, 1.0]
    """
    target[target_start[:-1]][target_start[-1] :][:EIGHT] += (
        factor * source[source_start[:-1]][source_start[-1] :][:EIGHT]
    )


def _pointer_to_eight(context: Any, builder: Any, array_type: Any, array: Any, index_type: Any, index: Any) -> Any:
    parts = zip(cgutils.unpack_tuple(builder, index), index_type)
    indices = [context.cast(builder, part, part_type, types.intp) for part, part_type in parts]
    opened = context.make_array(array_type)(context, builder, array)
    first = cgutils.get_item_pointer(
        context, builder, array_type, opened, indices, boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(first, ir.VectorType(context.get_value_type(array_type.dtype), EIGHT).as_pointer())


@intrinsic
def _add_eight(_: Any, target: Any, target_start: Any, source: Any, source_start: Any, factor: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        target_pointer = _pointer_to_eight(context, builder, target, values[0], target_start, values[1])
        source_pointer = _pointer_to_eight(context, builder, source, values[2], source_start, values[3])
        before = builder.load(target_pointer, align=4)
        added = builder.load(source_pointer, align=4)
        if added.type != before.type:
            added = builder.fpext(added, before.type)
        scale = context.cast(builder, values[4], factor, target.dtype)
        scales = ir.Constant(before.type, None)
        for place in range(EIGHT):
            scales = builder.insert_element(scales, scale, ir.Constant(ir.IntType(32), place))
        builder.store(builder.fadd(before, builder.fmul(scales, added)), target_pointer, align=4)

    return types.void(target, target_start, source, source_start, factor), generate


@overload(add_eight, inline="always")
def _compiled(target, target_start, source, source_start, factor):  # type: ignore[no-untyped-def]
    if target.layout == source.layout == "C":
        return lambda target, target_start, source, source_start, factor: _add_eight(
            target, target_start, source, source_start, factor
        )
    return None
