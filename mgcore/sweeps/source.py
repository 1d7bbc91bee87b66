"""Digests of a function's code: as it was written, and as it was compiled."""

from __future__ import annotations
import __future__

import ast
import linecache
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any

from mgcore.sweeps.origin import digest

_written: dict[str, str] = {}  # by `compiled`; it outlasts an edit of the file


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def _constant(value: Any) -> Any:
    if isinstance(value, frozenset):
        return {"set": sorted(map(repr, value))}
    if isinstance(value, tuple):
        return list(map(_constant, value))
    return compiled(value) if isinstance(value, CodeType) else repr(value)


def compiled(code: CodeType) -> str:
    """A digest of the code that runs. It differs between versions of Python."""
    names = "code exceptiontable consts names varnames freevars cellvars qualname flags"
    names += " argcount posonlyargcount kwonlyargcount"
    parts = [_constant(getattr(code, f"co_{name}")) for name in names.split()]
    return digest([sys.implementation.cache_tag, parts])


def _syntax(node: Any) -> Any:
    """A syntax tree without its empty parts, which are what versions of Python differ in."""
    if isinstance(node, list):
        return list(map(_syntax, node))
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.JoinedStr):
        return ["f", _syntax([part for part in node.values if getattr(part, "value", 0) != ""])]
    parts = {name: _syntax(part) for name, part in ast.iter_fields(node) if part not in (None, [])}
    return [type(node).__name__, parts]


@lru_cache(64)
def _definitions(text: str, flags: int) -> dict[str, ast.AST]:
    """Each function in a file or a cell, under the digest of what it compiles to."""
    found: dict[str, ast.AST] = {}
    nodes: dict[tuple[int, str], ast.AST] = {}
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
        for spare, node in enumerate(ast.walk(tree), text.count("\n") + 2):
            if isinstance(node, ast.Lambda):  # several may share a line, so each gets its own
                ast.increment_lineno(node, spare - node.lineno)
                nodes[spare, "<lambda>"] = node
            elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                nodes[[*node.decorator_list, node][0].lineno, node.name] = node
        # A notebook compiles each statement alone, and that gives other bytecode.
        for body in (tree.body, *([statement] for statement in tree.body)):
            whole = compile(ast.Module(body, []), "", "exec", flags, dont_inherit=True)
            for code in nested(whole):
                if (key := (code.co_firstlineno, code.co_name)) in nodes:
                    found[compiled(code)] = nodes[key]
    return found


def written(code: CodeType) -> str:
    """A digest of the source, which is the same in any Python and ignores comments and layout.

    A file may have been edited since it was imported. So source counts only if it compiles to
    this very code. Without such source, the digest is that of `compiled`.
    """
    running = compiled(code)
    if running not in _written:
        linecache.checkcache(code.co_filename)
        flags = code.co_flags & __future__.annotations.compiler_flag
        text = "".join(linecache.getlines(code.co_filename))
        if node := _definitions(text, flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT).get(running):
            _written[running] = digest(_syntax(node))
    return _written.get(running, running)
