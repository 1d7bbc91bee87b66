"""The laws of the pulls: of one option, and of a menu's options together.

At the level u an option takes the frequency Y = max(x − u, 0) / stiffness. For a fixed incentive
its pull x is Gaussian. For a continuous law of incentives it is that law, smoothed by the
Gaussian. The integrals over a menu need the Laplace transforms of Y, at points p.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.special import erfcx, ndtr, roots_legendre

from mgcore import incentives
from mgcore.checks import ConvergenceError
from mgcore.game import Game, Menu, Option
from mgcore.incentives import Spread
from mgcore.results import bell
from mgcore.theory import projection
from mgcore.theory.numerics import panels
from mgcore.theory.numerics.panels import Density

REACH = 8.5  # standard deviations beyond which a Gaussian holds less than 1e-17
ROOT_2_PI = np.sqrt(2 * np.pi)
MASS_ERROR = 1e-13  # of the probability in one panel of a tabulated law
LONGEST = 2.0  # no inversion at a total frequency of 1 sees a frequency beyond this


_gauss = cache(roots_legendre)


def _rule(length: float, bells: float, p: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """A Gauss–Legendre rule: nodes y up to `length`, and their weights times yⁿ exp(−p y).

    The weights have the shape (n, node, p), each complex number as two floats.
    A product with these transforms a density that spans `bells` standard deviations, far
    faster than any other way. There is no rule if it would be too large for that.
    """
    size = 16 * int((length * abs(p[-1]) / 4 + 2 * bells) / 16 + 1.6)
    return _stored_rule(length, size, p.tobytes()) if size * len(p) <= 50_000 else None


@lru_cache(maxsize=32)
def _stored_rule(length: float, size: int, points: bytes) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = _gauss(size)
    y = (nodes + 1) * length / 2
    powers = weights * length / 2 * y ** np.arange(3)[:, None]
    return y, (powers[..., None] * _exponentials(y, np.frombuffer(points, complex))).view(float)


def _half_moments(b: np.ndarray) -> np.ndarray:
    """∫ tⁿ exp(−b t − t²/2) dt over t > 0, for n = 0, 1, 2 and Re b ≥ 0."""
    moments = np.empty((3, *b.shape), complex)
    far = b.real**2 + b.imag**2 > 81
    near = b[~far]
    zeroth = np.sqrt(np.pi / 2) * erfcx(near / np.sqrt(2))
    first = 1 - near * zeroth
    moments[:, ~far] = zeroth, first, zeroth - near * first
    # Far out that recurrence cancels, so take the ratios from its continued fraction.
    b = b[far]
    ratio = 14 / b
    for n in range(13, 1, -1):
        ratio = n / (b + ratio)
    first_ratio = 1 / (b + ratio)
    zeroth = 1 / (b + first_ratio)
    moments[:, far] = zeroth, zeroth * first_ratio, zeroth * first_ratio * ratio
    return moments


@dataclass(frozen=True)
class OptionLaw:
    """The pull x = centre + noise × z, with z standard normal. Here `noise` is the book's ς."""

    asset: int
    centre: float
    noise: float
    stiffness: float

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return bell((x - self.centre) / self.noise) / self.noise

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return ndtr((x - self.centre) / self.noise)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.centre + self.noise * rng.standard_normal(size)

    def support(self) -> tuple[float, float]:
        return self.centre - REACH * self.noise, self.centre + REACH * self.noise

    def edges(self) -> np.ndarray:
        """Levels between which nothing narrow can hide from a quadrature."""
        reach = REACH * self.noise
        return panels.lattice(np.array([self.centre]), 6 * self.noise, reach, reach)

    def onset(self, u: np.ndarray) -> np.ndarray:
        """The density of Y just above 0, its slope and its curvature, at each level."""
        s, z = self.noise / self.stiffness, (self.centre - u) / self.noise
        return bell(z) * np.array([np.full_like(z, 1 / s), z / s**2, (z * z - 1) / s**3])

    def transforms(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        """E[Yⁿ exp(−pY); Y > 0], of shape (n = 0…2, level, p). The levels ascend.

        Frequencies beyond LONGEST may be left out.
        """
        s, z = self.noise / self.stiffness, (self.centre - u) / self.noise
        found = np.zeros((3, len(u), len(p)), complex)
        # Below these levels the option is always used, and above them never.
        first, last = np.searchsorted(-z, [-REACH if 2 * REACH * s < LONGEST else -np.inf, REACH])
        if first:
            mean = s * z[:first, None]  # Y is a whole Gaussian, whose transform is known
            tilted = mean - p * s * s
            whole = _exponentials(mean[:, 0], p) * np.exp((p * s) ** 2 / 2)
            found[:, :first] = whole, whole * tilted, whole * (tilted * tilted + s * s)
        if last > first:
            # Rounded up to a power of √2, so that nearby noises share a rule.
            length = min(2 ** (np.ceil(2 * np.log2(2 * REACH * s)) / 2), LONGEST)
            if rule := _rule(length, length / s, p):
                y, weights = rule
                density = np.exp(-0.5 * (y / s - z[first:last, None]) ** 2) / (s * ROOT_2_PI)
                np.matmul(density, weights, out=found.view(float)[:, first:last])
            else:
                found[:, first:last] = self._by_error_function(z[first:last, None], p)
        return found

    def _by_error_function(self, z: np.ndarray, p: np.ndarray) -> np.ndarray:
        """The same transforms in closed form. Where Re b < 0, as the whole less the other side."""
        s = self.noise / self.stiffness
        b = p * s - z
        mirrored = b.real < 0
        moments = _half_moments(np.where(mirrored, -b, b)) * bell(z)
        if mirrored.any():
            whole = np.exp(((p * s) * (p * s / 2 - z))[mirrored])
            mean = -b[mirrored]
            lower = moments[:, mirrored]
            moments[:, mirrored] = (
                whole - lower[0],
                whole * mean + lower[1],
                whole * (mean * mean + 1) - lower[2],
            )
        return moments * np.array([1, s, s * s])[:, None, None]


@lru_cache(maxsize=64)
def _tabulated(spread: Spread) -> Density:
    """The density of −ε. Its panels close in on every jump, kink and pole."""
    tails = 10.0 ** np.arange(-14, -1, 2)
    # The odd levels keep a kink at a round quantile from hiding on an edge.
    levels = np.concatenate([tails, [0.1303, 0.4707, 0.8101], 1 - tails[::-1]])
    edges = np.unique(-spread.quantile(levels))
    finest = 1e-11 * spread.width

    def mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return spread.cdf(-low) - spread.cdf(-high)

    def resolved(low: np.ndarray, high: np.ndarray, series: np.ndarray) -> np.ndarray:
        width = high - low
        error = panels.tail(series) * width + np.abs(series[:, 0] * width - mass(low, high))
        return (error < MASS_ERROR) | (width < finest)

    def density(x: np.ndarray) -> np.ndarray:
        return np.nan_to_num(spread.law.pdf(-x), posinf=0)

    try:
        low, high, series = panels.refine(density, edges[:-1], edges[1:], resolved)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"the pdf and cdf of epsilon = {spread} do not agree to {MASS_ERROR:g}"
        ) from error
    series[:, 0] = mass(low, high) / (high - low)
    return Density(low, high, series)


