"""The report's general claims that none of its own checks holds."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import erf, ndtr

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.support import SEED, assert_within

claim = claims_of("report.ipynb")


def integrals(y):
    """B_k and X_k for k from 1 to 4, as the report derives them."""
    r, q, nu = erf(y / 2), ndtr(y) - 1 / 2, y * stats.norm.pdf(y)
    omega = y / np.sqrt(2) * stats.norm.pdf(y / np.sqrt(2))
    band = (1 - r) / 2 * (r - 2 * omega)
    return np.array(
        [
            [band + (1 - r) * y**2 * r / 4, band + r * omega],
            [r**2 / 2 - r * omega] * 2,
            [y**2 * (1 / 2 - q + (1 - r) ** 2 / 4), nu + (1 - r) * omega],
            [q - nu] * 2,
        ]
    )


@claim("To prove it, we integrate over each region in turn.")
@pytest.mark.parametrize("y", [0.3, 1, 3])
def test_the_integral_over_each_region(y):
    x = np.random.default_rng(SEED).standard_normal((200_000, 2))
    f = mg.project(x, y, abstain=True)
    used, always = (f > 0).sum(axis=1), np.isclose(f.sum(axis=1), 1, rtol=0, atol=1e-12)
    region = np.select([used == 2, used == 1], [2 - always, 4 - always])
    sums = np.column_stack([((y * f) ** 2).sum(axis=1), (x * y * f).sum(axis=1)])
    for k, expected in enumerate(integrals(y), 1):
        own = sums * (region == k)[:, None]
        assert_within(own.mean(axis=0), stats.sem(own), expected)


@claim(
    "The four $X_k$ add up to $D$, the mean number of free frequencies",
    r"Both equations leave out the region $\varrho_3$",
    r"The terms with a minus sign are all that $\varrho_3$ adds.",
)
def test_the_sums_with_and_without_the_corners():
    forms = mg.closed_forms
    for y in np.geomspace(0.01, 30, 12):
        parts = integrals(y)
        assert parts.sum(axis=0) == pytest.approx([forms.B(y), forms.D(y)])
        printed = [forms.printed_B(y) - erf(y / 2) ** 2 / 4, forms.printed_D(y)]
        assert parts[[0, 1, 3]].sum(axis=0) == pytest.approx(printed)


@claim(r"so no unit of time absorbs this factor unless all $\alpha_\sigma$ are equal.")
def test_the_two_rules_differ_unless_the_assets_are_equal():
    for alphas in np.array([[1, 1], [0.95, 1], [0.1, 3], [20, 10]]):
        plain, weighted = (mg.solve(mg.multi_asset(alphas, weights=w)) for w in (None, 1 / alphas))
        assert np.allclose(plain.c, weighted.c, rtol=1e-5) == (alphas[0] == alphas[1])
