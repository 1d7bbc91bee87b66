"""Chapter 9's own code against separate calculations and games."""

import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.definitions import defined_in
from tests.fixtures.support import SEED, assert_within, quick_and_wide

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
wide = pytest.mark.wide
# α, ρ and the fee on asset 0; and φ₂, H₀₀ and H₀₁ from a separate quadrature.
ASSETS = [((0.6, 0.6, 0), (0.5916, 0.1235, 0.0847)), ((1, 0.8, 0.3), (0.6501, 0.1316, 0.1556))]


@pytest.fixture(scope="module")
def chapter():
    return vars(defined_in("09_variants.ipynb"))


def assert_mean(samples, expected, bias=0.0):
    assert_within(np.mean(samples), np.std(samples, ddof=1) / len(samples) ** 0.5, expected, bias)


@pytest.mark.parametrize(("case", "known"), ASSETS)
def test_correlated_assets(case, known, chapter):
    alpha, rho, fee = case
    phi_2, H, _ = chapter["two_assets"](alpha, rho, [fee, 0])
    assert (phi_2, *H[0]) == pytest.approx(known, abs=1e-4)
    game, own = mg.multi_asset([alpha, alpha], [fee, 0]), chapter["correlated"](rho)
    run = mg.simulate(game, 400, samples=16, rng=SEED, strategies=own, record="A", every=101)
    assert_mean(run.per_sample["phi"][:, 2], phi_2, 3 / 400)
    for k in (0, 1):
        assert_mean((run.mean_A[0] * run.mean_A[k]).mean(axis=1), H[0, k])
    if not fee:  # separate games gave −0.043 ± 0.002
        assert_mean((run.A[0] * run.A[1]).mean(axis=(1, 2)), -0.043, 0.006)


@pytest.mark.parametrize(
    ("alpha", "rho", "known"), [(0.6, 0.6, 0.101), (0.6, 0.9, 0.285), (2, 0.6, 0.025)]
)
def test_the_whole_correlation_in_theory(alpha, rho, known, chapter):
    """The values are from a separate calculation."""
    W = chapter["two_assets"](alpha, rho)[2]
    assert W[0, 1] / W[0, 0] == pytest.approx(known, abs=0.0006)


@pytest.mark.parametrize(
    ("alpha", "rho", "fee"),
    [(0.6, 0.9, 0), (0.5, -0.8, 0.2), pytest.param(0.25, 0.3, 0, marks=wide)],
)
def test_the_whole_returns_of_on_line_games(alpha, rho, fee, chapter):
    """The last case has a negative covariance, although its strategies are alike."""
    N, W = 300, chapter["two_assets"](alpha, rho, [fee, 0])[2]
    own = {"strategies": chapter["correlated"](rho), "history": "shared", "record": "A"}
    game = mg.multi_asset([alpha, alpha], [fee, 0])
    run = mg.simulate(game, N, "online", samples=32, rng=SEED, every=20, **own)
    for i, j in ((0, 0), (0, 1), (1, 1)):
        assert_mean((run.A[i] * run.A[j]).mean(axis=1), W[i, j], 1 / N)
    assert np.sign((run.A[0] * run.A[1]).mean()) == np.sign(W[0, 1])


@pytest.mark.parametrize("rho", [-1, -0.6, 0, 0.3, 1])
def test_the_strategies_have_their_correlation(rho, chapter):
    rng = np.random.default_rng(SEED)
    tables = [list(rng.choice([-1, 1], (2, 200, 1, 200)))]
    chapter["correlated"](rho)(tables, rng)
    assert np.mean(tables[0][0] * tables[0][1]) == pytest.approx(rho, abs=0.025)  # five errors


@pytest.mark.parametrize(("alpha", "fee"), [(0.7, 0.2), (0.17, 0), (0.05, 0.1), (30, -0.5)])
def test_uncorrelated_assets_are_those_of_the_solver(alpha, fee, chapter):
    phi_2, H, W = chapter["two_assets"](alpha, 0, [fee, 0])
    state = mg.solve(mg.multi_asset([alpha, alpha], [fee, 0]))
    found = (phi_2, *H.diagonal(), H[0, 1], *W.diagonal())
    assert found == pytest.approx((state.phi[2], *state.H, 0, *state.volatility), abs=1e-7)


@pytest.mark.parametrize(("zeta", "c"), [(-0.5, 0.434), (0.09, 0.700), (0.25, 0.869)])
def test_the_theory_of_market_impact(zeta, c, chapter):
    """The values are from a separate calculation by sampling, good to 0.001."""
    assert chapter["with_impact"](2, 3, zeta).c == pytest.approx(c, abs=0.0015)


