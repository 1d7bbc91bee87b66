"""The identity of a value: a digest of all that a computation with it can depend on.

Data go by their type and content. The user's functions, classes and modules go by their code
and by everything that it reads, followed to the end. Installed code goes by name and version.
"""

from __future__ import annotations

import copyreg
import hashlib
import inspect
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache, cached_property, partial, partialmethod
from logging import Logger
from pathlib import PurePath
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from mgcore.game import Game
from mgcore.incentives import Spread
from mgcore.sweeps import released, source
from mgcore.sweeps.origin import digest, installed_name, package
from mgcore.sweeps.reads import Reads

# What matters in objects that cannot be pickled, or whose pickle holds a cache.
PARTS: dict[Any, tuple[str, ...]] = {
    MethodType: ("__func__", "__self__"),
    staticmethod | classmethod: ("__func__",),
    property: ("fget", "fset", "fdel"),
    cached_property: ("func",),
    partial | partialmethod: ("func", "args", "keywords"),
    type(cache(len)): ("__wrapped__",),
    np.vectorize: ("pyfunc", "otypes", "excluded", "signature"),
    (Logger, type(threading.Lock()), type(threading.RLock())): (),
}
# What Python itself writes into a class, differently in each version.
BOOKKEEPING = re.compile(
    r"_abc_impl|__(module|doc|dict|weakref|annotat\w+|firstlineno|static_attributes"
    r"|slots|slotnames|abstractmethods|dataclass_\w+|orig_bases|parameters|type_params)__"
)
PLAIN_BASES = {None, "abc", "typing"}  # an object of these has nothing but attributes
IMMUTABLE_TYPE = 1 << 8  # the flag of a class that is written in C


class Identity(NamedTuple):
    """`unseen` names what the value also depends on, though a change in it would not show."""

    digest: str
    unseen: tuple[str, ...]


def identify(value: Any, portable: bool = True) -> Identity:
    """Portable digests are for storing. The others need no source, and compare two processes."""
    walk = _Walk(portable)
    return Identity(digest(walk.describe(value)), tuple(sorted(walk.unseen)))


def identify_each(values: Iterable[Any], portable: bool = True) -> dict[int, Identity]:
    """By `id`, so that what many points share is looked at once."""
    return {key: identify(v, portable) for key, v in {id(v): v for v in values}.items()}


def _generated(value: Any) -> bool:
    """Whether this is a method that `dataclass` or `namedtuple` wrote."""
    value = value.__func__ if isinstance(value, classmethod) else value
    value = inspect.unwrap(value) if isinstance(value, FunctionType) else None
    return isinstance(value, FunctionType) and (
        value.__code__.co_qualname.startswith(("__create_fn__.", "namedtuple."))
        or value.__module__ == "dataclasses"
    )


def _pairs(named: Mapping[str, Any]) -> tuple[Any, ...]:
    """In a fixed order, and without the global generator that SciPy's distributions hold."""
    return tuple(sorted(pair for pair in named.items() if pair[0] != "_random_state"))


