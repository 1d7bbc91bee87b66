"""The projection of S options that are all alike, by one-dimensional integrals.

Take a standard normals. Their mean is independent of their deviations from it. Whether all
a are in use depends on the deviations alone, through W_a(y) = P(Σ (z − min z) < y), where
y = stiffness/noise. Whether the others stay unused depends on the mean alone. W_a, and
V_a = E[Σ deviation²; the same event], are tabulated once from

    W_a' = g_a W_(a−1),   V_a' = g_a (V_(a−1) + y² W_(a−1) / (a (a − 1))),

where g_a is a times the normal density of variance a (a − 1).
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import comb, erfcx, log_ndtr

from mgcore.game import MAX_OPTIONS
from mgcore.results import bell
from mgcore.theory.numerics import panels
from mgcore.theory.numerics.pulls import REACH
from mgcore.theory.numerics.two_options import Statistics

# W_a grows like y^(a−1) and is multiplied by large binomials: it needs relative accuracy.
EDGES = np.append(0, np.geomspace(1e-6, 12 * MAX_OPTIONS, 160))
DEGREES = np.arange(panels.ORDER)


@cache
def _table() -> np.ndarray:
    """Chebyshev coefficients of W and V, of shape (a − 1, panel, 2, degree)."""
    y, weights = panels.gauss(EDGES[:-1], EDGES[1:])
    primitives = legendre.legint(panels.TO_COEFFICIENTS, lbnd=-1, axis=1)
    running = legendre.legval(panels.NODES, primitives.T)

    def integral(values: np.ndarray) -> np.ndarray:
        before = np.append(0, np.cumsum((values * weights).sum(axis=1))[:-1])
        return before[:, None] + values @ running * np.diff(EDGES)[:, None] / 2

    rows = [(np.ones_like(y), np.zeros_like(y))]
    for a in range(2, MAX_OPTIONS + 1):
        W, V = rows[-1]
        width = np.sqrt(a * (a - 1))
        g = a * bell(y / width) / width
        rows.append((integral(g * W), integral(g * (V + (y / width) ** 2 * W))))
    fit = np.linalg.inv(chebyshev.chebvander(panels.NODES, panels.ORDER - 1)).T
    return np.ascontiguousarray((np.array(rows) @ fit).swapaxes(1, 2))


def _lookup(y: np.ndarray, S: int) -> np.ndarray:
    """W_a(y) and V_a(y), of shape (2, a − 1, point). `y` has one row, or one for each a."""
    y = np.minimum(y, EDGES[-1])
    panel = EDGES[1:-1].searchsorted(y)
    low = EDGES[panel]
    angle = np.arccos(2 * (y - low) / (EDGES[panel + 1] - low) - 1)
    basis = np.cos(angle[..., None] * DEGREES)
    return np.einsum("apkd,apd->kap", _table()[np.arange(S)[:, None], panel], basis)


@cache
def _constants(S: int) -> tuple[np.ndarray, ...]:
    """For a = 1…S: a, its number of subsets, and how far its integrand reaches. Then the nodes
    and weights of two Gauss rules on [0, 1]: for agents who always trade, and for the others.
    """
    a = np.arange(1.0, S + 1)
    ways = comb(S, a)
    reach = np.sqrt(2 * (np.log(ways) + 36) / a)
    rules = [
        legendre.leggauss(int(size + slope * np.sqrt(S))) for size, slope in ((30, 22), (28, 7))
    ]
    return a, ways, reach, *(part for x, w in rules for part in ((x + 1) / 2, w / 2))


def statistics(y: float, threshold: float, S: int) -> Statistics:
    """The means of Σ f², of the free count and of Σ f, and P(a options in use) for a = 0…S.

    `threshold` is the floor's height above the options' centre, in units of their noise.
    """
    a, ways, reach, nodes, weights, idle_nodes, idle_weights = _constants(S)
    column = a[:, None]
    phi = np.zeros(S + 1)
    square = free = trade = 0.0

    # Agents who always trade, integrated over v = level + y/S.
    lag = y / a - y / S
    low, high = max(threshold + y / S, -REACH / S**0.5), (reach - lag).max()
    if low < high:
        v = low + (high - low) * nodes
        exponent = (S - column) * log_ndtr(v - y / S) - column / 2 * (v + lag[:, None]) ** 2
        chance = np.exp(exponent) @ weights * (ways * np.sqrt(a * ((high - low) ** 2 / 2 / np.pi)))
        W, V = _lookup(np.array([[y]]), S)[..., 0] * chance
        phi[1:] = W
        square, free, trade = (W / a + V / y**2).sum(), W @ (a - 1), W.sum()

    # Agents at the floor, integrated over t = y Σ f.
    if threshold > 4 * REACH:
        phi[0] = 1.0
    elif threshold > -y - REACH:
        stays_out = log_ndtr(threshold)
        phi[0] = np.exp(S * stays_out)
        # The mean height above the floor of an option in use; t lies near a times that.
        excess = np.sqrt(2 / np.pi) / erfcx(max(threshold, -30) / np.sqrt(2)) - threshold
        start = np.minimum(np.maximum(a * excess - REACH * np.sqrt(a), 0), y)
        length = np.minimum(a * excess + REACH * np.sqrt(a), y) - start
        t = start[:, None] + length[:, None] * idle_nodes
        density = np.exp((S - column) * stays_out - (t + column * threshold) ** 2 / (2 * column))
        density *= (ways * length / np.sqrt(2 * np.pi * a))[:, None] * idle_weights
        # Where y cuts every window short, all a share one set of nodes.
        shared = length[0] == y
        W, V = _lookup(t[:1] if shared else t, S) * density
        idle = W.sum(axis=1)
        phi[1:] += idle
        square += (W * t * t / column + V).sum() / y**2
        free += idle @ a
        trade += (W * t).sum() / y
    return (square, free, trade), phi.tolist()
