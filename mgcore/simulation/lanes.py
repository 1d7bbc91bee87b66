"""Vectors of 64 numbers for Numba, with one bit of a word as the mask of each lane.

Numba's loop vectoriser cannot turn a bit table into lane masks. These few operations say it
directly to LLVM, which maps them on whatever vector unit the machine has.

Numba's disk cache watches only the file of a kernel. After a change here, delete __pycache__.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from mgcore.simulation.draw import WORD

intrinsic: Any = (
    extending.intrinsic
)  # callers leave out the first parameter, which mypy cannot know
MASK = ir.VectorType(ir.IntType(1), WORD)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WORD))


def _emits(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic whose code is `emit(builder, *arguments)`."""
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


def _data(builder: Any, array: Any) -> Any:
    return builder.extract_value(array, 4)  # the pointer in Numba's array structure


@intrinsic
def get(_: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]`` of a contiguous array, without the test for a negative index."""
    return _emits(
        array.dtype(array, types.intp),
        lambda builder, array, index: builder.load(builder.gep(_data(builder, array), [index])),
    )


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(builder: Any, array: Any, index: Any, value: Any) -> Any:
        builder.store(value, builder.gep(_data(builder, array), [index]))
        return value

    return _emits(array.dtype(array, types.intp, array.dtype), emit)


def _address(builder: Any, array: Any, word: Any) -> Any:
    data = _data(builder, array)
    vector = ir.VectorType(data.type.pointee, WORD)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [word])


@intrinsic
def load(_: Any, array: Any, word: Any) -> Any:
    """The 64 entries of a contiguous array from flat index 64 × word."""
    return _emits(
        Lanes(array.dtype)(array, types.intp),
        lambda builder, array, word: builder.load(_address(builder, array, word), align=1),
    )


@intrinsic
def store(_: Any, array: Any, word: Any, lanes: Any) -> Any:
    def emit(builder: Any, array: Any, word: Any, lanes: Any) -> Any:
        builder.store(lanes, _address(builder, array, word), align=1)
        return lanes

    return _emits(lanes(array, types.intp, lanes), emit)


@intrinsic
def fill(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, cast to the type of the array `like`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[1], value, like.dtype)
        blank = ir.VectorType(scalar.type, WORD)(ir.Undefined)
        first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), WORD)(None))

    return Lanes(like.dtype)(like, value), generate


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _emits(
        chosen(types.uint64, chosen, chosen),
        lambda builder, mask, a, b: builder.select(builder.bitcast(mask, MASK), a, b),
    )


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """The mask of the lanes where a > b."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(a.dtype, types.Float) else builder.icmp_signed
        return builder.bitcast(compare(">", first, second), ir.IntType(WORD))

    return _emits(types.uint64(a, a), emit)


@intrinsic
def nonzero(_: Any, lanes: Any) -> Any:
    """The mask of the lanes whose whole number is not 0."""

    def emit(builder: Any, lanes: Any) -> Any:
        flags = builder.icmp_unsigned("!=", lanes, lanes.type(None))
        return builder.bitcast(flags, ir.IntType(WORD))

    return _emits(types.uint64(lanes), emit)


@intrinsic
def popcount(_: Any, words: Any) -> Any:
    """The number of set bits in a word, or in the word of each lane."""

    def emit(builder: Any, words: Any) -> Any:
        name = "llvm.ctpop." + ("v64i64" if isinstance(words.type, ir.VectorType) else "i64")
        kind = ir.FunctionType(words.type, [words.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [words])

    return _emits((words if isinstance(words, Lanes) else types.int64)(words), emit)


def _elementwise(operation: Any, on_integers: str, on_floats: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        name = on_floats if isinstance(a.dtype, types.Float) else on_integers
        return _emits(a(a, a), lambda builder, a, b: getattr(builder, name)(a, b))

    @overload(operation)
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba compares this signature with the lambda's
        return (lambda a, b: apply(a, b)) if isinstance(a, Lanes) else None


_elementwise(operator.add, "add", "fadd")
_elementwise(operator.sub, "sub", "fsub")
_elementwise(operator.and_, "and_", "")
