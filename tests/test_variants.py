"""Chapter 9's own code against separate calculations and games, and chapter 7's jitter."""

import ast
from pathlib import Path

import nbformat
import numpy as np
import pytest
from support import SEED, assert_within

import mgcore as mg

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
wide = pytest.mark.wide
# α, ρ and the fee on asset 0; and φ₂, H₀₀ and H₀₁ from a separate quadrature.
ASSETS = [((0.6, 0.6, 0), (0.5916, 0.1235, 0.0847)), ((1, 0.8, 0.3), (0.6501, 0.1316, 0.1556))]


@pytest.fixture(scope="module")
def chapter():
    """The chapter's imports, functions and classes."""
    path = Path(__file__).parents[1] / "book" / "09_variants.ipynb"
    cells = [c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]
    kinds = ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef
    body = [node for node in ast.parse("\n".join(cells)).body if isinstance(node, kinds)]
    exec(compile(ast.Module(body, []), path.name, "exec"), namespace := {})
    return namespace


def assert_mean(samples, expected, bias=0.0):
    assert_within(np.mean(samples), np.std(samples, ddof=1) / len(samples) ** 0.5, expected, bias)


@pytest.mark.parametrize(("case", "known"), ASSETS)
def test_correlated_assets(case, known, chapter):
    alpha, rho, fee = case
    phi_2, H = chapter["two_assets"](alpha, rho, [fee, 0])
    assert (phi_2, *H[0]) == pytest.approx(known, abs=1e-4)
    game, own = mg.multi_asset([alpha, alpha], [fee, 0]), chapter["correlated"](rho)
    run = mg.simulate(game, 400, samples=16, rng=SEED, strategies=own, record="A", every=101)
    assert_mean(run.per_sample["phi"][:, 2], phi_2, 3 / 400)
    for k in (0, 1):
        assert_mean((run.mean_A[0] * run.mean_A[k]).mean(axis=1), H[0, k])
    if not fee:  # separate games gave −0.043 ± 0.002
        assert_mean((run.A[0] * run.A[1]).mean(axis=(1, 2)), -0.043, 0.006)


def test_uncorrelated_assets_are_those_of_the_solver(chapter):
    phi_2, H = chapter["two_assets"](0.7, 0, [0.2, 0])
    state = mg.solve(mg.multi_asset([0.7, 0.7], [0.2, 0]))
    assert (phi_2, *H.diagonal(), H[0, 1]) == pytest.approx((state.phi[2], *state.H, 0), abs=1e-5)


@pytest.mark.parametrize(("zeta", "c"), [(-0.5, 0.434), (0.09, 0.700), (0.25, 0.869)])
def test_the_theory_of_market_impact(zeta, c, chapter):
    """The values are from a separate calculation by sampling, good to 0.001."""
    assert chapter["with_impact"](2, 3, zeta).c == pytest.approx(c, abs=0.0015)


def test_the_chapters_theories_at_their_edges(chapter):
    assert chapter["two_assets"](1, 0.5, (8, 0))[1].diagonal() == pytest.approx([0, 1], abs=1e-6)
    # A negative ζ makes this game ergodic. Sampling the projection gives 0.386.
    assert chapter["with_impact"](0.3, 3, -0.3).c == pytest.approx(0.386, abs=0.003)
    with pytest.raises(ValueError, match="not ergodic"):
        chapter["with_impact"](0.1, 2, 0.3)


@pytest.mark.parametrize("S", [2, 3, 6])
def test_the_line_is_where_the_ordinary_game_is_critical(S, chapter):
    """At the line ζ(1 + χ)² = 1, with χ from the free frequencies and the stiffness (9.5)."""
    alpha = 1.5 * S
    line = (1 - np.sqrt(mg.critical_alpha(S) / alpha)) ** 2
    state, q = chapter["with_impact"](alpha, S, line), np.sqrt(line)
    free = state.phi @ (np.arange(S + 1) - 1)
    assert free / (alpha * (q - line)) == pytest.approx(1 / q - 1)


@pytest.mark.parametrize("zeta", [pytest.param(z, marks=wide) for z in (-0.5, 0.09, 0.25)])
def test_games_with_market_impact(zeta, chapter):
    N, rule = 300, chapter["impact"](2, zeta)
    starts = np.random.default_rng(SEED).standard_normal((2, 8, N, 3))
    one, other = (
        mg.simulate(mg.canonical(2, 3), N, "batch", 300, 1000, rng=SEED, update=rule, start=start)
        for start in starts
    )
    distance = np.square(one.frequencies - other.frequencies).sum(axis=2).mean(axis=1)
    c = chapter["with_impact"](2, 3, zeta).c
    if zeta < 0.128:
        assert_within(one.c, one.c_err, c, 1 / N)
        assert_mean(distance, 0, 1 / N)
    else:  # separate games gave 0.830 ± 0.002
        assert_within(one.c, np.hypot(one.c_err, 0.002), 0.830)
        assert one.c < c - 4 * one.c_err and np.median(distance) > 0.05  # most deals end apart


@wide
def test_a_horizon_of_50_meets_public_data(chapter):
    """github.com/reymom/Minority-Game has 1.46, from 100 runs: an error of about 0.01."""
    rules = {"payoff": "sign", "history": "real", "update": mg.fresh(chapter["Horizon"], 50)}
    run = mg.simulate(mg.canonical(32 / 101), 101, "online", 3000, 100, 40, 0, 1e-6, SEED, **rules)
    assert run.volatility_err < 0.05
    assert_within(run.volatility, np.hypot(run.volatility_err, 0.01), 1.46, sigmas=4)


@pytest.mark.parametrize("T", [10, 100])
def test_scores_jitter_by_the_root_of_half_alpha_T(T):
    """Over a window of 100 T steps, a deviation comes out 2% low, with an error of 2%."""
    watch = {"agents": range(40), "every": T // 2}
    run = mg.simulate(mg.canonical(0.1), 200, "batch", 100 * T, 20 * T, 2, 0, T, SEED, **watch)
    assert run.scores.std(axis=1).mean() == pytest.approx(np.sqrt(0.1 * T / 2), rel=0.1)


@wide
def test_the_surplus_volatility_has_no_term_in_alpha():
    """Equation (7.9). Counting an agent's own jitter twice would add 0.016/T, over 5 errors."""
    run = mg.simulate(mg.canonical(0.25), 300, "batch", 60_000, 4000, 24, 0, 5, SEED)
    c, H, volatility = (run.per_sample[name] for name in ("c", "H", "volatility"))
    excess = 5 * (volatility - H - (1 - c)) - (1 - c) ** 2 / 2
    assert abs(excess.mean()) < 4 * excess.std(ddof=1) / 24**0.5 < 0.016
