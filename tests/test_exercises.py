"""An exercise's answer, its key, and the replies to a student."""

import base64
import json
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgcore as mg
from mgcore import exercises
from mgcore.exercises import Key, answer, check

KEY = Key(0.7, 0.001, "The level is $0.2$.", [(0.867, "One frequency is negative.")]).write()


@pytest.fixture
def reply(capsys):
    def to(value, key=KEY):
        check(value, key)
        return capsys.readouterr().out

    return to


@pytest.fixture
def displayed(monkeypatch):
    shown = []
    monkeypatch.setattr(exercises, "display", lambda data, **rest: shown.append((data, rest)))
    return shown


def test_a_released_key_still_checks(reply):
    key = "WzEsIDAuNywgMC4wMDFd"  # exercise 3.1, as the first release wrote it
    assert reply(0.7, key) == "Correct: 0.7 is within 0.001 of the solution.\n"
    assert reply(0.8, key) == "Not yet: 0.8 is too high.\n"
    assert reply(None, key) == "Not answered yet.\n"


@pytest.mark.parametrize("fields", [[3, 1, 1, "", []], [2, 1, 1], [], 7])
def test_a_newer_or_broken_key_is_refused(fields):
    with pytest.raises(ValueError, match="key must"):
        check(1, base64.b64encode(json.dumps(fields).encode()).decode())


@pytest.mark.parametrize(
    "value", [0.701, 0.699, np.float32(0.7), np.array([0.7]), pd.Series([0.7]), Fraction(7, 10)]
)
def test_one_number_in_any_form_earns_the_explanation(reply, value):
    assert re.fullmatch(
        r"Correct.*\n\*\*Answer: 0\.7\.\*\* The level is \$0\.2\$\.\n", reply(value)
    )


def test_a_wrong_answer_gets_advice_and_no_solution(reply):
    assert reply(0.6) == "Not yet: 0.6 is too low.\n"
    assert reply(0.8667) == "Not yet: 0.8667 is too high. One frequency is negative.\n"


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("0.7", "text"),
        (["0.7"], "list"),
        (np.array([0.7, 0.3]), "2 values"),
        ([], "0 values"),
        ([1, [2, 3]], "list"),
        (np.nan, "nan"),
        (-np.inf, "-inf"),
        (10**400, "int"),
        (0.7 + 1j, "complex"),
        (mg.canonical(1), "Game"),
        (np.mean, "type"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_not_one_number_gets_a_sentence(reply, value, words):
    assert re.fullmatch(f"That is [^\n]*{words}[^\n]*\n", reply(value))


def test_a_tolerance_must_reject_the_listed_mistakes():
    with pytest.raises(ValueError, match=r"must reject the mistake 0\.01"):
        answer(0.0143, 0.005, "", mistakes={0.01: "A guess."})


def test_a_solution_is_folded_except_where_the_site_folds_its_cell(displayed, monkeypatch):
    answer(1 / 32, 0.001, "Why.")
    monkeypatch.setenv("MGCORE_FIGURES", "figures")
    answer(2.28193, 0.08, "Why.")
    folded, bare = (data["text/markdown"] for data, _ in displayed)
    assert re.fullmatch(r"<details class.*\n\n\*\*Answer: 0.03125.\*\* Why.\n\n</details>", folded)
    assert bare == "**Answer: 2.28.** Why."


@given(st.floats(-100, 100), st.floats(1e-3, 10), st.text())
def test_the_value_that_a_solution_shows_passes_its_own_check(value, within, explanation):
    key = Key.read(Key(value, within, explanation).write())
    shown = float(re.match(r"\*\*Answer: (\S+)\.\*\*", key.solution)[1])
    assert key.near(shown, value) and key.explanation == explanation
