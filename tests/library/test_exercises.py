"""An exercise's answer, its key, and the replies to a student."""

import base64
import io
import json
import re
import textwrap
from contextlib import redirect_stdout
from fractions import Fraction
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import dblquad

import mgcore as mg
from mgcore import exercises
from mgcore.exercises import Key, answer, check, check_exercise
from tests.fixtures.places import RELEASES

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


def test_a_released_students_cell_still_checks(capsys):
    storage = json.loads((RELEASES / "browser_storage_format_1.json").read_bytes())
    (saved,) = storage["files"].values()
    (cell,) = (cell for cell in saved["content"]["cells"] if cell["cell_type"] == "code")
    exec(cell["source"], {})
    assert re.match(r"Correct: 1 is .*\n\*\*Answer: 1\.\*\* \$A", capsys.readouterr().out)


def test_an_exercise_says_what_to_run_until_its_key_is_known(capsys, monkeypatch):
    monkeypatch.setattr(exercises, "_keys", {})
    check_exercise(0.7, "3.1")
    assert "Run all the cells above" in capsys.readouterr().out
    exercises.remember_keys({"3.1": KEY})
    check_exercise(0.7, "3.1")
    assert capsys.readouterr().out.startswith("Correct")


def test_in_a_notebook_a_verdict_has_a_sign_and_advice_stays_text(displayed, monkeypatch):
    monkeypatch.setattr(exercises.machine, "in_notebook", lambda: True)
    key = Key(1, 0.1, "", [(2, "Is a <b>?")]).write()
    check(1, key)
    check(2, key)
    right, wrong = (data["text/html"] for data, _ in displayed)
    assert "✓" in right and "✗" in wrong and "Is a &lt;b&gt;?" in wrong


def test_a_marker_gets_an_error_with_the_reason():
    exercises.require(0.7, KEY)
    for value, reason in [(0.6, "too low"), (None, "Not answered"), ("0.7", "text")]:
        with pytest.raises(AssertionError, match=reason):
            exercises.require(value, KEY)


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


def test_a_decimal_comma_gets_the_way_to_write_a_number(reply):
    assert "with a decimal point and no comma" in reply((2, 28))
    assert "with a decimal point and no comma" in reply((1, 5e-3))
    assert reply((0.7,)).startswith("Correct")


def test_a_value_with_its_error_is_told_to_take_the_value(reply):
    said = reply(dblquad(lambda y, x: 0.7, 0, 1, 0, 1))
    assert said.startswith("That is 2 values, not one.") and "[0]" in said and "comma" not in said


def test_a_tolerance_must_reject_the_listed_mistakes():
    with pytest.raises(ValueError, match=r"must reject the mistake 0\.01"):
        answer(0.0143, 0.005, "", mistakes={0.01: "A guess."})


def test_a_solution_is_folded(displayed):
    answer(1 / 32, 0.001, "Why.")
    answer(2.28193, 0.08, "Why.")
    exact, rounded = (data["text/markdown"] for data, _ in displayed)
    assert re.fullmatch(r"<details class.*\n\n\*\*Answer: 0.03125.\*\* Why.\n\n</details>", exact)
    assert "**Answer: 2.28.** Why." in rounded


def stated(value, within, explanation="Why.", mistakes=None):
    """What `answer` displays: the number that a reader sees, and the key."""
    with mock.patch.object(exercises, "display") as display:
        answer(value, within, explanation, mistakes)
    (data,), rest = display.call_args
    shown = re.search(r"\*\*Answer: (\S+)\.\*\*", data["text/markdown"])[1]
    return shown, rest["metadata"][exercises.METADATA]


def verdict(value, key):
    with redirect_stdout(io.StringIO()) as printed:
        check(value, key)
    return printed.getvalue()


@pytest.mark.parametrize(
    ("value", "within", "text", "wrong"),
    [
        (2.303294666, 1e-6, "2.303295", 2.303297),
        (1.23456789e-12, 1e-16, "1.2346e-12", 0),
        (123456789, 1, "123456789", 123456791),
        (1234567, 0, "1234567", 1234568),
        (6.02214076e23, 1e17, "6.022141e+23", 6.02214e23 - 1e17),
        (1 / 3, 0, "0.333333333333333", 0.333333),
        (0.1 + 0.2, 0, "0.3", 0.3000001),
        (-3e-17, 0.001, "0", 0.002),
    ],
)
def test_an_answer_keeps_the_digits_that_its_tolerance_needs(value, within, text, wrong):
    shown, key = stated(value, within, mistakes={wrong: "A near miss."})
    assert shown == text
    assert verdict(value, key).startswith("Correct")
    assert verdict(float(shown), key).startswith("Correct")
    quoted = re.fullmatch(r"Not yet: (\S+) is too \w+\. A near miss\.\n", verdict(wrong, key))[1]
    assert float(quoted) == pytest.approx(wrong, rel=1e-14, abs=within / 10)


@settings(max_examples=300)
@given(st.floats(-10, 10), st.integers(-30, 30), st.floats(-12, 1), st.text())
def test_the_value_that_a_solution_shows_passes_its_own_check(mantissa, power, precision, words):
    value, within = mantissa * 10.0**power, 10 ** (power + precision)
    shown, key = stated(value, within, words)
    for attempt in (float(shown), value, value + 0.98 * within, value - 0.98 * within):
        assert verdict(attempt, key).startswith("Correct")
    for attempt in (value + 1.02 * within, value - 1.02 * within):
        assert verdict(attempt, key).startswith("Not yet")
    assert Key.read(key).explanation == textwrap.dedent(words).strip()
