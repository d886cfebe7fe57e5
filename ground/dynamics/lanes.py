"""Eight numbers at a time, in the processor's vector registers, which numba does not use for loops as short as ours.

In a kernel they add, subtract and multiply, with each other or with a number, and can be indexed. Called from Python,
each function here gives a numpy array, which does the same.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model

from gnc.vectors import Array

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def load(array: Array, start: int) -> Array:
    """From a contiguous array, as if it were flat. In a kernel, nothing checks that they are within it."""
    return array.ravel()[start : start + WIDTH].copy()


def store(array: Array, start: int, numbers: Array) -> None:
    array.ravel()[start : start + WIDTH] = numbers


def lanes(numbers: tuple[float, ...]) -> Array:
    """With zeros after them, if they are fewer."""
    return np.array((*numbers, *[0.0] * (WIDTH - len(numbers))))


class _Lanes(types.Type):
    """numba's type for them."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _vector(builder: Any, numbers: list[Any]) -> Any:
    vector = _VECTOR([0.0] * WIDTH)
    for index, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(index))
    return vector


def _address(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, given[0]).data
    return builder.bitcast(builder.gep(data, [given[1]]), _VECTOR.as_pointer())


@intrinsic
def _load(typing: Any, array: Any, start: Any) -> Any:
    assert array.layout == "C"
    return _LANES(array, types.intp), lambda *given: given[1].load(_address(*given), align=8)


@intrinsic
def _store(typing: Any, array: Any, start: Any, numbers: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, signature, given), align=8)

    return types.none(array, types.intp, numbers), build


@intrinsic
def _lanes(typing: Any, numbers: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _vector(builder, [builder.extract_value(given[0], index) for index in range(numbers.count)])

    return _LANES(numbers), build


@intrinsic
def _item(typing: Any, numbers: Any, index: Any) -> Any:
    return types.float64(numbers, types.intp), lambda context, builder, _, given: builder.extract_element(*given)


def _arithmetic(function: Any, instruction: str) -> None:
    @intrinsic
    def compute(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            both = (one if one.type == _VECTOR else _vector(builder, [one] * WIDTH) for one in given)
            return getattr(builder, instruction)(*both, flags=("contract",))

        return _LANES(*(one if one == _LANES else types.float64 for one in (left, right))), build

    _define(function, lambda left, right: compute(left, right), of_lanes=True)


def _define(function: Any, implementation: Any, of_lanes: bool = False) -> None:
    def choose(*kinds: Any) -> Any:
        return implementation if _LANES in kinds or not of_lanes else None

    overload(function, strict=False, jit_options={"forceinline": True})(choose)


_define(load, lambda array, start: _load(array, start))
_define(store, lambda array, start, numbers: _store(array, start, numbers))
_define(lanes, lambda numbers: _lanes(numbers))
_define(operator.getitem, lambda numbers, index: _item(numbers, index), of_lanes=True)
for _function, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _arithmetic(_function, _instruction)
