"""Say what a computation depends on, in plain data, so that its result can be found again."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from logging import Logger
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mgcore.game import Game
from mgcore.incentives import Spread


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def library_digest() -> str:
    """Changes whenever the source of mgcore does."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest([path.read_text(encoding="utf-8") for path in paths])[:16]


def describe(value: Any, within: tuple[Any, ...] = ()) -> Any:
    """JSON data that differ whenever the values do. `within` stops cycles.

    Raises:
        TypeError: For an object whose state cannot be seen.
    """
    inner = partial(describe, within=within)
    if isinstance(value, np.generic | np.ndarray):
        return inner(value.tolist())
    if isinstance(value, float):
        return int(value) if value.is_integer() else value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, list | tuple | range):
        return [inner(entry) for entry in value]
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=digest)
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else repr(key): inner(v) for key, v in value.items()}
    if isinstance(value, Spread):
        return {"law": repr(value), "quantiles": digest([f"{q:.9e}" for q in value.quantiles])}
    if isinstance(value, Game):
        return inner({"alphas": value.alphas, "groups": value.groups, "weights": value.weights})
    if is_dataclass(value) and not isinstance(value, type):
        return {field.name: inner(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "to_dict") and hasattr(value, "iloc"):  # a pandas table or column
        return inner(value.to_dict())
    if isinstance(value, partial):
        return inner({"call": value.func, "with": value.args, "and": value.keywords})
    if isinstance(value, bytes | complex | PurePath | slice) or value is Ellipsis:
        return repr(value)
    if isinstance(value, ModuleType | np.ufunc):
        return value.__name__
    if hasattr(value, "__wrapped__"):
        return [inner(value.__wrapped__), inner(getattr(value, "__code__", None))]
    if isinstance(value, CodeType):
        return digest(inner([value.co_code, value.co_consts, value.co_names]))
    if isinstance(value, FunctionType | BuiltinFunctionType | type):
        return _callable(value, within)
    if isinstance(value, MethodType):
        return inner([value.__func__, value.__self__])
    if hasattr(value, "pdf"):
        return inner(Spread(value))
    if isinstance(value, Logger) or any(value is outer for outer in within):
        return type(value).__name__
    if getattr(value, "__dict__", None):
        parts = [type(value), vars(value), vars(type(value)).get("__call__")]
        return describe(parts, (*within, value))
    raise TypeError(
        f"a stored result cannot depend on {value!r}, since a change in it could not be seen; "
        "pass numbers, text, lists, dicts or functions instead"
    )


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _callable(function: Any, within: tuple[Any, ...]) -> Any:
    """Installed code goes by its name. A user's function goes by its code, and all it reads."""
    module = function.__module__ or ""
    if module.partition(".")[0] == "mgcore":
        return f"mgcore.{function.__qualname__}"
    name = f"{module}.{function.__qualname__}"
    if not isinstance(function, FunctionType) or any(function is outer for outer in within):
        return name
    if "site-packages" in function.__code__.co_filename and not function.__closure__:
        return name
    known = function.__globals__
    parts = [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        [cell.cell_contents for cell in function.__closure__ or ()],
        {name: known[name] for name in _names(function.__code__) if name in known},
    ]
    return {"function": name, "code": digest(describe(parts, (*within, function)))}