class _Walk:
    def __init__(self, portable: bool) -> None:
        self.portable = portable
        self.unseen: set[str] = set()
        self.met: dict[int, tuple[int, Any]] = {}  # holding a value keeps its id its own

    def describe(self, value: Any) -> Any:
        kind = type(value)
        if kind in (np.float64, np.int64, np.bool_, np.str_):
            return value.item()
        if value is None or kind in (bool, int, float, str):
            return value
        if kind is tuple:
            return ["tuple", *map(self.describe, value)]
        if kind in (set, frozenset):
            return [kind.__name__, *map(self.describe, sorted(value, key=self._rank))]
        if kind in (bytes, bytearray):
            return [kind.__name__, hashlib.sha256(value).hexdigest()]
        if isinstance(value, PurePath):
            return ["path", value.as_posix()]
        if kind is Game:
            return ["game", released.game(value)]
        if id(value) in self.met:
            return ["again", self.met[id(value)][0]]
        try:
            if isinstance(value, ModuleType) and (home := package(value.__name__)):
                return ["module", home, value.__name__ if " " in home else ""]
            if callable(value) and (name := installed_name(value)):
                return ["installed", *name]
            self.met[id(value)] = len(self.met), value
            return ["object", *map(self.describe, self._parts(value))]
        except Exception:  # chiefly pickle's refusal, but an object may raise anything
            self.unseen.add(f"an object of type {kind.__name__}")
            return ["unseen", kind.__name__]

    def _rank(self, member: Any) -> str:
        """An order for a set, whose own differs from one process to the next."""
        walk = _Walk(self.portable)
        walk.met = dict(self.met)
        return digest(walk.describe(member))

    def _parts(self, value: Any) -> Any:
        kind = type(value)
        if kind is list:
            return "list", *value
        if kind in (dict, MappingProxyType):
            return "dict", *value.items()
        if kind is np.ndarray:
            content = tuple(value.flat) if value.dtype.hasobject else value.tobytes()
            return "array", str(value.dtype), value.shape, content
        if isinstance(value, ModuleType):
            return "module", *sorted(p for p in vars(value).items() if not p[0].startswith("__"))
        if isinstance(value, FunctionType):
            return "function", *self._function(value)
        if isinstance(value, type):
            return "class", value.__name__, *self._class(value)
        return kind, *self._state(value)

    def _state(self, value: Any) -> Iterator[Any]:
        bases = type(value).__mro__[:-1]
        homes = {"C" if b.__flags__ & IMMUTABLE_TYPE else package(b.__module__) for b in bases}
        if homes <= PLAIN_BASES and None in homes:
            state: Any = object.__getstate__(value)  # also what the class hides from pickle
            attributes, slots = state if isinstance(state, tuple) else (state, None)
            yield _pairs({**(attributes or {}), **(slots or {})})
            return
        if None in homes and not isinstance(value, Enum):
            yield _pairs(getattr(value, "__dict__", {}))
        for kinds, names in PARTS.items():
            if isinstance(value, kinds):
                yield from (getattr(value, name) for name in names)
                return
        library = type(value).__module__.partition(".")[0]
        if isinstance(value, Enum):
            yield from (value.name, value.value)
        elif library == "numba" and hasattr(value, "py_func"):
            yield from (value.py_func, value.targetoptions)
        elif library == "pandas" and hasattr(value, "iloc"):
            table = value.to_frame() if value.ndim == 1 else value
            yield from (table.index.names[:], table.index.tolist())
            yield from ((name, str(c.dtype), c.tolist()) for name, c in table.items())
        elif hasattr(value, "ppf") and hasattr(value, "dist"):  # a frozen SciPy distribution
            yield from (value.dist, value.args, value.kwds)
        elif library == "scipy" and hasattr(value, "icdf"):  # one of the newer kind
            yield released.plain(Spread(value))
        elif type(value) in copyreg.dispatch_table:
            yield copyreg.dispatch_table[type(value)](value)
        elif isinstance(recipe := value.__reduce_ex__(4), str):
            if not (home := package(value.__module__ if callable(value) else library)):
                raise TypeError("only its name is known")
            yield from (home, recipe)
        else:
            for part in recipe:
                if isinstance(part, dict) and hasattr(value, "rvs"):
                    part = _pairs(part)
                yield tuple(part) if isinstance(part, Iterator) else part

    def _class(self, kind: type) -> Iterator[Any]:
        if kind.__flags__ & IMMUTABLE_TYPE:
            if not (home := package(kind.__module__)):
                self.unseen.add(f"the compiled class {kind.__name__}")
            yield home
            return
        yield from (type(kind), kind.__bases__)
        members = {name: v for name, v in vars(kind).items() if not BOOKKEEPING.fullmatch(name)}
        if not self.portable:  # a class arrives in a worker without what repeats its bases
            bases = [vars(base) for base in kind.__bases__]
            members = {
                n: v for n, v in members.items() if all(b.get(n, kind) is not v for b in bases)
            }
        if is_dataclass(kind):
            yield tuple(name for name in ("__eq__", "__lt__", "__hash__") if name in members)
            for f in fields(kind):
                defaults = (
                    d for d in (f.default, f.default_factory) if not isinstance(d, type(MISSING))
                )
                yield f.name, f.init, f.compare, f.kw_only, *defaults
        if issubclass(kind, Enum):
            yield tuple((name, member.value) for name, member in kind.__members__.items())
            own = members.keys() - kind.__members__.keys() - {"__new__"}
            members = {name: members[name] for name in own if not re.fullmatch("_[^_].*_", name)}
        if issubclass(kind, tuple) and "_fields" in members:
            yield members.pop("__new__").__func__.__defaults__
            members = {name: v for name, v in members.items() if name not in members["_fields"]}
        for name, member in sorted(members.items()):
            if not (_generated(member) or inspect.ismemberdescriptor(member)):
                yield name, member

    def _function(self, function: Any) -> Iterator[Any]:
        body, home = function.__code__, package(function.__globals__.get("__name__"))
        cells = {}
        for name, cell in zip(body.co_freevars, function.__closure__ or ()):
            with suppress(ValueError):  # not yet assigned
                cells[name] = cell.cell_contents
        if home and body.co_qualname.startswith("singledispatch."):
            yield function.registry
        elif home and body.co_qualname.startswith("remember."):
            yield function.__wrapped__
        else:
            yield function.__name__, function.__defaults__
            yield _pairs(function.__kwdefaults__ or {}), _pairs(vars(function))
            if home:  # a closure or a method from an installed package
                yield home, body.co_qualname, _pairs(cells)
            else:
                reads = Reads(function, cells)
                self.unseen |= reads.unseen
                yield source.written(body) if self.portable else source.compiled(body)
                yield _pairs(reads.values)
