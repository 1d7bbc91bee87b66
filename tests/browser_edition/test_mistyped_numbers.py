"""A number that is typed as on paper gets advice, in the browser's Python and in any kernel."""

import json

import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from nbclient import NotebookClient

from book._tools.browser_edition.mistyped_numbers import advice_on_answer, load_ipython_extension
from book._tools.course import editions
from tests.fixtures.places import BOOK, RELEASES

CHAPTER = BOOK / "01_introduction.ipynb"
RELEASED = RELEASES / "browser_storage_format_1.json"
PLACES = [
    'my_answer = {}  # one number, to within ±0.08\ncheck_exercise(my_answer, "1.3")',
    'check_exercise({}, "1.3")',
    'check({}, "WzEsIDAuNywgMC4wMDFd")',
]
REPAIRS = {
    "2,28": "2.28",
    "2, 28": "2.28",
    "-0,034": "-0.034",
    "-0,5": "-0.5",
    "1,5e-3": "1.5e-3",
    "0,5/3": "0.5/3",
    "100%": "1",
    "50 %": "0.5",
    "3,4 %": "0.034",
    "−0.034": "-0.034",
    "–0,034": "-0.034",
    "—1": "-1",
    "1e−03": "1e-03",
    "２．２８": "2.28",
    "٢٫٢٨": "2.28",
    "२.२८": "2.28",
    "1\u200b.5": "1.5",
    "1 000": "1000",
    "1\u202f000,5": "1000.5",
    "1'000": "1000",
    "1,000,000": "1000000",
    "1,234.5": "1234.5",
    "1.234,5": "1234.5",
    "2^3": "2**3",
    "2.5^2": "2.5**2",
    "np.sqrt(2)^3": "np.sqrt(2)**3",
    "3×10⁻²": "3*10**-2",
    "3,4 x 10^-2": "3.4*10**-2",
    "½": "(1/2)",
    "-1½": "-(1 + 1/2)",
    "1 1/2": "(1 + 1/2)",
    "034": "34",
    "2.28.": "2.28",
    "≈ 2.28": "2.28",
    "~2.28": "2.28",
    "$2.28$": "2.28",
    "2.28 ± 0.05": "2.28",
    "None2.28": "2.28",
    "None-0.034": "-0.034",
}


@pytest.fixture
def run(capsys):
    """Gives all that a cell shows, and its result, with the advice that the browser loads."""
    shell = InteractiveShell.instance(colors="nocolor", config=None)
    load_ipython_extension(shell)
    shell.run_cell("import numpy as np\ncheck = check_exercise = lambda value, name: None")

    def cell(source):
        result = shell.run_cell(source)
        return "".join(capsys.readouterr()), result

    yield cell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("place", PLACES, ids=["named", "given", "format 1"])
def test_a_mistyped_answer_is_told_what_to_write(run, place):
    for typed, meant in REPAIRS.items():
        shown, _ = run(place.format(typed))
        assert f"Write {meant} instead of {typed}. " in shown and "octal" not in shown


def test_a_comma_before_three_digits_gets_both_readings(run):
    shown, _ = run("my_answer = 1,250")
    assert "Write 1.250 instead" in shown and "If you meant thousands, write 1250." in shown


@pytest.mark.parametrize("typed", ["", "about 2", "2 agents", "2pi", r"\frac{1}{2}", "√2", "(1"])
def test_an_answer_beyond_repair_is_shown_examples(run, typed):
    assert "Write one number, such as -1.5" in run(PLACES[0].format(typed))[0]


@pytest.mark.parametrize(
    "typed",
    [
        *["2.28", "-0.034", "1/3", "2**3", "1_000", "1e-03", "1.05", "100", "0", "00", "7 % 3"],
        *["7 % -3", "7 %(2)", "~1", "max(2,28)", "[2,28][0]", "np.eye(2)[0,1]", "None", '"2,28"'],
        *[
            "α",
            "'2,28'",
            "mg.critical_alpha(2)",
            "(a +",
            "len('2^3')",
            "round(2.28,1)",
            "a - 007.5",
        ],
    ],
)
def test_python_gets_no_advice(typed):
    assert [advice_on_answer(place.format(typed)) for place in PLACES] == [None] * 3


def test_valid_python_keeps_its_meaning_and_other_errors_their_message(run):
    assert run("my_answer = 2^3\nmy_answer")[1].result == 1
    assert run("my_answer = 2,28\nmy_answer")[1].result == (2, 28)
    assert run("shape = 2,28\nmask = 2^3")[0] == ""
    assert "Write -0.5 instead of −0,5." in run("alpha = −0,5")[0]
    for source in ("x = 1\n  a = 1, 2", "x = 1\n  my_answer = 2", "for x in 1,2", "print('a"):
        shown, result = run(source)
        assert "Error" in shown and "Write" not in shown and not result.success


