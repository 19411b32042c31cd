"""Vector instructions for kernels: a value that holds 64 small whole numbers, and acts on all of them at once.

numba would vectorise a plain loop too, but would keep its running minimum in memory and not in registers.
The largest number of the type means "never", and stays so in sums. LLVM picks the instructions for the processor.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 64

_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any) -> None:
        super().__init__(f"Lanes({number})")
        self.vector = ir.VectorType(ir.IntType(number.bitwidth), LANES)


register_model(_Lanes)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, lanes.vector))


def _address(context: Any, builder: Any, row_type: Any, row: Any, start: Any) -> Any:
    data = context.make_array(row_type)(context, builder, row).data
    return builder.bitcast(builder.gep(data, [start]), _Lanes(row_type.dtype).vector.as_pointer())


def _in_every_lane(builder: Any, vector: Any, number: Any) -> Any:
    first = builder.insert_element(vector(None), builder.trunc(number, vector.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _call(builder: Any, name: str, a: Any, b: Any) -> Any:
    name = f"llvm.{name}.v{LANES}i{a.type.element.width}"
    return builder.call(get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type] * 2), name), [a, b])


@_intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """row[start : start + LANES]"""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, *values), align=1)

    return _Lanes(row.dtype)(row, types.int64), build


@_intrinsic
def store(_: Any, row: Any, start: Any, lanes: Any) -> Any:
    """row[start : start + LANES] = lanes"""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, row, *values[:2]), align=1)

    return types.void(row, types.int64, lanes), build


@_intrinsic
def least(_: Any, a: Any, b: Any) -> Any:
    """minimum(a, b)"""
    return a(a, b), lambda _, builder, __, values: _call(builder, "umin", *values)


@_intrinsic
def plus(_: Any, lanes: Any, more: Any) -> Any:
    """minimum(lanes + more, never), where `more` is lanes or one number."""
    is_number = more != lanes

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        added = _in_every_lane(builder, lanes.vector, values[1]) if is_number else values[1]
        return _call(builder, "uadd.sat", values[0], added)

    return lanes(lanes, types.int64 if is_number else lanes), build


@_intrinsic
def minus(_: Any, lanes: Any, number: Any) -> Any:
    """maximum(lanes - number, 0)"""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "usub.sat", values[0], _in_every_lane(builder, lanes.vector, values[1]))

    return lanes(lanes, types.int64), build


@_intrinsic
def apart(_: Any, lanes: Any, number: Any) -> Any:
    """where(lanes == never, never, abs(lanes - number))"""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        a, b = values[0], _in_every_lane(builder, lanes.vector, values[1])
        gap = builder.sub(_call(builder, "umax", a, b), _call(builder, "umin", a, b))
        return builder.select(builder.icmp_unsigned("==", a, lanes.vector([-1] * LANES)), a, gap)

    return lanes(lanes, types.int64), build


@_intrinsic
def unequal(_: Any, a: Any, b: Any) -> Any:
    """a != b, as the bits of one number."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.bitcast(builder.icmp_unsigned("!=", *values), ir.IntType(LANES))

    return types.int64(a, b), build


@_intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the first bit that is set."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(1))
