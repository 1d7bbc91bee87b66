"""Runs in the browser's Python: advice on a number, a function or words typed as on paper.

It only advises. A cell runs, or fails, exactly as it would in any other Jupyter.
"""

from __future__ import annotations

import ast
import keyword
import re
import sys
import traceback
import unicodedata
import warnings
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from typing import Any

NUMBER = r"(?<![\w.])(?:\d+\.?\d*|\.\d+)"
START, END = r"(?<![\w.,])", r"(?![\w.]|,\d)"
# Where a student gives an answer, without the remark or the exercise's name that follows it.
# A `check` is ours only if it is given a key, and every key begins with "Wz".
ANSWER = re.compile(
    r"""^[ \t]*(?:my_answer[ \t]*=(?!=)(?P<named>[^#\n]*)"""
    r"""|check(?:_exercise|(?=.*["']Wz))\("""
    r"""(?P<given>[^#\n]*),[ ]*["'][^"'\n]*["'][ ]*\))""",
    re.MULTILINE,
)
SIGNS = str.maketrans(
    dict.fromkeys("−‐‑‒–—―﹣－˗➖", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("。٫", ".")
    | {"×": "*", "⋅": "*", "÷": "/", "⁄": "/", "∕": "/", "٪": "%", "’": "'"}
)
PLAIN = "Python reads only the keyboard's own digits, signs and spaces."
POINT = "Python's decimal mark is a point, and a comma separates values."
GROUPS = "Python takes no separator between thousands."
POWER = "Python writes a power with two stars, and ^ means something else."
ALONE = "Python takes the number alone."
LAST_RESORT = (
    "Write one number, such as -1.5, or a formula, such as "
    "2 * np.sqrt(3) / 5. Leave out words, units and signs such as ±."
)
WORDS = (
    "If these are words, they go in a text cell, such as “Your reasoning” below an exercise. "
    "In a cell of code, begin their line with #."
)
WORD = r"[^\W\d_]+"
STATEMENT = re.compile(
    r"\s*(import|from|print|def|class|return|else|pip)\b|.*\b(np|mg|plt)\b"
)
# Names that are meant to hold two values
PAIRS = re.compile("shape|size|dim|lim|range|bounds|pair|interval")


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(SIGNS)


def _plain(sign: re.Match[str]) -> str:
    if sign[0].isdecimal():
        return str(int(sign[0]))
    return sign[0] if sign[0].isalpha() else _normal(sign[0])


def _fraction(parts: re.Match[str]) -> str:
    whole, fraction = parts[1], _normal(parts[2])
    return f"({whole} + {fraction})" if whole else f"({fraction})"


def _ungrouped(number: re.Match[str]) -> str:
    return re.sub(r"\D", "", number[1]) + (number[2] or "").replace(",", ".")


def _share(percentage: re.Match[str]) -> str:
    return f"{Decimal(percentage[1]).scaleb(-2).normalize():f}"


# In order: what was typed, what Python wants in its place, and why.
REPAIRS: list[tuple[str, str | Callable[[re.Match[str]], str], str]] = [
    (r"(\d*) ?([¼-¾⅐-⅞])", _fraction, "Python writes a fraction with a slash."),
    (
        r"[⁻⁰¹²³⁴-⁹]+",
        lambda power: f"**{_normal(power[0])}",
        "Python writes a power with two stars.",
    ),
    (r"(?<=\d) ?[x·] ?(?=10(\^|\*\*))", "*", "Python multiplies with a star."),
    (
        r"(?<=\d)·(?=\d)",
        ".",
        "Python's decimal mark is a point, and it multiplies with a star.",
    ),
    (r"[^\0-\x7f]", _plain, PLAIN),
    (
        r"^None ?(?=[-\d.])|(?<=\d) ?None$",
        "",
        "The number takes the place of None.",
    ),
    (r"^[=≈$ ]+|^~(?= ?-?\d*[.,]\d)|\$$| ?(±|\+/-).*", "", ALONE),
    (
        START + r"(\d+) (\d+/\d+)",
        _fraction,
        "Python needs a plus before the fraction.",
    ),
    (START + r"([1-9]\d{0,2}(?:[ ']\d{3})+)([.,]\d+)?" + END, _ungrouped, GROUPS),
    (
        START
        + r"([1-9]\d{0,2}(?:,\d{3})+(?=\.\d)|[1-9]\d{0,2}(?:,\d{3}){2,})(\.\d+)?"
        + END,
        _ungrouped,
        GROUPS,
    ),
    (
        START
        + r"([1-9]\d{0,2}(?:\.\d{3})+(?=,\d)|[1-9]\d{0,2}(?:\.\d{3}){2,})(,\d+)?"
        + END,
        _ungrouped,
        GROUPS,
    ),
    (START + r"(\d+) ?, ?(\d+(?:[eE][-+]?\d+)?)" + END, r"\1.\2", POINT),
    (r"(?<=\d)(\.\d+)[.,]$", r"\1", ALONE),
    (
        START + r"(?<![eE][-+])0+(?=[1-9]\d*" + END + ")",
        "",
        "Python takes no zero before a whole number.",
    ),
    (f"({NUMBER}) ?%(?! *[-\\w(.])", _share, "Python has no sign for per cent."),
    (r"\^", "**", POWER),
]


def _parsed(source: str, mode: str = "eval") -> ast.AST | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source.strip(), mode=mode)
    except (SyntaxError, ValueError):
        return None


