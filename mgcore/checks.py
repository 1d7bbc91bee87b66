"""Argument checks. Each returns the value in its plain Python type, or raises."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mgcore import machine

Kind = TypeVar("Kind")
Arguments = ParamSpec("Arguments")
Seed = int | np.random.Generator | np.random.SeedSequence | None
RANDOM_CHOICE = 1e100  # a temperature beside which every score is lost in rounding


class ConvergenceError(RuntimeError):
    """A numerical method did not reach its stated accuracy, so it gives no result."""


class TooLargeError(ValueError, MemoryError):
    """A job was refused, before it began, because it would not fit in memory."""


class UnsettledWarning(UserWarning):
    """A simulation was still drifting while it was being measured."""


class SetupWarning(UserWarning):
    """A finite game ran as it was given, but that is probably not what was meant."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's code that called the library."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("mgcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def no_memory(keywords: Mapping[str, Any]) -> None:
    """Courses speak of a memory M, which here is a number of patterns and a kind of history."""
    for name in {"memory", "M"} & keywords.keys():
        raise TypeError(
            f"there is no argument {name}: a memory of M rounds gives P = 2**M patterns. For the "
            'classic game, call simulate(canonical(2**M / N), N, "online", payoff="sign", '
            'history="real")'
        )


def explains_memory(function: Callable[Arguments, Kind]) -> Callable[Arguments, Kind]:
    @wraps(function)
    def explaining(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Kind:
        no_memory(keywords)
        return function(*arguments, **keywords)

    return explaining


def _scalar(name: str, value: Any, wanted: str) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {wanted}, got {value!r}")
    return value


def number(name: str, value: Any, low: float, high: float) -> float:
    wanted = f"a number from {low:g} to {high:g}"
    value = _scalar(name, value, wanted)
    if not low <= value <= high:
        raise ValueError(f"{name} must be {wanted}, got {value}")
    return float(value)


def count(name: str, value: Any, low: int, high: float = 1e15) -> int:
    wanted = f"a whole number from {low} to {high:g}"
    value = _scalar(name, value, wanted)
    if not low <= value <= high or value != math.floor(value):
        raise ValueError(f"{name} must be {wanted}, got {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def one_of(name: str, value: Any, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be {' or '.join(map(repr, allowed))}, got {value!r}")
    return value


def instance(name: str, value: Any, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {value!r}")
    return value


def function(name: str, value: Any) -> Callable[..., Any]:
    if not callable(value):
        raise TypeError(f"{name} must be a function, got {value!r}")
    return value


def takes(function: Any, name: str) -> bool:
    try:
        return callable(function) and name in inspect.signature(function).parameters
    except ValueError:  # some compiled functions have no signature
        return False


def producers(n_p: Any) -> float:
    n_p = number("n_p", n_p, 0, 1e3)
    if 0 < n_p < 1e-6:
        raise ValueError(f"n_p must be 0, or a number from 1e-06 to 1000, got {n_p}")
    return n_p


def bias(value: Any) -> float:
    return number("bias", value, -1e18, 1e18)


def temperature(value: Any) -> float:
    return number("temperature", value, 0, 1e18)


def temperatures(value: Any, choose: Sequence[bool]) -> tuple[float, ...]:
    """One for each group of a game in play, where infinity means random choice."""

    def check(_: str, T: Any) -> float:
        return RANDOM_CHOICE if np.array_equal(T, np.inf) else temperature(T)

    return tuple(per_group("temperature", value, choose, check))


def per_group(name: str, value: Any, choose: Sequence[bool], check: Callable[..., Any]) -> list:
    """A checked entry for each group. One for a group that cannot `choose` does nothing."""
    entries = list(value) if is_list(value) else [value] * len(choose)
    if len(entries) != len(choose):
        raise ValueError(
            f"{name} must be one value, or one for each of the {len(choose)} groups, producers "
            f"included, got {entries}"
        )
    entries = [check(name, entry) for entry in entries]
    unused = [k for k, entry in enumerate(entries) if not choose[k] and entry not in (None, 0)]
    if unused and (is_list(value) or not any(choose)):
        reason = "its agents have one strategy and may not abstain, so they have no choice"
        warn(f"{name} does nothing for group {unused[0]}: {reason}.", SetupWarning)
    return entries


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def listed(value: Any) -> list[Any]:
    """A list of the entries, where a single value counts as one entry."""
    return list(value) if is_list(value) else [value]


def indices(name: str, value: Any, size: int) -> tuple[int, ...]:
    """Distinct indices below `size`, in the order given."""
    found = tuple(count(f"each of {name}", entry, 0, size - 1) for entry in listed(value))
    if len(set(found)) < len(found):
        raise ValueError(f"{name} must not repeat an index, got {list(found)}")
    return found


def numbers(name: str, value: Any) -> np.ndarray:
    """An array of finite floats."""
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or an array of numbers, got {value!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {value!r}")
    return array.astype(float)


def entropy(rng: Any) -> int:
    """The integer from which all of a call's random streams derive."""
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**63))
    if isinstance(rng, np.random.SeedSequence):
        return int(rng.generate_state(1, np.uint64)[0])
    if rng is None:
        return int(np.random.default_rng().integers(2**63))
    wanted = "a whole number from 0 up, a NumPy Generator or None"
    seed = _scalar("rng", rng, wanted)
    if seed < 0 or not (isinstance(seed, Integral) or float(seed).is_integer()):
        raise ValueError(f"rng must be {wanted}, got {seed}")
    return int(seed)


def stream(seed: int, *path: int) -> np.random.Generator:
    """The independent generator at `path` under `seed`."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))


def memory(job: str, size: float, remedy: str) -> float:
    """Refuse a job of `size` bytes that would not fit. Return the bytes left over."""
    free = machine.free_memory()
    if size > free:
        raise TooLargeError(
            f"{job} would need about {size / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:.1f} GB is free for this process. {remedy}"
        )
    return free - size
