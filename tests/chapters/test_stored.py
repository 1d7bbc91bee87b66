"""The stored runs: they still come from this library, and show what the book says."""

import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.support import quick_and_wide


def test_figure_1():
    runs = mg.stored("figure_1")
    assert runs.n_s.nunique() >= 15 and (runs.samples == 200).all()
    P = runs.N / (1 + runs.n_s)
    assert np.abs(runs.n_s * P * P / 1e4 - 1).max() < 0.02
    for row in runs[runs.n_s < 1.51].itertuples():
        theory = mg.solve(mg.grand_canonical(row.n_s)).phi
        assert (row.phi_0, row.phi_1, row.phi_2) == pytest.approx(theory, abs=0.02)
    past = runs[runs.n_s > mg.critical_n_s() + 0.2].pivot(index="n_s", columns="bias")
    errors = np.hypot(past.phi_2_err[0], past.phi_2_err[1])
    assert (past.phi_2[0] - past.phi_2[1] > 5 * errors).all()


def test_large_games_follow_the_theory_beyond_the_printed_critical_point():
    runs = mg.stored("large_games")
    assert (runs.P == 2000).all() and (runs.n_s.between(1.89, 2.21)).sum() == 8
    for row in runs[runs.n_s < 2.21].itertuples():
        theory = mg.solve(mg.grand_canonical(row.n_s)).phi
        assert (row.phi_0, row.phi_1, row.phi_2) == pytest.approx(theory, abs=0.02)
        assert row.settled
    assert (runs.query("n_s > 2.35 and bias == 0").phi_2 > 0.25).all()  # the theory's bound


def test_measured_phase_boundaries():
    for (S, n_p), scan in mg.stored("boundaries").groupby(["S", "n_p"]):
        value, error = mg.scaling.limit(scan)
        assert abs(value - mg.critical_n_s(S, n_p)) < 4 * error < 0.2 * value


def test_what_settles_past_the_transition():
    runs = mg.stored("windows").set_index(["alpha", "bias", "steps"]).sort_index()
    short, long = (runs.loc[0.1, 0, steps] for steps in (100, 4000))
    assert short.phi_1 > 1.5 * long.phi_1
    assert (short.c, short.volatility) == pytest.approx((long.c, long.volatility), rel=0.03)
    flat, biased = (runs.volatility[0.395, bias] for bias in (0, 5))
    assert abs(flat[100] - flat[4000]) > 2 * abs(biased[100] - biased[4000])
    assert flat[4000] == pytest.approx(biased[4000], abs=4 * runs.volatility_err[0.395, 0, 4000])


@pytest.mark.parametrize("S", range(1, 7))
def test_measured_critical_points(S):
    for producers, scan in mg.stored("critical_point").query(f"S == {S}").groupby("n_p"):
        value, error = mg.scaling.limit(scan)
        exact = mg.critical_n_s(S) if producers else 1 / mg.critical_alpha(S)
        assert abs(value - exact) < 4 * error <= 0.2


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_a_row_of_each_table_is_remade_from_its_seed():
    row = mg.stored("canonical").iloc[5]
    game = mg.canonical(row.alpha, row.S)
    assert mg.simulate(game, row.N, samples=row.samples, rng=row.seed).c == pytest.approx(row.c)

    for name in ("critical_point", "boundaries"):
        row = mg.stored(name).iloc[3]
        game = mg.grand_canonical(row.n_s, row.n_p, row.S)
        best = mg.ground_state(game, row.N, row.samples, row.seed)
        assert (best.per_sample["H"] < 1e-10).sum() == row.zeros


@pytest.mark.wide
@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_so_is_a_row_of_the_long_on_line_games_and_of_the_effective_agent():
    for name in ("departure", "figure_1"):
        row = mg.stored(name).iloc[0]
        settings = row[["N", "steps", "burn_in", "samples"]].to_dict() | {
            "bias": row.get("bias", 0)
        }
        run = mg.simulate(mg.grand_canonical(row.n_s), dynamics="online", rng=row.seed, **settings)
        assert run.c == pytest.approx(row.c)

    for name in ("bias", "branches"):
        row = mg.stored(name).iloc[2]
        path = mg.effective_dynamics(
            mg.canonical(row.alpha), row.steps, row.paths, row.bias, row.seed
        )
        assert path.mean_volatility == pytest.approx(row.volatility)


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
@pytest.mark.parametrize(
    "name",
    quick_and_wide(
        ["large_games", "long_bias", "long_branches", "windows"], ["long_bias", "windows"]
    ),
)
def test_a_batch_run_is_remade_from_its_seed(name):
    row = mg.stored(name).iloc[0]
    game = mg.grand_canonical(row.n_s) if row.n_p else mg.canonical(row.alpha, row.S)
    run = mg.simulate(game, rng=row.seed, **row[["N", "steps", "burn_in", "samples", "bias"]])
    assert (run.c, run.volatility) == pytest.approx((row.c, row.volatility))
    assert run.settled == row.settled


def test_the_games_with_a_fee():
    runs = mg.stored("fees")
    assert runs.settled.all()
    row = runs.iloc[12]
    game = mg.grand_canonical(1, 1, 2, [row.fee, 0])
    run = mg.simulate(game, row.N, samples=row.samples, rng=row.seed)
    assert run.subset_probability([0]) == pytest.approx((row["first"], row.first_err))