def _repaired(typed: str) -> str | None:
    """What to write instead, and why, if the repairs turn it into Python."""
    if re.search(r"""\"|(?<!\d)'""", typed):  # text is not to be repaired
        return None
    text, reasons = typed, []
    for pattern, replacement, reason in REPAIRS:
        # Between the arguments of a call, a comma is meant.
        if reason in (POINT, GROUPS) and re.search(r"[\w\]]\(|\[", text):
            continue
        text, before = re.sub(pattern, replacement, text).strip(), text
        if text != before and reason not in reasons:
            reasons.append(reason)
    if not reasons or not _parsed(text):
        return None
    if POINT in reasons and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        reasons.append(f"If you meant thousands, write {text.replace('.', '')}.")
    return " ".join([f"Write {text} instead of {typed}.", *reasons])


def advice_on_answer(cell: str) -> str | None:
    """For an answer that is valid Python, but hardly what was meant: 2,5 or 2^3."""
    for place in ANSWER.finditer(cell):
        if advice := _repaired(place[place.lastgroup or 0].strip()):
            return advice
    return None


def advice_on_comma(tree: ast.AST, cell: str) -> str | None:
    """For alpha = 1,5 in any cell. Two values that are meant have brackets, or a space."""
    for node in ast.walk(tree):
        if not isinstance(node, ast.Assign | ast.AugAssign | ast.Expr):
            continue
        target = node.targets[0] if isinstance(node, ast.Assign) else node
        if not isinstance(node.value, ast.Tuple) or isinstance(
            target, ast.Tuple | ast.List
        ):
            continue
        parts = [
            ast.get_source_segment(cell, part) or "" for part in node.value.elts
        ]
        typed = ast.get_source_segment(cell, node.value) or ""
        if typed != ",".join(parts) or PAIRS.search(getattr(target, "id", "")):
            continue
        first = re.search(r"-?(?<![\w.])[\d.]+$", parts[0])
        last = re.match(r"[\d.]+", parts[-1])
        number = first and last and ",".join([first[0], *parts[1:-1], last[0]])
        if number and (advice := _repaired(number)):
            return f"{advice} If you meant {len(parts)} values, put a space after the comma."
    return None


def is_prose(line: str) -> bool:
    """Whether a line that has failed is a sentence. In code, two names never stand side by side."""
    line = re.sub(r"""#.*|"[^"]*"|(?<!\w)'[^']*'""", "", line).strip()
    neighbours = re.findall(rf"(?<![\w.])(?=({WORD}) +({WORD})\b)", line)
    pairs = sum(not any(map(keyword.iskeyword, pair)) for pair in neighbours)
    if STATEMENT.match(line):
        return pairs > 2
    has_code = re.search(r"[=(\[]|:$", line)
    return pairs > 1 or (
        not has_code and bool(pairs or (neighbours and line[0].isupper()))
    )


def advice_on_name(name: str, line: str) -> str | None:
    """For sqrt(101), or for a sentence that happens to be Python, such as: it is zero."""
    if re.fullmatch(rf"{name}(( +(is|in|not|and|or))+ +[-\w.]+)+", line):
        return WORDS
    meant = "log" if name == "ln" else name
    if not (meant in ("pi", "e", "inf") or re.search(rf"\b{name} *\(", line)):
        return None
    for short, module in {"np": "numpy", "mg": "mgcore"}.items():
        if meant in import_module(module).__all__:
            return (
                f"If you meant {module}'s, write {short}.{meant} instead of {name}."
            )
    return None


def advice_on_error(line: str, message: str) -> str:
    """What to say of a syntax error in this line, in place of Python's message."""
    answer = ANSWER.match(line)
    place = answer or re.match(r"\s*\w+ *=(?P<value>[^#\n]*)", line)
    typed = (
        place[place.lastgroup or 0] if place else line.partition("#")[0]
    ).strip()
    if _parsed(typed, "exec") and typed and not is_prose(line):
        return message  # the fault is not in the number
    if repaired := _repaired(typed):
        return repaired
    advice = [LAST_RESORT] * bool(answer) + [WORDS] * is_prose(line)
    return f"{message.rstrip('.')}. {' '.join(advice)}" if advice else message


def _before_cell(info: Any) -> None:
    cell = info.raw_cell.strip()
    tree = _parsed(cell, "exec")
    if tree and (advice := advice_on_answer(cell) or advice_on_comma(tree, cell)):
        print(advice, file=sys.stderr)


def _after_error(
    shell: Any, kind: Any, error: SyntaxError | NameError, *_: Any, **__: Any
) -> None:
    if isinstance(error, SyntaxError):
        error.msg = advice_on_error(error.text or "", error.msg)
    else:
        line = traceback.extract_tb(error.__traceback__)[-1].line or ""
        if error.name and (advice := advice_on_name(error.name, line)):
            error.add_note(advice)
    shell.showtraceback()


def load_ipython_extension(shell: Any) -> None:
    shell.events.register("pre_run_cell", _before_cell)
    shell.set_custom_exc((SyntaxError, NameError), _after_error)
