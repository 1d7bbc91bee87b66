"""The appendix's saddle point, from the closed form of Ω that it does without."""

import numpy as np
import pytest

from tests.fixtures.claims import claims_of
from tests.fixtures.support import SEED

claim = claims_of("appendix.md")


def omega(C, X, Y):
    """ln ⟨exp(i Â·A)⟩ is a Gaussian integral over the vector (A, Â), and so a determinant."""
    swap = np.kron([[0, 1], [1, 0]], np.eye(len(C)))
    covariance = np.block([[(C + C.T) / 2, X], [X.T, (Y + Y.T) / 2]])
    return -np.log(np.linalg.det(np.eye(2 * len(C)) - 1j * covariance @ swap)) / 2


@claim(
    r"The three derivatives of $\Omega$ are therefore 0, $\mathrm iR^\top$ and $-\frac12RCR^\top$.",
    "The identities below are derived for real covariances, and carry over to complex ones",
)
@pytest.mark.parametrize("steps", [1, 2, 5])
def test_the_derivatives_of_omega(steps):
    root, G = np.random.default_rng(SEED).uniform(-1, 1, (2, steps, steps))
    C, G = root @ root.T, np.tril(G, -1)
    R, saddle = np.linalg.inv(np.eye(steps) + G), np.array([C, 1j * G, 0 * C])
    slopes = np.zeros_like(saddle)
    for entry in np.ndindex(saddle.shape):
        nudge = np.zeros(saddle.shape)
        nudge[entry] = 1e-6
        slopes[entry] = (omega(*saddle + nudge) - omega(*saddle - nudge)) / 2e-6
    assert slopes == pytest.approx(np.array([0 * C, 1j * R.T, -R @ C @ R.T / 2]), abs=1e-6)
