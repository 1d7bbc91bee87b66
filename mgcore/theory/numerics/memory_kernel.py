"""The noise and the self-interaction that the effective agent feels on one asset.

Equations (2.19) and (2.20) ask for a Gaussian noise of covariance α R C Rᵀ and a force −α R I,
where I(t) is the use of an option and R = (1 + G)⁻¹. C is singular once agents freeze or repeat
themselves, so neither it nor 1 + G is inverted. Instead each step's I is split by Gram–Schmidt:

    I(t) = Σ_j L(t, j) q_j,   so that C = L Lᵀ.

A step that adds no new direction q_j adds no new noise z_j. With B = R L,

    force(t) = Σ_j B(t, j) (√α z_j − α q_j),   volatility(t) = Σ_j B(t, j)²,

and Gaussian integration by parts gives B = L − X, where X = G B = ⟨I z⟩/√α.
"""

import numpy as np
from scipy.linalg import solve_triangular


class MemoryKernel:
    """`weights` has an entry for each option of each of the `paths` sampled agents."""

    def __init__(self, alpha: float, weights: np.ndarray, paths: int, steps: int) -> None:
        self.alpha, self.roots, self.rank = alpha, np.sqrt(weights), 0
        # Rows carry the root of the weights, so that a mean over paths is a dot product.
        self.q, self.z = np.empty((2, steps, len(weights)))
        # (step, direction), but `overlap[i, j]` is the mean of q_i z_j.
        self.L, self.B, self.X, self.overlap = np.zeros((4, steps, steps))
        # Each measured overlap adds 1/(α paths) to the volatility by chance. This takes it back.
        self.damping = np.sqrt(np.maximum(1 - np.arange(steps) / (alpha * paths), 0))

    def _extend(self, t: int, use: np.ndarray, rng: np.random.Generator) -> None:
        r, q, z = self.rank, self.q, self.z
        self.L[t, :r] = q[:r] @ use
        rest = use - self.L[t, :r] @ q[:r]
        length = np.linalg.norm(rest)
        if length > 1e-4 * self.roots.min():  # more than a trace of one path's choice
            self.L[t, r], q[r] = length, rest / length
            z[r] = rng.standard_normal(len(use)) * self.roots * (self.damping[r] > 0)
            self.overlap[r, :r] = z[:r] @ q[r]
            self.overlap[: r + 1, r] = q[: r + 1] @ z[r]
            self.rank += 1

    def force(self, t: int, used: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Take note of the options `used` at step t, and return the push on each score."""
        self._extend(t, used * self.roots, rng)
        r, root = self.rank, np.sqrt(self.alpha)
        L, overlap, damping = self.L[t, :r], self.overlap[:r, :r], self.damping[:r]
        # An overlap of a choice with later noise is chance: it is no response, and is removed.
        self.X[t, :r] = L @ np.tril(overlap, -1) / root
        self.B[t, :r] = B = damping * L - self.X[t, :r]
        recoil = root * np.triu(overlap) @ B + self.alpha * damping * B
        return (root * B @ self.z[:r] - recoil @ self.q[:r]) / self.roots

    def response(self, ridge: float) -> tuple[np.ndarray, np.ndarray]:
        """G from G B = X, row by row, and the part of each entry that the noise did not probe."""
        one = np.eye(len(self.B))
        factor = np.linalg.cholesky(self.B @ self.B.T + ridge * one)
        inverse = solve_triangular(factor, one, lower=True)
        G = np.tril(self.X @ self.B.T @ inverse.T, -1) @ inverse
        return G, ridge * (np.cumsum(inverse**2, axis=0) - inverse**2)
