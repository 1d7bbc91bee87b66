"""Copies of rules with a memory, so that each point of a sweep, or each `resume`, starts alike.

A copy is a round trip through pickle, with two changes. A function that cannot be imported is
copied too, with its closure. And classes, modules and whatever else pickle would name or refuse
are shared. Nothing of the user's is replaced.
"""

import io
import pickle
import sys
from collections.abc import Iterable, Iterator
from types import CellType, FunctionType, ModuleType
from typing import Any

from mgcore import checks
from mgcore.identity import installed_name, instructions, package, reached


def private_copy(value: Any, user: Any = None) -> Any:
    """A copy in which functions also have their own copy of the globals that they name.

    What the function `user`, or any shared code, can reach is shared too.
    """
    own = reached(value)
    if len(own) == 1 and type(value) is dict:  # of numbers and texts alone
        return value
    live = reached((user, *filter(_stays, own)))
    # If shared code and copied code talk through a global, both must have the real one.
    talk = _globals(own + live, "STORE_GLOBAL") & _globals(live)
    return _copy(value, live + _cells(live), copies_globals=not talk)


def copy_of_memory(value: Any, shared: Iterable[Any] = ()) -> Any:
    """A copy of what objects and closures hold. It goes on reading the real globals.

    The `shared` objects stay as they are, and so do the variables that they close over.
    """
    shared = list(shared)
    return _copy(value, shared + _cells(shared), copies_globals=False)


def _copy(value: Any, shared: list[Any], copies_globals: bool) -> Any:
    file = io.BytesIO()
    copier = _Copier(file, shared, copies_globals)
    try:
        copier.dump(value)
        return _Loader(file.getvalue(), copier.shared).load()
    except Exception as error:  # an object's own code may raise anything
        checks.warn(f"{value!r} could not be copied, so a change in it is kept: {error!r}")
        return value


def _cells(values: Iterable[Any]) -> list[CellType]:
    functions = (value for value in values if isinstance(value, FunctionType))
    return [cell for function in functions for cell in function.__closure__ or ()]


def _stays(value: Any) -> bool:
    if isinstance(value, type | ModuleType) or installed_name(value):
        return True
    if isinstance(value, FunctionType):
        home = None if value.__module__ == "__main__" else sys.modules.get(value.__module__)
        return getattr(home, value.__qualname__, None) is value
    try:
        return not isinstance(value, CellType) and isinstance(value.__reduce_ex__(4), str)
    except (TypeError, pickle.PicklingError):
        is_stream = isinstance(value, Iterator) and not isinstance(value, io.IOBase)
        is_own_rule = callable(value) and not package(type(value).__module__)
        if is_stream or is_own_rule:
            checks.warn(f"A {type(value).__name__} cannot be copied, so every use draws on one.")
        return True


def _globals(values: Iterable[Any], use: str = "_GLOBAL") -> set[str]:
    """The names that the functions among these values load or store."""
    codes = (value.__code__ for value in values if isinstance(value, FunctionType))
    return {step.argval for code in codes for step in instructions(code) if use in step.opname}


def _fill(target: Any, parts: dict[str, Any]) -> None:
    getattr(target, "__globals__", {}).update(parts.pop("__globals__", {}))
    for name, part in parts.items():
        setattr(target, name, part)


class _Copier(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: list[Any], copies_globals: bool) -> None:
        super().__init__(file, protocol=4)
        self.shared = {id(each): each for each in shared}
        self.copies_globals = copies_globals
        self.namespaces: dict[int, dict[str, Any]] = {}

    def persistent_id(self, value: Any) -> int | None:
        plain = value is None or type(value) in (bool, int, float, str, bytes, tuple)
        if plain or not (id(value) in self.shared or _stays(value)):
            return None
        self.shared[id(value)] = value
        return id(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CellType):
            parts = {} if value == CellType() else {"cell_contents": value.cell_contents}
            return CellType, (), parts, None, None, _fill
        if not isinstance(value, FunctionType):
            return NotImplemented
        names = "__defaults__", "__kwdefaults__", "__dict__", "__name__", "__qualname__"
        parts, scope = {name: getattr(value, name) for name in names}, value.__globals__
        if self.copies_globals:
            parts["__globals__"] = {name: scope[name] for name in _globals([value]) & scope.keys()}
            scope = self.namespaces.setdefault(id(scope), dict(scope))
        self.shared[id(scope)] = scope
        arguments = value.__code__, scope, None, None, value.__closure__
        return FunctionType, arguments, parts, None, None, _fill


class _Loader(pickle.Unpickler):
    def __init__(self, pickled: bytes, shared: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self.shared = shared

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]