@lru_cache(maxsize=64)
def _smoothed(spread: Spread, width: float) -> Density:
    """The density of −ε + width × z."""
    bare = _tabulated(spread)
    if width < 1e-12 * spread.width:
        return bare
    reach = REACH * width

    def density(x: np.ndarray) -> np.ndarray:
        near = bare.windows(x, -reach, np.full(len(x), 2 * reach), reach / 2)
        parts = (near.masses * bell(near.offsets / width)).sum(axis=1) / width
        return np.bincount(near.owner, parts, len(x))

    sharp = bare.sharp(4 * width)
    edges = np.union1d(
        bare.edges[~sharp], panels.lattice(bare.edges[sharp], 4 * width, reach, reach)
    )
    return Density(
        *panels.refine(
            density,
            edges[:-1],
            edges[1:],
            lambda low, high, series: panels.tail(series) * (high - low) < MASS_ERROR,
        )
    )


@dataclass(frozen=True)
class SpreadLaw(OptionLaw):
    """x = centre + noise × z − gain × ε, with ε drawn from `spread`."""

    spread: Spread
    gain: float

    @property
    def _table(self) -> Density:
        return _smoothed(self.spread, self.noise / self.gain)

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return self._table.pdf((x - self.centre) / self.gain) / self.gain

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self._table.cdf((x - self.centre) / self.gain)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return super().sample(size, rng) - self.gain * incentives.sample(self.spread, size, rng)

    def support(self) -> tuple[float, float]:
        low, high = self.centre + self.gain * self._table.edges[[0, -1]]
        return low, high

    def edges(self) -> np.ndarray:
        table, unit = self._table, self.stiffness / self.gain
        # A sharp feature of x is felt for two units of frequency below it.
        wakes = panels.lattice(table.edges[table.sharp(unit)], 2 * unit, 2 * unit, 0)
        return self.centre + self.gain * np.union1d(table.edges, wakes)

    def onset(self, u: np.ndarray) -> np.ndarray:
        units = (self.stiffness / self.gain) ** np.arange(1, 4)[:, None]
        return self._table.derivatives((u - self.centre) / self.gain) * units

    def transforms(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        """By one Gauss rule at the levels where the law is smooth, and piece by piece elsewhere."""
        rule = _rule(LONGEST, 16, p)
        if rule is None:
            return self._by_windows(u, p)
        table, unit, x = self._table, self.stiffness / self.gain, (u - self.centre) / self.gain
        sharp = table.edges[table.sharp(unit / 2)]
        smooth = sharp.searchsorted(x) == sharp.searchsorted(x + LONGEST * unit)
        found = np.empty((3, len(u), len(p)), complex)
        density = unit * table.pdf(x[smooth, None] + unit * rule[0])
        found[:, smooth] = (density @ rule[1]).view(complex)
        if not smooth.all():
            found[:, ~smooth] = self._by_windows(u[~smooth], p)
        return found

    def _by_windows(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        """Integrate from each level to the next, and hand the sums down from the top."""
        unit = self.stiffness / self.gain
        gaps = np.append(np.diff(u) / self.stiffness, np.inf)
        near = self._table.windows(
            (u - self.centre) / self.gain,
            0.0,
            unit * np.minimum(gaps, LONGEST),
            unit * 20 / np.abs(p).max(),
        )
        sums = np.zeros((len(u), 3, len(p)), complex)
        block = max(1, 20_000 // len(p))
        for first in range(0, len(near.owner), block):
            rows = slice(first, first + block)
            y = near.offsets[rows] / unit
            powers = near.masses[rows, None] * y[:, None] ** np.arange(3)[:, None]
            parts = (powers @ _exponentials(y, p).view(float)).view(complex)
            owners, starts = np.unique(near.owner[rows], return_index=True)
            sums[owners] += np.add.reduceat(parts, starts)
        for level in np.flatnonzero(gaps < LONGEST)[::-1]:
            gap = gaps[level]  # seen from this level, the next one's Y is larger by the gap
            shift = np.array([[1, 0, 0], [gap, 1, 0], [gap * gap, 2 * gap, 1]])
            sums[level] += (shift @ sums[level + 1]) * np.exp(-p * gap)
        return sums.swapaxes(0, 1)


def _exponentials(y: np.ndarray, p: np.ndarray) -> np.ndarray:
    """exp(−p y), with p along a new last axis."""
    return np.exp(-y[..., None] * p)


@dataclass(frozen=True)
class MenuLaw:
    """A menu's options in the stationary state. Velocities are measured from `origin`."""

    options: tuple[OptionLaw, ...]
    floor: float
    origin: float

    @classmethod
    def of(cls, game: Game, menu: Menu, noise: Sequence[float], slack: Sequence[float]) -> MenuLaw:
        """The law when each asset has √(c/α) = `noise` and 1/(1 + χ) = `slack`."""
        pulls = {}
        # Where χ diverges, the level is pinned to one mean more finely than floats resolve
        # elsewhere. So the origin is the mean of the option that holds the level highest.
        highest = 0.0 if menu.abstain else -np.inf, 0.0
        for option in dict.fromkeys(menu.options):
            asset, drawn = option.asset, isinstance(option.epsilon, Spread)
            fixed = Option(asset, 0.0) if drawn else option
            pulls[option] = mean, width, m = projection.pull(
                game, fixed, noise[asset], slack[asset]
            )
            if not drawn:
                highest = max(highest, (mean - REACH * width - m, mean))
        origin, laws = highest[1], dict[Option, OptionLaw]()
        for option, (mean, width, m) in pulls.items():
            asset, epsilon = option
            if isinstance(epsilon, Spread):
                gain = game.weights[asset] * game.alphas[asset]
                laws[option] = SpreadLaw(asset, -origin, width, m, epsilon, gain)
            else:
                laws[option] = OptionLaw(asset, mean - origin, width, m)
        floor = -origin if menu.abstain else -np.inf
        return cls(tuple(laws[option] for option in menu.options), floor, origin)

    @property
    def kinds(self) -> Counter[OptionLaw]:
        """The distinct options, and how many there are of each."""
        return Counter(self.options)

    def without(self, assets: np.ndarray) -> MenuLaw:
        """With the options on the assets flagged moved so far down that nobody uses them."""
        if not assets.any():
            return self
        options = (
            replace(o, centre=o.centre - 100 * o.noise) if assets[o.asset] else o
            for o in self.options
        )
        return replace(self, options=tuple(options))

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Frequencies, as (size, options)."""
        x = np.column_stack([option.sample(size, rng) for option in self.options])
        return projection.frequencies(x, np.array([o.stiffness for o in self.options]), self.floor)
