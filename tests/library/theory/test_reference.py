"""Values from a separate quadrature, good to 1e-9. In the file, null means infinite."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgcore as mg

REFERENCE = json.loads(Path(__file__).with_name("reference_values.json").read_text())


@pytest.mark.parametrize("row", REFERENCE["solve"], ids=lambda row: f"{row['game']} {row['args']}")
def test_stationary_states(row):
    state = mg.solve(getattr(mg, row["game"])(**row["args"]))
    assert state.ergodic == (row["chi"] is not None)
    for name in ("phi", "c", "chi", "H"):
        expected = np.inf if row[name] is None else row[name]
        assert np.shape(getattr(state, name)) == np.shape(expected)
        assert_allclose(getattr(state, name), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("row", REFERENCE["critical_alpha"], ids=str)
def test_critical_alpha(row):
    assert mg.critical_alpha(row["S"]) == pytest.approx(row["value"], abs=1e-8)


@pytest.mark.parametrize("row", REFERENCE["critical_n_s"], ids=str)
def test_critical_n_s(row):
    assert mg.critical_n_s(row["S"], row["n_p"]) == pytest.approx(row["value"], abs=1e-8)
