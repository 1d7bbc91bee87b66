"""Find a compiled kernel: Numba's, or in a browser the one that ``make wasm`` built.

The second is called through ctypes, by Numba's own calling convention.
"""

import ctypes
import json
from collections.abc import Iterator
from ctypes import c_int64, c_void_p
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from mgcore import machine, version

MODULE = Path(__file__).with_name("kernels.wasm")
CONTENTS = MODULE.with_suffix(".json")
RETURNED = (0, -2)  # Numba's codes for a value, and for None


def can_compile() -> bool:
    """Not under NUMBA_DISABLE_JIT: the kernels' vector operations have no form in Python."""
    if machine.IN_BROWSER:
        return True
    settings: Any = import_module("numba").config
    return not settings.DISABLE_JIT


@cache
def compiled(name: str) -> Any:
    """The kernel "file.function", for this platform."""
    if machine.IN_BROWSER:
        return partial(_call, name)
    file, function = name.split(".")
    return getattr(import_module(f"{__package__}.{file}"), function)


def source_digest(package: Path = Path(__file__).parent) -> str:
    """Changes with any file that compiled code comes from."""
    return version.source_digest(package.glob("*.py"))


def signature(argument: Any) -> str:
    """The types of a call, by which the module's kernels are listed."""
    if isinstance(argument, np.ndarray):
        return f"{argument.dtype}.{argument.ndim}"
    if isinstance(argument, tuple):
        return f"({' '.join(map(signature, argument))})"
    return "none" if argument is None else "int"


def _flatten(argument: Any) -> Iterator[Any]:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        # Numba's array: its owner and parent, its size and item size, its data, shape and strides.
        yield from (c_void_p(), c_void_p(), c_int64(argument.size), c_int64(argument.itemsize))
        yield c_void_p(argument.ctypes.data)
        yield from map(c_int64, argument.shape + argument.strides)
    elif isinstance(argument, tuple):
        for entry in argument:
            yield from _flatten(entry)
    else:
        yield c_void_p() if argument is None else c_int64(argument)


@cache
def _functions() -> dict[str, Any]:
    module, contents = ctypes.CDLL(str(MODULE)), json.loads(CONTENTS.read_text(encoding="utf-8"))
    return {call: module[symbol] for call, symbol in contents["exports"].items()}


def _call(name: str, *arguments: Any) -> None:
    result, error = c_int64(), c_int64()
    function = _functions()[name + signature(arguments)]
    status = function(ctypes.byref(result), ctypes.byref(error), *_flatten(arguments))
    if status not in RETURNED:
        raise RuntimeError(f"the kernel {name} failed with the status {status}")
