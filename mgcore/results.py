"""What all results share: a little statistics, a table that reads well, and a flat summary."""

import html
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

PICKLE_FORMAT = 2  # pickles that name none have format 1


class Estimate(NamedTuple):
    """A measured number and its standard error."""

    value: float
    error: float


def mean_and_error(samples: Any) -> tuple[np.ndarray, np.ndarray]:
    """Mean over the first axis, and its standard error: infinite if there is one sample."""
    samples = np.asarray(samples, float)
    mean = samples.mean(axis=0)
    if len(samples) == 1:
        return mean, np.full_like(mean, np.inf)
    return mean, samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def with_errors(pairs: Mapping[str, Any], shaped: Callable[[Any], Any]) -> dict[str, Any]:
    """The fields ``x`` and ``x_err``, from a mean and an error under each name x."""
    return {
        key: shaped(value)
        for name, pair in pairs.items()
        for key, value in zip((name, f"{name}_err"), pair)
    }


def bell(z: np.ndarray) -> np.ndarray:
    """The standard Gaussian density."""
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def usage(frequencies: np.ndarray) -> np.ndarray:
    """The fraction of agents who use exactly a options, from (agent, option) frequencies."""
    used = np.count_nonzero(frequencies, axis=1)
    return np.bincount(used, minlength=frequencies.shape[1] + 1) / len(frequencies)


def flatten(named: Mapping[str, Any]) -> dict[str, Any]:
    """Plain Python scalars, where entry i of an array `name` becomes ``name_i``."""
    flat = {}
    for name, value in named.items():
        for index, entry in np.ndenumerate(value):
            if (key := "_".join(map(str, (name, *index)))) in flat:
                raise ValueError(f"two results would both be called {key}")
            flat[key] = entry.item() if isinstance(entry, np.generic) else entry
    return flat


class Result:
    """Base of the frozen result classes. `headline` names the fields to show."""

    headline: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_format": PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (found := state.pop("_format", 1)) > PICKLE_FORMAT:
            raise ValueError(f"this result was pickled in format {found}, by a newer mgcore")
        if "_seed" in state:  # its name in release 0.2
            state["seed"] = state.pop("_seed")
        vars(self).update(state)
        for field in fields(self):  # type: ignore[arg-type]
            if not hasattr(self, field.name):  # it is newer than the pickle
                vars(self)[field.name] = None
        self.__post_init__()  # unpickled arrays are writeable

    def _shown(self) -> list[tuple[str, Any, Any]]:
        return [
            (name, getattr(self, name), getattr(self, f"{name}_err", None))
            for name in self.headline
            if getattr(self, name) is not None
        ]

    def summary(self) -> dict[str, Any]:
        """The headline numbers as scalars: ``phi_0``, ``phi_0_err``, ``phi_1`` and so on."""
        row = {}
        for name, value, error in self._shown():
            errors = {} if error is None else flatten({name: error})
            for key, entry in flatten({name: value}).items():
                row[key] = entry
                if errors:
                    row[f"{key}_err"] = errors[key]
        return row

    def _lines(self) -> list[tuple[str, str]]:
        def text(value: Any) -> str:
            if np.ndim(value):
                return "[" + ", ".join(map(text, value)) + "]"
            return f"{round(value, 9):.4g}" if isinstance(value, float) else str(value)

        return [
            (name, text(value) + ("" if error is None else f" ± {text(error)}"))
            for name, value, error in self._shown()
        ]

    def __repr__(self) -> str:
        lines = [f"  {name:<10} {text}" for name, text in self._lines()]
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{name}&emsp;</th><td>{html.escape(text)}</td></tr>"
            for name, text in self._lines()
        )
        return f"<table><tr><th colspan=2>{type(self).__name__}</th></tr>{rows}</table>"
