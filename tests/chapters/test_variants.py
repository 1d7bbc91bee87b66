"""Chapter 9's own code against separate calculations and games, and chapter 7's jitter."""

import ast

import nbformat
import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.places import BOOK
from tests.fixtures.support import SEED, assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
wide = pytest.mark.wide
# α, ρ and the fee on asset 0; and φ₂, H₀₀ and H₀₁ from a separate quadrature.
ASSETS = [((0.6, 0.6, 0), (0.5916, 0.1235, 0.0847)), ((1, 0.8, 0.3), (0.6501, 0.1316, 0.1556))]


@pytest.fixture(scope="module")
def chapter():
    """The chapter's imports, functions and classes."""
    path = BOOK / "09_variants.ipynb"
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


def test_without_learning_only_the_predictable_parts_are_correlated(chapter):
    run = chapter["played"](1, 0.9, "chance")
    assert_mean(chapter["correlation"](*run.A), 0)
    assert_mean(chapter["correlation"](*run.mean_A), 0.9, 0.03)  # the window adds noise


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


@pytest.mark.parametrize("zeta", [pytest.param(z, marks=wide) for z in (-0.5, 0.09, 0.25)])
def test_games_with_market_impact(zeta, chapter):
    N, rule = 300, chapter["impact"](2, zeta)
    starts = np.random.default_rng(SEED).standard_normal((2, 8, N, 3))
    one, other = (
        mg.simulate(mg.canonical(2, 3), N, "batch", 300, 1000, rng=SEED, update=rule, start=start)
        for start in starts
    )
    distance = np.square(one.frequencies - other.frequencies).sum(axis=2).mean(axis=1)
    state = chapter["with_impact"](2, 3, zeta)
    c = state.c
    if zeta < 0.128:
        assert_within(one.H, one.H_err, state.H, 1 / N)
        assert_within(one.c, one.c_err, c, 1 / N)
        assert_mean(distance, 0, 1 / N)
    else:  # separate games gave 0.830 ± 0.002
        assert_within(one.c, np.hypot(one.c_err, 0.002), 0.830)
        assert one.c < c - 4 * one.c_err and np.median(distance) > 0.05  # most deals end apart


@wide
def test_a_horizon_of_50_meets_public_data(chapter):
    """Experiment YH004 of github.com/yuitokyouni/financial-abm-lab has 1.46.

    That is a mean of five runs, with no stated error. It is allowed the scatter of five of ours.
    """
    rules = {"payoff": "sign", "history": "real", "update": mg.fresh(chapter["Horizon"], 50)}
    run = mg.simulate(mg.canonical(32 / 101), 101, "online", 3000, 100, 40, 0, 1e-6, SEED, **rules)
    assert run.volatility_err < 0.05
    assert_within(run.volatility, run.volatility_err * np.sqrt(1 + 40 / 5), 1.46, sigmas=4)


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
