"""Incentives: a number, or a continuous law w(ε) from which each agent draws its own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mgcore import checks

LARGEST = 1e9


@dataclass(frozen=True)
class Spread:
    """A continuous SciPy distribution, of either interface, compared by its quantiles."""

    law: Any = field(compare=False)
    quantiles: tuple[float, ...] = field(init=False)

    def __post_init__(self) -> None:
        try:
            found = np.asarray(self.quantile(np.linspace(0, 1, 259)[1:-1]), float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"epsilon must be a distribution with its parameters: {error}"
            ) from None
        if found.shape != (257,) or not np.isfinite(found).all() or np.any(np.diff(found) <= 0):
            raise ValueError(
                "epsilon must be a continuous distribution of one variable with valid "
                f"parameters, got {self.law!r}"
            )
        object.__setattr__(self, "quantiles", tuple(found.tolist()))

    @property
    def width(self) -> float:
        """About the distance between the quartiles."""
        return self.quantiles[192] - self.quantiles[64]

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return (self.law.ppf if hasattr(self.law, "ppf") else self.law.icdf)(level)

    def __repr__(self) -> str:
        if not hasattr(self.law, "dist"):
            return type(self.law).__name__ if hasattr(self.law, "ppf") else str(self.law)
        arguments = [*map(str, self.law.args), *(f"{k}={v}" for k, v in self.law.kwds.items())]
        return f"{self.law.dist.name}({', '.join(arguments)})"


Incentive = float | Spread


def incentive(value: Any) -> Incentive:
    if isinstance(value, Spread):
        return value
    if hasattr(value, "pdf") and (hasattr(value, "ppf") or hasattr(value, "icdf")):
        return Spread(value)
    if hasattr(value, "pmf"):
        raise TypeError(
            f"epsilon must be a continuous distribution, got {value!r}; "
            "for a discrete law, give each value a Group of its own"
        )
    return checks.number("epsilon", value, -LARGEST, LARGEST) + 0.0  # no negative zero


def per_strategy(value: Any, S: int) -> tuple[Incentive, ...]:
    """One incentive for each of S strategies, from a single one or a list."""
    entries = checks.listed(value)
    if not checks.is_list(value):
        entries *= S
    if len(entries) != S:
        raise ValueError(
            f"epsilon must be one value, or one for each of the S = {S} strategies, got {entries}"
        )
    return tuple(map(incentive, entries))


def sample(value: Incentive, size: int, rng: np.random.Generator) -> np.ndarray:
    if isinstance(value, Spread):
        return value.quantile(rng.uniform(1e-16, 1, size))
    return np.full(size, value)
