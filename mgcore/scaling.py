"""A critical point from finite games alone, by finite-size scaling.

Past the transition the ground state has H = 0. In a finite game that happens with a chance
that rises smoothly with the number of agents, over a window that shrinks as 1/√P.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mgcore import checks
from mgcore.results import Estimate, bell


class Crossing(NamedTuple):
    """Where a chance passes ½, the standard error of that, and the width of its rise."""

    value: float
    error: float
    width: float


def _columns(least: int, **named: Any) -> list[np.ndarray]:
    arrays = [checks.numbers(name, value) for name, value in named.items()]
    if (
        len({array.shape for array in arrays}) > 1
        or arrays[0].ndim != 1
        or len(set(arrays[0])) < least
    ):
        raise ValueError(
            f"{', '.join(named)} must be lists of one length, with at least {least} distinct "
            f"values in the first, got shapes {[array.shape for array in arrays]}"
        )
    return arrays


def crossing(x: Any, hits: Any, trials: Any) -> Crossing:
    """Fit Φ((x − value)/width) to `hits` out of `trials` at each x, by maximum likelihood."""
    x, hits, trials = _columns(2, x=x, hits=hits, trials=trials)
    if np.any((hits < 0) | (hits > trials) | (trials <= 0)):
        raise ValueError(f"hits must lie from 0 to trials, got {hits} of {trials}")
    if len(set(x[(hits > 0) & (hits < trials)])) < 2:
        raise ValueError(f"hits must be neither 0 nor all trials at two values of x, got {hits}")
    design, fit = np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std()]), np.zeros(2)
    for _ in range(100):  # Fisher scoring
        z = (design @ fit).clip(-8, 8)
        slope, variance = bell(z), ndtr(z) * ndtr(-z)
        covariance = np.linalg.inv(design.T * (trials * slope**2 / variance) @ design)
        step = covariance @ design.T @ ((hits - trials * ndtr(z)) * slope / variance)
        fit += step
        if np.abs(step).max() < 1e-10 < abs(fit[1]):
            width = x.std() / fit[1]
            gradient = width * np.array([-1, fit[0] / fit[1]])
            error = np.sqrt(gradient @ covariance @ gradient)
            return Crossing(float(x.mean() - fit[0] * width), float(error), float(width))
    raise checks.ConvergenceError("the hits do not rise or fall steadily with x")


def extrapolate(P: Any, values: Any, errors: Any, power: float = 1.0) -> Estimate:
    """The limit of a weighted straight line in 1/P^power. A poor fit widens its error."""
    P, values, errors = _columns(3, P=P, values=values, errors=errors)
    if min(P.min(), errors.min()) <= 0:
        raise ValueError(f"P and errors must be positive, got {P} and {errors}")
    x = P ** -checks.number("power", power, 0.01, 10)
    line, covariance = np.polyfit(x, values, 1, w=1 / errors, cov="unscaled")
    misfit = np.sum(((np.polyval(line, x) - values) / errors) ** 2) / (len(P) - 2)
    return Estimate(float(line[1]), float(np.sqrt(covariance[1, 1] * max(misfit, 1))))


def limit(scan: Any, power: float = 1.0) -> Estimate:
    """The critical n_s, from a table with the columns P, n_s, samples and zeros (of H)."""
    if not {"P", "n_s", "samples", "zeros"} <= set(getattr(scan, "columns", ())):
        raise TypeError(f"scan must be a table of P, n_s, samples and zeros, got {scan!r}")
    fits = {P: crossing(own.n_s, own.zeros, own.samples) for P, own in scan.groupby("P")}
    values, errors, _ = np.reshape(list(fits.values()), (-1, 3)).T
    return extrapolate(list(fits), values, errors, power)
