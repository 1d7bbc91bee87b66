"""The identity of a value: a digest of all that a computation with it can depend on.

It tells whether a stored result may be reused. The digest is that of a pickle, with stand-ins for
what pickle would store only by name. The user's functions, classes and modules stand in by their
code and by all that it reads. Installed code stands in by its name and version, and mgcore by
the versions of its results. test_identity.py holds it to several dozen kinds of edit.
"""

import copyreg
import dis
import hashlib
import inspect
import json
import pickle
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import find_spec
from itertools import pairwise, takewhile
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from mgcore.version import RESULTS

# The attributes that matter, in objects that pickle refuses or stores only by name.
PARTS: dict[Any, str] = {
    CodeType: "co_code co_exceptiontable co_consts co_names co_varnames co_freevars co_cellvars "
    "co_argcount co_posonlyargcount co_kwonlyargcount co_flags",
    staticmethod | classmethod: "__func__",
    property: "fget fset fdel",
    cached_property: "func",
    type(cache(len)): "__wrapped__",
    np.vectorize: "pyfunc otypes excluded signature",
    (type(threading.Lock()), type(threading.RLock())): "",
}
# What Python writes into a class, and SciPy into a distribution, with no effect on a result.
BOOKKEEPING = re.compile(
    r"_abc_impl|__(module|doc|dict|weakref|annotat\w+|firstlineno|static_attributes|slots"
    r"|slotnames|abstractmethods|dataclass_\w+|orig_bases|parameters|type_params"
    r"|classdictcell)__"
)
SCIPY_BOOKKEEPING = re.compile(r"_random_state|_moment_methods|_\w+_cache")
# Ways to read what lies outside the program: as installed names, and as attributes of anything.
OUTSIDE = re.compile(
    r"open(_\w+)?|load(txt|mat)?|read_\w+|imread|genfromtxt|fromfile|memmap|File|environ|getenv"
    r"|argv|input|eval|exec|globals|modules|import_module|__import__|i?glob|listdir|connect|urlopen"
)
OUTSIDE_ANYWHERE = re.compile(r"open|read_(text|bytes|csv)|loadtxt|environ|getenv")
ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
WRITTEN_IN_C = 1 << 8  # a flag of a class


class Identity(NamedTuple):
    """`unseen` names what the value also depends on, though a change in it would not show."""

    digest: str
    unseen: tuple[str, ...]


def identify(value: Any, code: bool = True, python: str = sys.implementation.cache_tag) -> Identity:
    """Without `code`, only parameters count: attributes, closures and defaults."""
    hasher = _Hasher(code)
    hasher.dump((python, value))  # bytecode belongs to one Python
    return Identity(hasher.hash.hexdigest(), tuple(sorted(hasher.unseen)))


def reached(value: Any) -> list[Any]:
    """The objects that a value holds or reads, apart from numbers, texts and installed code."""
    hasher = _Hasher()
    hasher.dump(value)
    return [each for _, each in hasher.met.values()]


def identify_each(values: Iterable[Any]) -> dict[int, Identity]:
    """By `id`, so that what many points share is looked at once."""
    return {key: identify(value) for key, value in {id(v): v for v in values}.items()}


@cache
def _installed_version(name: str) -> str:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return " ".join(sorted(set(map(metadata.version, metadata.packages_distributions()[name]))))


def package(module: Any) -> str | None:
    """The name and version of the package with a module of this name. None for the user's own."""
    name = str(module).partition(".")[0]
    if name == "mgcore":
        return f"mgcore {RESULTS}"
    # A loose file among the installed packages has no version, and counts as the user's.
    with suppress(ValueError, ImportError, KeyError):
        if name not in ("__main__", "__mp_main__") and (spec := find_spec(name)):
            place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
            if {"site-packages", "dist-packages"} & set(place.parts):
                running = getattr(sys.modules.get(name), "__version__", None)
                return f"{name} {running or _installed_version(name)}"
            standard = place.suffix != ".py" or place.is_relative_to(Path(json.__file__).parents[1])
            return name if standard and name in sys.stdlib_module_names else None
    return None


