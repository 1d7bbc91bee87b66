"""Incentives: a number, or a continuous law w(ε) from which each agent draws its own."""

import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.copies import private_copy
from mgcore.identity import identify

LARGEST = 1e9


@dataclass(frozen=True)
class Spread:
    """A continuous SciPy distribution, of either interface.

    Two are equal, and so share cached results, only if they are certainly the same law.
    """

    law: Any = field(compare=False)
    quantiles: tuple[float, ...] = field(init=False)
    identity: str = field(init=False)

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
        if self.is_named:
            object.__setattr__(self, "identity", repr(self))
            return
        # A copy, so that a later change of the user's does not reach it.
        object.__setattr__(self, "law", private_copy(self.law))
        digest, unseen = identify(self.law)
        object.__setattr__(self, "identity", uuid.uuid4().hex if unseen else digest)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "identity" not in state:  # as release 0.2 pickled it
            self.__post_init__()

    @property
    def is_named(self) -> bool:
        """Whether it is one of SciPy's own families, which a name and parameters fix."""
        from scipy import stats

        family = getattr(self.law, "dist", None)
        name = str(getattr(family, "name", ""))
        return family is not None and type(family) is type(getattr(stats, name, None))

    @property
    def width(self) -> float:
        """About the distance between the quartiles."""
        return self.quantiles[192] - self.quantiles[64]

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return (self.law.ppf if hasattr(self.law, "ppf") else self.law.icdf)(level)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """The law's own, or else its quantiles inverted by bisection."""
        if hasattr(self.law, "cdf"):
            return self.law.cdf(x)
        level = np.full(x.shape, 0.5)
        for step in 0.5 ** np.arange(2, 53):
            level += np.where(self.quantile(level) < x, step, -step)
        return level

    def __repr__(self) -> str:
        return describe(self.law)


def describe(law: Any) -> str:
    """A distribution's family and parameters, as far as it shows them."""
    if not hasattr(law, "dist"):
        return type(law).__name__ if hasattr(law, "ppf") else str(law)
    arguments = [*map(str, law.args), *(f"{k}={v}" for k, v in law.kwds.items())]
    return f"{law.dist.name}({', '.join(arguments)})"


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
        return (incentive(value),) * S
    if len(entries) != S:
        raise ValueError(
            f"epsilon must be one value, or one for each of the S = {S} strategies, got {entries}"
        )
    return tuple(map(incentive, entries))


def sample(value: Incentive, size: int, rng: np.random.Generator) -> np.ndarray:
    if isinstance(value, Spread):
        return value.quantile(rng.uniform(1e-16, 1, size))
    return np.full(size, value)
