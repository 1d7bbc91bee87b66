"""The stored runs: they still come from this library, and show what the book says."""

import numpy as np
import pytest

import mgcore as mg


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

    row = mg.stored("critical_point").iloc[3]
    best = mg.ground_state(mg.grand_canonical(row.n_s), row.N, row.samples, row.seed)
    assert (best.per_sample["H"] < 1e-10).sum() == row.zeros

    row = mg.stored("departure").iloc[0]
    run = mg.simulate(
        mg.grand_canonical(row.n_s),
        row.N,
        "online",
        row.steps,
        row.burn_in,
        row.samples,
        rng=row.seed,
    )
    assert run.c == pytest.approx(row.c)

    for name in ("bias", "branches"):
        row = mg.stored(name).iloc[2]
        path = mg.effective_dynamics(
            mg.canonical(row.alpha), row.steps, row.paths, row.bias, row.seed
        )
        assert path.mean_volatility == pytest.approx(row.volatility)
