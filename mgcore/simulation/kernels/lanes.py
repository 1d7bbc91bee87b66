"""What the kernels are written in: two decorators for Numba, and vectors of 64 numbers.

Each *lane* of a vector is one agent, and one bit of a word is its mask. Numba's loop vectoriser
cannot turn a table of bits into such masks. These few operations say it directly to LLVM, which
maps them on whatever vector unit the machine has.
"""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import config, extending, njit, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from mgcore import machine
from mgcore.simulation.draw import WORD
from mgcore.simulation.kernels import chance
from mgcore.simulation.kernels.loader import source_digest
from mgcore.simulation.kernels.market import STRIP

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts.
BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Only kernels call their parts. An entry from Python for each would only slow the compiling.
PART: Any = BARE | {"forceinline": True, "no_cpython_wrapper": True}
# Numba notices a change only in a kernel's own file, so each state of the source has a folder.
CACHE = machine.cache_folder(source_digest())


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, and kept on disk if there is a place for it."""
    settings: Any = config
    usual = settings.CACHE_DIR
    settings.CACHE_DIR = str(CACHE)
    try:
        return njit(nogil=True, cache=CACHE is not None, **BARE)(function)
    finally:
        settings.CACHE_DIR = usual


inlined: Any = njit(**PART)
for shared in chance.FUNCTIONS:
    extending.register_jitable(**PART)(shared)

# Callers leave out an intrinsic's first parameter, which mypy cannot know.
intrinsic: Any = extending.intrinsic


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int = WORD) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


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


def _address(builder: Any, array: Any, index: Any, count: int) -> Any:
    data = _data(builder, array)
    vector = ir.VectorType(data.type.pointee, count)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [index])


def pick(builder: Any, vector: Any, indices: Iterable[int]) -> Any:
    indices = list(indices)
    order = ir.VectorType(ir.IntType(32), len(indices))(indices)
    return builder.shuffle_vector(vector, vector.type(ir.Undefined), order)


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Lanes as they are, or a single number in every one."""
    if isinstance(kind, Lanes):
        return value
    scalar = context.cast(builder, value, kind, lanes.dtype)
    blank = ir.VectorType(scalar.type, lanes.count)(ir.Undefined)
    return pick(
        builder, builder.insert_element(blank, scalar, ir.IntType(32)(0)), [0] * lanes.count
    )


def _vectors(count: int) -> tuple[Any, Any]:
    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        """The `count` entries of a contiguous array from flat index count × index."""
        return _emits(
            Lanes(array.dtype, count)(array, types.intp),
            lambda builder, *place: builder.load(_address(builder, *place, count), align=1),  # type: ignore[call-arg]
        )

    @intrinsic
    def fill(_: Any, like: Any, value: Any) -> Any:
        """`value` in every lane, cast to the type of the array `like`."""
        lanes = Lanes(like.dtype, count)
        return lanes(like, value), lambda context, builder, _, arguments: _spread(
            context, builder, arguments[1], value, lanes
        )

    return load, fill


load, fill = _vectors(WORD)
load_strip, fill_strip = _vectors(STRIP)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(builder: Any, array: Any, index: Any, lanes: Any) -> Any:
        builder.store(lanes, _address(builder, array, index, lanes.type.count), align=1)
        return lanes

    return _emits(lanes(array, types.intp, lanes), emit)


class Instructions:
    """The operations for which a target may need its own spelling."""

    def select(self, builder: Any, mask: Any, a: Any, b: Any, width: int) -> Any:
        return builder.select(builder.bitcast(mask, ir.VectorType(ir.IntType(1), WORD)), a, b)

    def mask(self, builder: Any, flags: Any, width: int) -> Any:
        return builder.bitcast(flags, ir.IntType(WORD))

    def popcount(self, builder: Any, words: Any) -> Any:
        name = "llvm.ctpop." + ("v64i64" if isinstance(words.type, ir.VectorType) else "i64")
        return call(builder, name, words.type, words)


def vector(width: int, count: int) -> Any:
    return ir.VectorType(ir.IntType(width), count)


