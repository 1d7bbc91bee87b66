"""The selected state against reference values, sampling, the finite minimiser, and play."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import mgcore as mg
from book.data.recipes import selection as recipes
from mgcore.theory import selection
from mgcore.theory.numerics import SoftAgent, any_options, averages, soft_means
from tests.fixtures.support import SEED, assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
wide = pytest.mark.wide

CROWDED = mg.canonical(0.1)
SPECULATORS = mg.grand_canonical(4, 1, 2)
MIXTURE = mg.Game(0.15, [mg.Group(0.4, 3), mg.Group(0.4, 2, abstain=True), mg.Group(0.2, 1)])

# From a separate quadrature, good to 1e-7: game, bias, and then c, trade and the mean of f_0.
SOFT = [
    (CROWDED, 0, [0.5559414, 1.0, 0.5]),
    (CROWDED, 2, [0.7386271, 1.0, 0.7772959]),
    (mg.canonical(0.4, 3), 2, [0.5648235, 1.0, 0.5885569]),
    (SPECULATORS, 0, [0.4262108, 0.7083864, 0.3177415]),
    (SPECULATORS, 2, [0.6127205, 0.8374652, 0.574239]),
]
# The same with no temperature: game, and then c and phi.
HARD = [
    (CROWDED, [0.9666879, 0.0, 0.9, 0.1]),
    (mg.canonical(0.4, 4), [0.8755423, 0.0, 0.6497753, 0.3025406, 0.0455931, 0.0020911]),
    (SPECULATORS, [0.8553248, 0.0686359, 0.7856558, 0.1457083]),
]


def numbers(state):
    return np.array([state.c, state.trade, *state.mean_frequencies])


def crowded_game(seed, widest=4):
    """A random game well past its transition. Five kinds take turns."""
    rng = np.random.default_rng([seed, SEED])
    S, other = rng.integers(2, widest + 1, 2)
    share = rng.uniform(0.6, 0.8)
    groups = [
        [mg.Group(1, S)],
        [mg.Group(share, S - 1, abstain=True), mg.Group(1 - share, 1)],
        [mg.Group(1, S, abstain=True)],
        [mg.Group(share, S), mg.Group(1 - share, other - 1, abstain=True)],
        [mg.Group(share - 0.3, S), mg.Group(0.3, other, abstain=True), mg.Group(1 - share, 1)],
    ][seed % 5]
    critical = optimize.brentq(lambda alpha: mg.solve(mg.Game(alpha, groups)).load - 1, 0.01, 40)
    return mg.Game(critical * rng.uniform(0.25, 0.6), groups, [rng.uniform(1, 2)])


@given(
    st.lists(st.floats(-50, 50), min_size=1, max_size=64),
    st.floats(1e-3, 1e3),
    st.floats(1e-2, 1e3),
    st.booleans(),
)
def test_the_soft_projection_obeys_its_equation_and_hardens(x, stiffness, temperature, abstain):
    f = mg.soft_project(x, stiffness, temperature, abstain)
    scores = np.append(x - stiffness * f, [0] * abstain)
    assert_allclose(f, special.softmax(scores / temperature)[: len(x)], atol=1e-7)
    cold = mg.soft_project(x, stiffness, 1e-20, abstain)
    assert_allclose(cold, mg.project(x, stiffness, abstain), atol=1e-9)


@pytest.mark.parametrize(("game", "bias", "expected"), SOFT)
def test_reference_values_with_a_temperature(game, bias, expected):
    assert_allclose(numbers(mg.selected_state(game, bias, 1))[:3], expected, rtol=0, atol=3e-7)


@pytest.mark.parametrize(("game", "expected"), HARD)
def test_reference_values_without_one(game, expected):
    state = mg.selected_state(game, bias=1)
    assert_allclose([state.c, *state.phi], expected, rtol=0, atol=3e-7)


@settings(max_examples=25)
@given(st.floats(0.05, 5), st.floats(-3, 3), st.sampled_from([2, 3, 8, 64]), st.booleans())
def test_the_quadrature_meets_the_hard_projection(noise, reward, S, abstain):
    agent = SoftAgent(noise, reward, 0.0)
    menu = mg.Game(1, mg.Group(S=S, abstain=abstain)).menus[0]
    exact = averages.Means(*any_options.table(selection._law(menu, agent), 1)[0])
    found = [1, S - 1] @ soft_means(agent, S, abstain)
    assert_allclose(found, np.ravel([exact.trade, exact.square, exact.free]), rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(
    ("S", "abstain", "agent"),
    [
        (1, True, SoftAgent(0.3, 0.4, 0.02)),
        (2, True, SoftAgent(2.0, -1.0, 0.5)),
        (3, False, SoftAgent(30.0, 900.0, 800.0)),
        (3, True, SoftAgent(1e-4, -1.0, 1e-4)),
        (16, True, SoftAgent(0.3, 0.2, 0.05)),
        (64, False, SoftAgent(0.1, 0.3, 0.1)),
    ],
)
def test_the_quadrature_meets_sampling_of_the_soft_projection(S, abstain, agent):
    found = []
    for scramble in range(8):
        z = stats.norm.ppf(
            stats.qmc.Sobol(S, seed=8 * SEED + scramble).random(1024 if S < 16 else 256)
        )
        x = agent.noise * z + agent.reward * (np.arange(S) == 0)
        f = mg.soft_project(x, 1, agent.softness, abstain)
        # Implicit differentiation of the level.
        slope = f / (f + agent.softness)
        total = slope.sum(axis=1) + abstain * (1 - f.sum(axis=1)) / agent.softness
        each = np.array([f, f * f, slope - slope**2 / total[:, None]]).mean(axis=1)
        found.append([each[:, 0], each.mean(axis=1)])
    first, other = soft_means(agent, S, abstain)
    exact = np.array([first, (first + (S - 1) * other) / S])
    assert_within(np.mean(found, axis=0), stats.sem(found), exact, 1e-4 * exact + 1e-11, sigmas=8)


@pytest.mark.parametrize(
    "game", [mg.canonical(1), mg.grand_canonical(1), mg.Game(2, MIXTURE.groups)]
)
def test_in_the_ergodic_phase_it_is_solve(game):
    exact = mg.solve(game)
    sampled = [exact.law(group).sample(40_000, SEED) for group in game.choosing]
    for arguments in [(), (3, 0), (-1, 2)]:
        state = mg.selected_state(game, *arguments)
        assert state.ergodic and (state.c, state.H, state.chi) == (exact.c, exact.H, exact.chi)
        assert_array_equal(state.phi, exact.phi)
        assert state.law(0).marginal().at_zero == exact.law(0).marginal().at_zero
        # The choosing groups of these games are equally large.
        assert_within(np.mean([f[:, 0] for f in sampled]), 0.0025, state.mean_frequencies[0])


@pytest.mark.parametrize(
    "game", [CROWDED, SPECULATORS, mg.canonical(0.1, 3), mg.grand_canonical(1.5, 0), MIXTURE]
)
def test_the_limits_join_up_and_only_the_ratio_matters(game):
    for sign in (1, -1):
        cold, frozen = (numbers(mg.selected_state(game, sign, T)) for T in (1e-9, 0))
        assert_allclose(cold, frozen, atol=1e-6)
    faint, flat = (numbers(mg.selected_state(game, bias, 1)) for bias in (1e-9, 0))
    assert_allclose(faint, flat, atol=1e-6)
    small, large = (numbers(mg.selected_state(game, 3 * k, k)) for k in (1e-200, 1e15))
    assert_allclose(small, large, atol=1e-7)


@pytest.mark.parametrize("arguments", [(0, 1), (1, 0), (-2, 1)])
def test_it_joins_the_ergodic_state_at_the_transition(arguments):
    critical = mg.critical_n_s()
    before, after = (
        numbers(mg.selected_state(mg.grand_canonical(critical + step), *arguments))
        for step in (-1e-7, 1e-7)
    )
    assert_allclose(after, before, atol=2e-4)


@pytest.mark.parametrize("alpha", [1e-4, 0.01, 0.3])
def test_two_strategies_have_exact_properties(alpha):
    state = mg.selected_state(mg.canonical(alpha), bias=1)
    assert state.phi[2] == pytest.approx(alpha, abs=1e-8)
    assert state.law().subset_probability([0, 1]) == pytest.approx(alpha, abs=1e-8)
    assert_within(state.law().sample(40_000, SEED).mean(axis=0), 0.0025, state.mean_frequencies)
    mirrored = mg.selected_state(mg.canonical(alpha), bias=-1)
    assert_allclose(mirrored.mean_frequencies, state.mean_frequencies[::-1], atol=1e-7)


def test_an_option_that_nobody_needs_is_dropped():
    state = mg.selected_state(mg.canonical(0.1, 3), bias=-1)
    rest = mg.selected_state(CROWDED, temperature=1)
    assert_allclose(numbers(state), [rest.c, 1, 0, 0.5, 0.5], atol=1e-7)
    assert state.phi.tolist() == [0, 0, 1, 0] and state.volatility is None
    for game in (mg.grand_canonical(3, 0, 1), mg.grand_canonical(2, 0, 2)):
        empty = mg.selected_state(game, bias=-1)
        assert empty.c == empty.trade == 0 and empty.phi[0] == 1


@pytest.mark.parametrize(
    ("game", "arguments", "cause"),
    [
        (CROWDED, (), "both be 0"),
        (mg.multi_asset([0.1, 0.1]), (1, 1), "one asset"),
        (mg.grand_canonical(4, 1, 2, [0, -0.1]), (1, 1), "no incentives"),
        (mg.grand_canonical(4, 1, 2, stats.norm()), (1, 1), "no incentives"),
    ],
)
def test_where_the_theory_is_silent_it_says_why(game, arguments, cause):
    with pytest.raises(ValueError, match=f"{cause}.*effective_dynamics"):
        mg.selected_state(game, *arguments)


def test_bad_arguments_are_named():
    for method in (mg.selected_state, lambda game, **given: mg.ground_state(game, 20, **given)):
        for name, value in [("bias", np.inf), ("bias", np.nan), ("temperature", -1)]:
            with pytest.raises(ValueError, match=name):
                method(CROWDED, **{name: value})
    with pytest.raises(TypeError, match="game"):
        mg.selected_state(0.1, 1, 1)
    with pytest.raises(ValueError, match="ground_state"):
        mg.selected_state(CROWDED, 0, 1).law()


def test_it_works_in_a_sweep(tmp_path):
    for _ in ("computed", "read"):
        table = mg.sweep(
            [CROWDED], "selected_state", bias=2, temperature=1, folder=tmp_path, workers=1
        )
        assert table.mean_frequencies_0[0] == pytest.approx(0.7772959, abs=1e-6)


def assert_meets(outcome, state, names, allowance):
    """Within five standard errors, and an `allowance` for a finite size, bias or temperature."""
    for name in names:
        measured, error = getattr(outcome, name), getattr(outcome, f"{name}_err")
        assert_within(measured, error, getattr(state, name), allowance)
    each = outcome.frequencies.mean(axis=1)
    assert_within(each.mean(axis=0), stats.sem(each), state.mean_frequencies, allowance)


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=wide) for seed in range(5, 30))]
)
def test_the_finite_minimiser_meets_the_theory(seed):
    game = crowded_game(seed, 4 if seed < 20 else 9)
    for bias, temperature in [(1, 0), (-1, 0), (2 * np.cos(seed), 1)]:
        best = mg.ground_state(game, None, 12, SEED, P=48, bias=bias, temperature=temperature)
        state = mg.selected_state(best.game, bias, temperature)
        assert_meets(best, state, ["c", "trade", "phi"], 0.5 / 48)


@pytest.mark.parametrize(
    ("seed", "dynamics"),
    [(0, "online"), (1, "batch"), (4, "batch")]
    + [pytest.param(k, ["batch", "online"][k % 2], marks=wide) for k in range(5, 15)],
)
@pytest.mark.parametrize(("bias", "temperature"), [(300, 0), (15, 10)])
def test_play_ends_on_the_selected_state(seed, dynamics, bias, temperature):
    game, unit = crowded_game(seed, 3), 32 if dynamics == "online" else 1
    size = {"P": 32, "samples": 8, "rng": SEED, "bias": bias, "temperature": temperature}
    burn_in = (4_000 if temperature else 60_000) * unit
    run = mg.simulate(game, None, dynamics, 8_000 * unit, burn_in, **size)
    best = mg.ground_state(game, **size)
    assert np.abs(run.frequencies - best.frequencies).mean() < 0.01
    assert_meets(run, mg.selected_state(run.game, bias, temperature), ["c", "trade"], 0.5 / 32)


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("selection_routes", "route == 'minimiser'"),
        ("selection_routes", "route == 'batch'"),
        pytest.param("selection_routes", "route == 'effective'", marks=wide),
        ("selection_limits", "dynamics == 'batch' and temperature == 1"),
        ("selection_bias", "bias == 1 and n_s > 3"),
    ],
)
def test_a_stored_row_replays(name, query):
    row = next(mg.stored(name).query(query).itertuples())
    game = mg.grand_canonical(row.n_s) if row.n_p else mg.canonical(row.alpha)
    start = {"bias": row.bias, "temperature": row.temperature, "rng": row.seed}
    if name == "selection_routes":
        again = recipes.by_route(game, row.route, **start)
    else:
        again = recipes.play(game, row.dynamics, samples=row.samples, P=row.P, **start)
    assert (again["c"], again["f_0"]) == pytest.approx((row.c, row.f_0), abs=1e-6)
