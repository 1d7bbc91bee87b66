"""What a function takes from outside itself, as its bytecode shows."""

from __future__ import annotations

import dis
import re
from collections.abc import Iterator
from importlib.util import resolve_name
from itertools import pairwise, takewhile
from types import CodeType, ModuleType
from typing import Any

from mgcore.sweeps.origin import installed_name, package
from mgcore.sweeps.source import nested

SCOPES = dict.fromkeys(("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"), "global")
SCOPES |= dict.fromkeys(("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"), "cell")
ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
WRITING = {mode + kind for mode in "wax" for kind in ("", "b", "t")}
# Ways out of the program: as names in installed code, and as attributes of anything.
OUTSIDE = re.compile(
    r"open(_\w+)?|load(txt|mat)?|read_\w+|imread|genfromtxt|fromfile|memmap|File|environ|getenv"
    r"|argv|input|eval|exec|globals|modules|import_module|__import__|i?glob|listdir|connect|urlopen"
)
OUTSIDE_ANYWHERE = re.compile(r"open|read_(text|bytes|csv)|loadtxt|environ|getenv")


def _steps(code: CodeType) -> list[dis.Instruction]:
    steps = (step for part in nested(code) for step in dis.get_instructions(part))
    return [step for step in steps if step.opname != "EXTENDED_ARG"]


def _start(step: Any) -> tuple[int, int]:
    return step.positions.lineno or 0, step.positions.col_offset or 0


def _opens_to_write(steps: list[dis.Instruction], i: int) -> bool:
    """Whether the call of the `open` at step i has a mode for writing among its arguments."""
    for step, after in pairwise(steps[i:]):
        if "CALL" in step.opname and _start(step) <= _start(steps[i]):
            break
        if step.opname == "LOAD_CONST" and step.argval in WRITING and "BINARY" not in after.opname:
            return True
    return False


class Reads:
    """The `values` that a function reads, by name, and what it reads that is `unseen`.

    Of the user's own module, only the attributes that it names count, unless it takes the whole.
    """

    def __init__(self, function: Any, cells: dict[str, Any]) -> None:
        self.values = {f"cell {n}": v for n, v in cells.items() if not isinstance(v, ModuleType)}
        self.unseen: set[str] = set()
        self._foreign: set[str] = set()  # the names that it takes from installed code
        self._names = {name for code in nested(function.__code__) for name in code.co_names}
        scopes, steps = {"cell": cells, "global": function.__globals__}, _steps(function.__code__)
        for i, step in enumerate(steps):
            name, scope = step.argval, SCOPES.get(step.opname)
            if step.opname in ATTRIBUTE and OUTSIDE_ANYWHERE.fullmatch(name):
                self._foreign.add(name)
            elif step.opname == "IMPORT_NAME":
                level, names = steps[i - 2].argval, steps[i - 1].argval or ()
                self._import("." * level + name, function.__globals__.get("__package__"), names)
            elif scope and name in scopes[scope] and name != "__name__":
                self._follow(f"{scope} {name}", scopes[scope][name], *_attributes(steps, i))
            elif scope == "global":  # built in
                self._foreign.add(name)
        opens = [i for i, s in enumerate(steps) if s.opcode in dis.hasname and s.argval == "open"]
        if opens and all(_opens_to_write(steps, i) for i in opens):
            self._foreign.discard("open")
        outside = filter(OUTSIDE.fullmatch, self._foreign)
        self.unseen.update(f"what {function.__name__} gets from `{name}`" for name in outside)

    def _follow(self, label: str, value: Any, *attributes: str) -> None:
        if not isinstance(value, ModuleType):
            if callable(value) and installed_name(value):
                self._foreign.add(value.__name__)
        elif package(value.__name__):
            self._foreign.update(attributes)
        elif attributes and hasattr(value, name := attributes[0]):
            return self._follow(f"{label}.{name}", getattr(value, name), *attributes[1:])
        self.values[label] = value

    def _import(self, name: str, parent: str | None, names: tuple[str, ...]) -> None:
        try:
            name = resolve_name(name, parent)
            module = package(name) or __import__(name, fromlist=names)
        except Exception:
            self.unseen.add(f"the module {name}, which cannot be imported")
            return
        if isinstance(module, str):  # what is done with a local name is not followed
            self._foreign.update(names or self._names)
        if not names:
            self._follow(f"import {name}", module)
        for each in names:
            self._follow(f"import {name}", module, each)


def _attributes(steps: list[dis.Instruction], i: int) -> Iterator[str]:
    """Those that follow the name at step i, as "linalg" and "norm" follow np."""
    return (step.argval for step in takewhile(lambda s: s.opname in ATTRIBUTE, steps[i + 1 :]))