def installed_name(value: Any) -> tuple[str, str] | None:
    """The package and the name of an installed module, or of a function or class in one."""
    if isinstance(value, ModuleType):
        return (home, value.__name__) if (home := package(value.__name__)) else None
    name = getattr(value, "__name__", None) if callable(value) else None
    # NumPy's and SciPy's ufuncs name no module, and neither does `random.random`.
    owner = type(getattr(value, "__self__", None)).__module__ if name else None
    for module in (
        (getattr(value, "__module__", ""), owner, "numpy", "scipy.special") if name else ()
    ):
        exported = getattr(sys.modules.get(module or ""), "__dict__", {}).get(name)
        if exported is value and (home := package(module)):
            return home, f"{module}.{name}"
    return None


class _Hasher(pickle.Pickler):
    """A pickler that only hashes. `persistent_id` is pickle's hook for stand-ins."""

    def __init__(self, code: bool = True) -> None:
        self.hash = hashlib.sha256()
        self.unseen: set[str] = set()
        self.code = code
        self.met: dict[int, tuple[int, Any]] = {}  # holding a value keeps its id its own
        super().__init__(SimpleNamespace(write=self.hash.update), protocol=4)
        self.fast = True  # no memo, which would tell equal strings apart by their addresses

    def persistent_id(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str, bytes, tuple):
            return None
        if isinstance(value, np.dtype | np.number | np.bool_):
            return "numpy", repr(value) if isinstance(value, np.dtype) else value.__reduce__()[1]
        if type(value) in (set, frozenset):  # whose order differs between processes
            return type(value), *sorted(value, key=self._rank)
        if id(value) in self.met:
            return "again", self.met[id(value)][0]
        try:
            if name := installed_name(value):
                return name
            self.met[id(value)] = len(self.met), value
            return None if type(value) in (list, dict) else tuple(self._parts(value))
        except Exception:  # chiefly pickle's refusal, but an object may raise anything
            self.unseen.add(f"an object of type {type(value).__name__}")
            if package(type(value).__module__):
                return "unseen", type(value).__name__
            return "unseen", type(value), getattr(value, "__dict__", None)  # these can be seen

    def _rank(self, member: Any) -> str:
        hasher = _Hasher(self.code)
        hasher.met = dict(self.met)
        hasher.dump(member)
        return hasher.hash.hexdigest()

    def _parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, FunctionType):
            return "function", *self._function(value)
        if isinstance(value, type | ModuleType) and not self.code:
            return [value.__name__]
        if isinstance(value, type):
            return "class", value.__name__, *self._class(value)
        if isinstance(value, ModuleType):
            return "module", *sorted(p for p in vars(value).items() if not p[0].startswith("__"))
        if isinstance(value, MappingProxyType):
            return "proxy", *value.items()
        for kinds, names in PARTS.items():
            if isinstance(value, kinds):
                return type(value), *(getattr(value, name) for name in names.split())
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return "numba", value.py_func, value.targetoptions
        return type(value), *self._state(value)

    def _state(self, value: Any) -> Iterator[Any]:
        """What pickle would store of an object."""
        reduce = copyreg.dispatch_table.get(type(value), lambda v: v.__reduce_ex__(4))
        if isinstance(recipe := reduce(value), str):
            if not package(value.__module__ if callable(value) else type(value).__module__):
                raise TypeError("only its name is known")
            recipe = [recipe]
        homes = [base.__module__ for base in type(value).__mro__]
        if not package(homes[0]):
            # The user's class may hide attributes from pickle, or keep them in slots.
            state: Any = object.__getstate__(value)
            attributes, slots = state if isinstance(state, tuple) else (state, None)
            own = {**(attributes or {}), **(slots or {})}
            inherits_state = any(package(home) for home in homes[:-1])
            recipe = [*recipe, own] if inherits_state else [own]
        from_scipy = any(home.startswith("scipy.stats") for home in homes)
        for part in recipe:
            if from_scipy and isinstance(part, dict):
                part = sorted(p for p in part.items() if not SCIPY_BOOKKEEPING.fullmatch(p[0]))
            yield tuple(part) if isinstance(part, Iterator) else part

    def _class(self, kind: type) -> Iterator[Any]:
        if kind.__flags__ & WRITTEN_IN_C:
            if not (home := package(kind.__module__)):
                self.unseen.add(f"the compiled class {kind.__name__}")
            yield home
            return
        yield from (type(kind), kind.__bases__)
        # With what it inherits, since a class arrives in a worker without what repeats its bases.
        members = {name: v for base in kind.__mro__[::-1] for name, v in vars(base).items()}
        own = (vars(base) for base in kind.__mro__ if not installed_name(base))
        for name in sorted({name for names in own for name in names}):
            if not (BOOKKEEPING.fullmatch(name) or inspect.ismemberdescriptor(members[name])):
                yield name, members[name]

    def _function(self, function: Any) -> Iterator[Any]:
        code, home = function.__code__, package(function.__globals__.get("__name__"))
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or ()):
            with suppress(ValueError):  # not yet assigned
                cells[name] = cell.cell_contents
        if home and code.co_qualname.startswith("singledispatch."):
            yield function.registry
        elif home and code.co_qualname.startswith("remember."):  # its closure is a cache
            yield function.__wrapped__
        else:
            yield function.__name__, function.__defaults__, function.__kwdefaults__, vars(function)
            if home or not self.code:  # `home`: a closure or a method from an installed package
                yield home, code.co_qualname, cells
            else:
                values, outside = _reads(function, cells)
                self.unseen.update(f"what {function.__name__} gets from `{n}`" for n in outside)
                yield code, values


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions and comprehensions inside it."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _reads(function: Any, cells: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """The values that a function reads, by name, and the ways in which it reads the outside."""
    steps = list(instructions(function.__code__))
    values = {name: v for name, v in cells.items() if not isinstance(v, ModuleType)}
    installed: set[str] = set()  # the names that it takes from installed code

    def follow(label: str, value: Any, attributes: list[str]) -> None:
        """Of the user's own module, only the attribute counts that is read from it."""
        if name := installed_name(value):
            installed.update([name[1].rpartition(".")[2], *attributes])
        elif isinstance(value, ModuleType) and attributes and hasattr(value, attributes[0]):
            return follow(f"{label}.{attributes[0]}", getattr(value, attributes[0]), attributes[1:])
        values[label] = value

    for i, step in enumerate(steps):
        name, scope = step.argval, cells if "DEREF" in step.opname else function.__globals__
        if step.opname == "IMPORT_NAME":
            level, names = steps[i - 2].argval, steps[i - 1].argval or ()
            try:
                module: Any = __import__(name, function.__globals__, None, names, level)
            except Exception as error:  # the function may be ready for that
                module = type(error).__name__
            for attributes in [[each] for each in names] or [[]]:
                follow(f"import {name}", module, attributes)
            if not names:  # the module is now a local variable, which we do not follow
                installed.update(s.argval for s in steps if s.opname in ATTRIBUTE)
        elif re.fullmatch("LOAD_.*(GLOBALS?|NAME|DEREF)", step.opname) and name != "__name__":
            after = takewhile(lambda s: s.opname in ATTRIBUTE, steps[i + 1 :])
            if name in scope:
                follow(f"{step.opname} {name}", scope[name], [s.argval for s in after])
            elif scope is not cells:  # built in
                installed.add(name)
        elif step.opname in ATTRIBUTE and OUTSIDE_ANYWHERE.fullmatch(name):
            installed.add(name)
    opens = [i for i, s in enumerate(steps) if s.opcode in dis.hasname and s.argval == "open"]
    if opens and all(_opens_to_write(steps[i:]) for i in opens):
        installed.discard("open")
    return values, set(filter(OUTSIDE.fullmatch, installed))


def _opens_to_write(steps: list[Any]) -> bool:
    """Whether the `open` that these instructions begin with has a mode for writing."""
    starts = [(step.positions.lineno or 0, step.positions.col_offset or 0) for step in steps]
    for (step, after), start in zip(pairwise(steps), starts):
        if "CALL" in step.opname and start <= starts[0]:
            break
        is_mode = step.opname == "LOAD_CONST" and re.fullmatch("[wax][bt]?", str(step.argval))
        if is_mode and "BINARY" not in after.opname:  # as in files["a"]
            return True
    return False