def pieces(builder: Any, whole: Any, width: int) -> list[Any]:
    """64 lanes of `width` bits, as vectors of 128 bits."""
    whole, count = builder.bitcast(whole, vector(width, WORD)), 128 // width
    return [pick(builder, whole, range(k, k + count)) for k in range(0, WORD, count)]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        count = 2 * parts[0].type.count
        order = vector(32, count)(list(range(count)))
        parts = [builder.shuffle_vector(*pair, order) for pair in zip(parts[::2], parts[1::2])]
    return parts[0]


class PiecewiseInstructions(Instructions):
    """For ARM and WebAssembly, where LLVM would turn a word into flags lane by lane."""

    def select(self, builder: Any, mask: Any, a: Any, b: Any, width: int) -> Any:
        # Hand each lane the piece of the word that holds its bit, and test that bit.
        mask = builder.bitcast(mask, vector(width, WORD // width))
        count, chosen = 128 // width, []
        for k, both in enumerate(zip(pieces(builder, a, width), pieces(builder, b, width))):
            numbers = range(k * count, (k + 1) * count)
            bits = vector(width, count)([1 << lane % width for lane in numbers])
            held = pick(builder, mask, (lane // width for lane in numbers))
            flags = builder.icmp_unsigned("==", builder.and_(held, bits), bits)
            chosen.append(self.select_piece(builder, flags, *both))
        return builder.bitcast(_joined(builder, chosen), a.type)

    def select_piece(self, builder: Any, flags: Any, a: Any, b: Any) -> Any:
        return builder.select(flags, a, b)


instructions = PiecewiseInstructions() if machine.IS_ARM else Instructions()


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    select = partial(instructions.select, width=chosen.dtype.bitwidth)
    return _emits(chosen(types.uint64, chosen, chosen), select)


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """The mask of the lanes where a > b."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(a.dtype, types.Float) else builder.icmp_signed
        return instructions.mask(builder, compare(">", first, second), a.dtype.bitwidth)

    return _emits(types.uint64(a, a), emit)


@intrinsic
def popcount(_: Any, words: Any) -> Any:
    """The number of set bits in a word, or in the word of each lane."""
    return _emits(
        (words if isinstance(words, Lanes) else types.int64)(words), instructions.popcount
    )


def _elementwise(
    operation: Any, on_unsigned: str, on_signed: str = "", on_floats: str = ""
) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        lanes = a if isinstance(a, Lanes) else b
        if isinstance(lanes.dtype, types.Float):
            name = on_floats
        else:
            name = on_signed if on_signed and lanes.dtype.signed else on_unsigned

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            both = (_spread(context, builder, *pair, lanes) for pair in zip(values, (a, b)))
            return getattr(builder, name)(*both)

        return lanes(a, b), generate

    @overload(operation, jit_options=PART)
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba compares this signature with the lambda's
        return (lambda a, b: apply(a, b)) if Lanes in (type(a), type(b)) else None


def _conversion(function: Any, instruction: Callable[[Any], str]) -> None:
    @intrinsic
    def convert(_: Any, lanes: Any, dtype: Any) -> Any:
        result = Lanes(dtype.instance_type, lanes.count)

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return getattr(builder, instruction(lanes.dtype))(
                values[0], context.get_value_type(result)
            )

        return result(lanes, dtype), generate

    @overload(function, jit_options=PART)
    def _(lanes, dtype):  # type: ignore[no-untyped-def]
        return lambda lanes, dtype: convert(lanes, dtype)


_elementwise(operator.add, "add", on_floats="fadd")
_elementwise(operator.sub, "sub", on_floats="fsub")
_elementwise(operator.mul, "mul", on_floats="fmul")
_elementwise(operator.truediv, "", on_floats="fdiv")
_elementwise(operator.and_, "and_")
_elementwise(operator.or_, "or_")
_elementwise(operator.xor, "xor")
_elementwise(operator.lshift, "shl")
_elementwise(operator.rshift, "lshr", "ashr")
_conversion(chance.reinterpret, lambda _: "bitcast")
_conversion(chance.to_float, lambda dtype: "fpext" if isinstance(dtype, types.Float) else "sitofp")