def test_the_chapters_theories_at_their_edges(chapter):
    assert chapter["two_assets"](1, 0.5, (8, 0))[1].diagonal() == pytest.approx([0, 1], abs=1e-6)
    # A negative ζ makes this game ergodic. Sampling the projection gives 0.386.
    assert chapter["with_impact"](0.3, 3, -0.3).c == pytest.approx(0.386, abs=0.003)
    plain, state = chapter["with_impact"](2, 3, 0), mg.solve(mg.canonical(2, 3))
    assert (plain.c, plain.chi, plain.H) == pytest.approx((state.c, state.chi, state.H))
    assert [chapter["with_impact"](2, 3, z).ergodic for z in (-50, 0.12, 0.13)] == [1, 1, 0]


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("correlated", [1.2], "between -1 and 1"),
        ("two_assets", [0.168, 0], "not ergodic"),
        ("two_assets", [0.1, 0.5], "not ergodic"),
        ("two_assets", [1, 1], "rho < 1"),
        ("two_assets", [0, 0.5], "alpha > 0"),
        ("with_impact", [0.1, 2, 0.3], "not ergodic"),
        ("with_impact", [2, 3, 0.4], "solutions end near zeta = 0"),
        ("with_impact", [2, 3, -1e6], "solutions end near zeta = -"),
        ("with_impact", [2, 1, 0.1], "two strategies"),
        ("Horizon", [0], "at least one round"),
    ],
)
def test_the_chapters_code_says_why_it_refuses(name, arguments, words, chapter):
    with pytest.raises(ValueError, match=words):
        chapter[name](*arguments)


@pytest.mark.parametrize("S", [2, 3, 6])
def test_the_line_is_where_the_ordinary_game_is_critical(S, chapter):
    """At the line ζ(1 + χ)² = 1, with χ from the free frequencies and the stiffness (9.6)."""
    alpha = 1.5 * S
    line = (1 - np.sqrt(mg.critical_alpha(S) / alpha)) ** 2
    state, q = chapter["with_impact"](alpha, S, line), np.sqrt(line)
    free = state.phi @ (np.arange(S + 1) - 1)
    assert free / (alpha * (q - line)) == pytest.approx(1 / q - 1)


@wide
def test_a_horizon_of_50_meets_public_data(chapter):
    """Experiment YH004 of github.com/yuitokyouni/financial-abm-lab has 1.46.

    That is a mean of five runs, with no stated error. It is allowed the scatter of five of ours.
    """
    rules = {"payoff": "sign", "history": "real", "update": mg.fresh(chapter["Horizon"], 50)}
    run = mg.simulate(mg.canonical(32 / 101), 101, "online", 3000, 100, 40, 0, 1e-6, SEED, **rules)
    assert run.volatility_err < 0.05
    assert_within(run.volatility, run.volatility_err * np.sqrt(1 + 40 / 5), 1.46, sigmas=4)


@pytest.mark.parametrize("how", quick_and_wide(["chance", "online", "batch", "warm"], ["batch"]))
def test_the_chapters_code_remakes_a_stored_row(how, chapter):
    """The recipe has its own copy of the hook, of the estimator and of the critical points."""
    runs = mg.stored("correlated_assets")
    row = runs[(runs.how == how) & (runs.rho == 0.6)].iloc[0]
    assert row.alpha_0 == pytest.approx(chapter["critical"](0.6), rel=1e-3)
    names = ["N", "dynamics", "history", "temperature", "steps", "burn_in", "every", "samples"]
    own = {"strategies": chapter["correlated"](0.6), "record": "A", "rng": row.seed}
    run = mg.simulate(mg.multi_asset([row.alpha_0] * 2), **row[names], **own)
    assert chapter["correlation"](*run.A) == pytest.approx((row.whole, row.whole_err))


def test_the_error_of_a_correlation_is_its_scatter(chapter):
    """Over 400 sets of 12 samples, a scatter is known to 4%."""
    rng = np.random.default_rng(SEED)
    x, noise = rng.standard_normal((2, 400, 12, 50))
    found = np.array([chapter["correlation"](*pair) for pair in zip(x, 0.6 * x + 0.8 * noise)])
    assert_mean(found[:, 0], 0.6)
    assert found[:, 0].std() == pytest.approx(found[:, 1].mean(), rel=0.2)