def test_a_decimal_comma_gets_advice_in_any_cell(run):
    for source, advice in {
        "alpha = 1,5": "Write 1.5 instead of 1,5.",
        "\n1,5": "Write 1.5 instead of 1,5.",
        "α = 2\nif α:\n    α = -0,25 * np.sqrt(2)  # mine": "Write -0.25 instead of -0,25.",
        "N = 1,000,000": "Write 1000000 instead of 1,000,000.",
    }.items():
        assert advice in run(source)[0]
    meant = ["a, b = 1,5", "a = 1, 5", "a = (1,5)", "a = [1,5]", "a = max(1,5)", "a = 1,2,3"]
    for source in [*meant, "a = 0.5,1.5", "a1 = 1\na = a1,5", "a = 1,", "a = ()", "a = '1,5'"]:
        assert run(source)[0] == "", source


@pytest.mark.parametrize(
    "words",
    [
        "The cross terms vanish",
        "because the terms cancel, it is 1.",
        "I think it's 1",
        "It is zero.",
        "it is not zero",
        "no idea",
        "for large N the sum (over i) vanishes",
        "The mean <a_i a_j> = 0, so only N terms survive",
        "Die Lösung ist 1,5",
        "x = 1\n  Then we divide by N",
        "my_answer = 1 because the terms cancel",
    ],
)
def test_prose_is_told_where_words_go(run, words):
    shown, result = run(words)
    assert "they go in a text cell" in shown and not result.success


@pytest.mark.parametrize(
    "code",
    [
        *["for i in range(3)", "print x", "import numpy np", "x = 2 y", "else if x:", "f(a b)"],
        *["print('these are my words'", "x = (1  # these are my words", "if x is not None"],
        *["def my function(x):", "unknown", "while not done", "my_answer = about 2", "N = 3 4"],
    ],
)
def test_a_slip_in_code_is_not_taken_for_prose(run, code):
    shown, result = run(code)
    assert "text cell" not in shown and not result.success


def test_a_bare_function_is_told_its_library(run):
    run("import mgcore as mg")
    for source, meant in {
        "my_answer = sqrt(101)": "np.sqrt instead of sqrt",
        "def f(x):\n    return ln(x)\nf(2)": "np.log instead of ln",
        "2 * pi": "np.pi instead of pi",
        "critical_alpha(2)": "mg.critical_alpha instead of critical_alpha",
    }.items():
        shown, result = run(source)
        assert f"write {meant}." in shown and isinstance(result.error_in_exec, NameError)
    for source in ("size + 1", "unknown(2)", "raise NameError('mine')"):
        shown, _ = run(source)
        assert "NameError" in shown and "If you meant" not in shown


def test_an_ordinary_kernel_says_how_to_type_in_notebooks_of_both_formats():
    (saved,) = json.loads(RELEASED.read_bytes())["files"].values()
    (old,) = (cell["source"] for cell in saved["content"]["cells"] if cell["cell_type"] == "code")
    cells = editions.edition(CHAPTER, student=True).cells
    keys = next(cell.source for cell in cells if cell.id == "keys")
    new = next(cell.source for cell in cells if "my_answer = None" in cell.source)
    slips = ["2,28", "-0,034", "100%", "50 %", "−0.034", "1 000", "2^3", "½", "２"]
    wrong = [old.replace("= 1", f"= {typed}", 1) for typed in slips]
    wrong += [new.replace("None", typed, 1) for typed in slips]
    wrong += [f'check_exercise({typed}, "1.1")' for typed in slips]
    right = [new.replace("None", typed, 1) for typed in ("1", "7 % 3", "max(0,1)", "unknown")]
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in [old, keys, *right, *wrong]]
    )
    NotebookClient(notebook, kernel_name="python3", allow_errors=True, timeout=120).execute()
    shown = {cell.source: str(cell.outputs) for cell in notebook.cells}
    told = [source for source in shown if shown[source].count("with a decimal point") == 1]
    assert told == wrong


NO_EXERCISES = ["checkpoint(6 ^ 3)", "check(6 ^ 3)", 'check(6 ^ 3, "xor")', "my_answer == 6 ^ 3"]


def test_the_browser_leaves_other_code_alone():
    assert [advice_on_answer(source) for source in NO_EXERCISES] == [None] * 4


def test_an_ordinary_kernel_advises_only_in_exercises():
    start = "import mgcore.exercises\ncheckpoint = check = lambda *values: None"
    unchecked = editions.edition(CHAPTER, student=True, checked=False).cells
    blank = next(cell.source for cell in unchecked if "my_answer = None" in cell.source)
    quiet = [start, "my_answer = 6 ^ 3", *NO_EXERCISES, "checksum(1, 2)", blank, *NO_EXERCISES]
    quiet.append("my_answer = 7 % 3\nunknown")
    wrong = [blank.replace("None", "2^3"), blank.replace("None", "−1"), "my_answer = 2^3"]
    cells = [nbformat.v4.new_code_cell(source) for source in quiet + wrong]
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, kernel_name="python3", allow_errors=True, timeout=120).execute()
    assert [cell.source for cell in notebook.cells if "decimal point" in str(cell.outputs)] == wrong
