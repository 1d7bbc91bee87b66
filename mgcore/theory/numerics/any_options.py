"""The moments of any menu, and their derivatives, from one integral over the level u.

An agent's best gain, max Σ (x f − m f²/2), equals ∫ du min(T, 1) from the floor up, where
T = Σ Y is the sum of the frequencies at level u. The Laplace transform of T is the product of
W = E[exp(−pY)] over the options. With Tₙ = E[Yⁿ exp(−pY); Y > 0], and ρ the density of Y at 0,

    ∂W/∂log m = p T₁,    ∂W/∂log σ = −s² p (ρ − p T₀),

for a stiffness m and a noise σ = s m. An option's f², free count and f are first derivatives
of the mean gain: they put 2 T₁, ρ − p T₀ and T₀, over p m, in the place of its W.
The derivatives of those need nothing more than T₂. (Here p is the Laplace variable.)
"""

from functools import partial

import numpy as np

from mgcore.game import ALPHA_RANGE
from mgcore.theory.numerics import convolution, panels
from mgcore.theory.numerics.pulls import MenuLaw, OptionLaw

BLOCK = 40_000  # options × levels × points p, so that the arrays stay in the cache


class _Block:
    """The integrands on some panels. Arrays run over (kind of option, level, p)."""

    def __init__(self, law: MenuLaw, zoom: int, u: np.ndarray) -> None:
        p, filters = convolution.contour(zoom)
        self.kinds, self.u, self.p, self.weights = list(law.kinds), u, p, filters[:, 0]
        # Each kind's number of options, its stiffness m, and its noise s over m: (kind, 1).
        self.count, self.m, self.s = np.array(
            [(n, k.stiffness, k.noise / k.stiffness) for k, n in law.kinds.items()]
        ).T[..., None]
        # Tₙ as (n, kind, level, p), and ρ with its two derivatives as (3, kind, level).
        self.T = np.stack([kind.transforms(u, p) for kind in self.kinds], axis=1)
        self.rho = np.stack([kind.onset(u) for kind in self.kinds], axis=1)
        # The addend keeps an option whose W underflows from wiping out its own ratios.
        W = self.T[0] + np.array([kind.cdf(u) + 1e-100 for kind in self.kinds])[..., None]
        self.inverse = 1 / W
        for own, n in zip(W, law.kinds.values()):
            if n > 1:
                own **= n
        self.whole = W.prod(axis=0)
        # Each is inverted by both filters, and by the first term alone, which bounds the others.
        # Columns 0 to 2 do that with a factor 1/p, and 3 to 5 with none. 6 and 7 have p and p².
        columns = np.column_stack([filters, self.weights * (p == p[0])])
        columns = np.hstack(
            [columns / p[:, None], columns, self.weights[:, None] * p[:, None] ** [1, 2]]
        )
        rest = self.whole * self.inverse  # the transform of all the other options
        factor = (self.count / self.m)[..., None]
        self.bare = _real_product(rest, columns) * factor
        self.sums = _real_product(self.T * rest, columns) * factor

    def values(self) -> np.ndarray:
        """Shape (f² | free | f, kind, level, filter | blunter filter | bound)."""
        free = self.rho[0, ..., None] * self.bare[..., :3] - self.sums[0, ..., 3:6]
        return np.array([2 * self.sums[1, ..., :3], free, self.sums[0, ..., :3]])

    def slopes(self, du: np.ndarray) -> np.ndarray:
        """The integrated derivatives: shape (log σ | log m, kind, f² | free, kind)."""
        s, rho, size = self.s, self.rho, len(self.kinds)
        # Between two options, each puts its own factor in the place of its W.
        ratios = np.array([rho[0, ..., None] - self.p * self.T[0], self.T[1]]) * self.inverse
        weighted = (ratios * (self.whole * du[:, None] * self.weights)).reshape(2 * size, -1)
        pairs = _real_product(weighted, ratios.reshape(2 * size, -1).T).reshape(2, size, 2, size)
        others = (self.count - np.eye(size))[:, None] * (self.count / self.m).T
        slopes = pairs[:, :, ::-1] * others * np.array([-s * s, np.ones_like(s)])[..., None]

        # An option's effect on itself. The first index of these is the power of p, plus 1.
        T0, T1, T2 = np.moveaxis(self.sums[..., [0, 3, 6, 7]], -1, 1)
        bare = np.moveaxis(self.bare[..., [0, 3, 6]], -1, 0)
        # ∂T₀/∂log σ, by parts.
        blurred = s * s * (T0[3] - rho[1] * bare[1] - rho[0] * bare[2])
        for k, kind in enumerate(self.kinds):
            if type(kind) is OptionLaw and s[k] > 0.2:  # there that difference cancels
                z = (self.u - kind.centre) / kind.noise
                blurred[k] = (z * z - 1) * T0[1, k] + (2 * z * T1[1, k] + T2[1, k] / s[k]) / s[k]
        own = [
            [s * s * (T1[2] - 2 * T0[1] + rho[0] * bare[0]), s * s * rho[2] * bare[0] - blurred],
            [T2[1] - 2 * T1[0], T0[1] - T1[2]],
        ]
        slopes += (np.array(own) @ du)[:, None] * np.eye(size)[:, None]
        return slopes * np.array([[2], [1]])


def _real_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Re(left @ right), at half the cost."""
    flat = left.reshape(-1, left.shape[-1]).view(float)
    product = flat @ np.conjugate(right.T, order="C").view(float).T
    return product.reshape(*left.shape[:-1], -1)


def _attempt(
    law: MenuLaw, K: int, tolerance: float, zoom: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The means by each filter, their scale, and their derivatives, at one zoom.

    Only the panels that are resolved pay for derivatives.
    """
    kinds = law.kinds
    on_asset = np.eye(K)[[kind.asset for kind in kinds]]
    low, high = convolution.first_panels(law, zoom, 0.0)
    means, slopes = np.zeros((3 * K, 3)), np.zeros((2, len(kinds), 2, len(kinds)))
    step = max(1, BLOCK // (len(kinds) * panels.ORDER * 64 * zoom))

    # At the root c = α s², so a mean f² far below s² needs no relative accuracy.
    least = np.full(K, 1e-200)
    for kind in kinds:
        least[kind.asset] = ALPHA_RANGE[0] * (kind.noise / kind.stiffness) ** 2

    def scale(bound: np.ndarray) -> np.ndarray:
        return np.append(np.minimum(1, np.abs(bound[:K]) / 100 + least), np.ones(2 * K))

    def settle(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        u, du = panels.gauss(low, high)
        block = _Block(law, zoom, u.ravel())
        by_asset = on_asset.T @ block.values().reshape(3, len(kinds), -1)
        values = by_asset.reshape(-1, *u.shape, 3)  # (quantity, panel, node, filter)
        parts = np.einsum("qpnf,pn->pqf", values, du)
        # The panels come from the top down, so the far tail is judged against the bulk.
        so_far = scale((means + parts.sum(axis=0))[:, 2])
        done = panels.integrates(low, high, panels.series_of(values[..., 0]), so_far, tolerance)
        if done.any():
            means[...] += parts[done].sum(axis=0)
            slopes[...] += block.slopes((du * done[:, None]).ravel())
        return done

    panels.subdivide(low, high, settle, step)
    return means.T, scale(means[:, 2]), np.einsum("ja,xjqb->xaqb", on_asset, slopes @ on_asset)


def table(law: MenuLaw, K: int, tolerance: float = panels.TOLERANCE) -> np.ndarray:
    """The `averages.Means`, and then their derivatives by each log noise and each log slack.

    The shape is (1 + 2K, 4, K). Only `square` and `free` have their derivatives filled in.
    """
    attempt = partial(_attempt, law, K, tolerance)
    means, scale, (by_noise, by_stiffness) = convolution.zoomed(law, attempt, tolerance)
    found = np.zeros((1 + 2 * K, 4, K))
    found[0] = [*means.reshape(3, K), scale[:K]]
    found[1:, :2] = [*by_noise, *(by_noise + by_stiffness)]
    return found
