"""Exercises in which the student writes a function, and those that have come since a release."""

import re

import nbformat
import pytest
from nbformat import v4

from book._tools.course import editions, kit
from mgcore.exercises import METADATA, Key
from tests.fixtures.classes import CHAPTER_3, UNWRITTEN, model_body
from tests.fixtures.places import BOOK, RELEASES

FUNCTIONS = ["3.5", "3.6", "3.7"]


def students_cell(label, checked=True):
    """Its code, once the cell with the keys has run."""
    cells = editions.edition(BOOK / CHAPTER_3, student=True).cells
    exec(next(cell.source for cell in cells if cell.id == "keys"), {})
    (name,) = (cell.id for cell in cells if label in cell.metadata.get(METADATA, ()))
    cells = editions.edition(BOOK / CHAPTER_3, student=True, checked=checked).cells
    return next(cell.source for cell in cells if cell.id == name)


def attempt(label, body, checked=True):
    source = students_cell(label, checked)
    assert source.count(UNWRITTEN) == 1
    exec(source.replace(UNWRITTEN, body), {})


@pytest.mark.parametrize("checked", [True, False])
@pytest.mark.parametrize("label", FUNCTIONS)
def test_an_untouched_cell_says_so_and_does_not_raise(label, checked, capsys):
    attempt(label, UNWRITTEN, checked)
    assert capsys.readouterr().out == "Not answered yet.\n"


@pytest.mark.parametrize("label", FUNCTIONS)
def test_the_model_function_passes_the_examples_and_earns_the_point(label, capsys):
    attempt(label, model_body(label))
    assert capsys.readouterr().out.startswith("Correct")


OTHER_WAYS = {
    "3.5": """
    N = len(U)
    A = sum(w[i] * a[:, i, np.argmax(U[i])] for i in range(N))
    U -= np.einsum("m,mis->is", A, a) / N
    return U
""",
    "3.6": """
    low, high = x.max(axis=1, keepdims=True) - 1, x.max(axis=1, keepdims=True)
    for _ in range(30):
        u = (low + high) / 2
        too_low = np.maximum(x - u, 0).sum(axis=1, keepdims=True) > 1
        low, high = np.where(too_low, u, low), np.where(too_low, high, u)
    return np.maximum(x - u, 0).tolist()
""",
    "3.7": """
    c, last = 0.5, 0
    while abs(c - last) > 1e-5:
        fs = [mg.project(z * np.sqrt(c / alpha)) for z in kinds]
        c, last = np.concatenate([(f * f).sum(axis=1) for f in fs]).mean(), c
    load = np.concatenate([(f > 0).sum(axis=1) - 1 for f in fs]).mean() / alpha
    return [c, np.inf, 0] if load >= 1 else [c, load / (1 - load), c * (1 - load) ** 2]
""",
}


@pytest.mark.parametrize("label", FUNCTIONS)
def test_another_right_function_earns_it_too(label, capsys):
    attempt(label, OTHER_WAYS[label].strip())
    assert capsys.readouterr().out.startswith("Correct")


# A slip in the model function: what it has, what the student wrote, and the example that fails.
SLIPS = [
    ("3.5", "U - np", "U + np", "one agent"),
    ("3.5", "argmax", "argmin", "one agent"),
    ("3.5", "1) / np.sqrt(N)", "1).ravel() / np.sqrt(N) * [[1], [1]]", "one agent"),
    ("3.5", "U.argmax(axis=1)", "1 - U[:, ::-1].argmax(axis=1)", "a tie"),
    ("3.5", "a, 1)", "a, 1) / len(a)", "two patterns"),
    ("3.5", "taken @ w", "taken.sum(axis=1)", "a large agent"),
    ("3.5", "a, 1)", "a, 1) * w[:, None]", "a large agent"),
    ("3.5", "@ w / np.sqrt(N)", "@ w", "four agents"),
    ("3.6", "(axis=1) - 1)", "(axis=1))", "on the simplex"),
    ("3.6", "return ", "return x.clip(0) / x.clip(0).sum()  # ", "both in use"),
    ("3.6", "True), 0)", "True).clip(0), 0)", "negative noises"),
    ("3.6", "candidates.max(axis=1, keepdims=True)", "candidates[:, -1:]", "frozen"),
    ("3.6", "-np.sort(-x, axis=1)", "x", "one unused"),
    ("3.6", "max(axis=1, keepdims=True)", "max()", "two agents"),
    ("3.7", " - len(f)", "", "no choice"),
    ("3.7", "free / (alpha - free)", "free / alpha", "equal noises"),
    ("3.7", "(1 + chi) ** 2", "(1 + chi)", "equal noises"),
    ("3.7", "range(30)", "range(1)", "unequal noises"),
    ("3.7", "z / np.sqrt", "z * np.sqrt", "unequal noises"),
    ("3.7", "(f > 0).sum()", "f.size", "one is frozen"),
    (
        "3.7",
        "sum((f**2).sum() for f in frequencies) / agents",
        "np.mean([(f**2).sum() / len(f) for f in frequencies])",
        "two kinds",
    ),
    ("3.7", " if free < alpha else np.inf", "", "symmetric phase"),
]


@pytest.mark.parametrize(("label", "right", "wrong", "example"), SLIPS)
def test_a_wrong_function_is_told_which_example_fails(label, right, wrong, example):
    assert model_body(label).count(right) == 1
    with pytest.raises(AssertionError, match=f"The example '{example}' should give .*, not "):
        attempt(label, model_body(label).replace(right, wrong))


def test_every_edition_shows_the_examples_once_and_unfolded():
    book = nbformat.read(BOOK / CHAPTER_3, 4)  # as the site and the PDFs have it
    for notebook in (
        book,
        *(editions.edition(BOOK / CHAPTER_3, student) for student in (True, False)),
        editions.for_marking(BOOK / CHAPTER_3),
    ):
        shown = [cell for cell in notebook.cells if "examples = {" in cell.source]
        assert len(shown) == len(FUNCTIONS)
        assert all(UNWRITTEN in cell.source for cell in shown)
        assert not any({"tags", "jupyter"} & set(cell.metadata) for cell in shown)


def test_only_a_notebook_with_functions_tells_of_them(tmp_path):
    homework(tmp_path / "plain.ipynb", "solution")
    for path, told in ((BOOK / CHAPTER_3, True), (tmp_path / "plain.ipynb", False)):
        assert ("unfinished function" in editions.edition(path, True).cells[1].source) == told


# A teacher's own notebook

STARTER = f"""\
# Starter for exercise 1
def square(x):
    {UNWRITTEN}

my_answer = None if square(2) is None else square(13)"""


def homework(path, *names):
    shown = v4.new_output("display_data", metadata={METADATA: Key(169, 0, "Secret.").write()})
    cells = {
        "starter": v4.new_code_cell(STARTER, outputs=[v4.new_output("stream", text="169")]),
        "silent": v4.new_code_cell(STARTER.replace("my_answer", "result")),
        "merged": v4.new_code_cell(f"{STARTER}\nanswer(169, 0, 'Secret.')", outputs=[shown]),
        "words": v4.new_markdown_cell("Take care."),
        "solution": v4.new_code_cell("answer(169, 0, 'Secret.')", outputs=[shown]),
    }
    chosen = [v4.new_markdown_cell("# Homework"), *(cells[name] for name in names)]
    nbformat.write(v4.new_notebook(cells=chosen), path)


def test_a_teachers_starter_becomes_the_marked_cell(tmp_path, capsys):
    homework(tmp_path / "homework.ipynb", "starter", "solution")
    handout = editions.add_own(tmp_path / "homework.ipynb", tmp_path)
    (cell,) = (cell for cell in nbformat.read(handout, 4).cells if cell.cell_type == "code")
    assert cell.metadata.nbgrader.solution and not cell.outputs and "169" not in cell.source
    exec(cell.source, {})
    exec(cell.source.replace(UNWRITTEN, "return x * x"), {})
    assert capsys.readouterr().out == "Not answered yet.\n169\n"


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["starter", "words", "solution"], "cell 2 .* its solution must be the next cell"),
        (["solution", "starter"], "cell 3 .* its solution must be the next cell"),
        (["merged", "solution"], "cell 2 .* its solution must be the next cell"),
        (["silent", "solution"], "cell 2 .* must end by setting my_answer"),
    ],
)
def test_a_misplaced_starter_is_refused(tmp_path, names, words):
    homework(tmp_path / "homework.ipynb", *names)
    with pytest.raises(ValueError, match=words):
        kit.write(tmp_path / "kit", ["1"], [tmp_path / "homework.ipynb"])
    assert not (tmp_path / "kit").exists()


# A notebook that a student saved before the chapter had these exercises


def test_a_released_notebook_keeps_its_exercises_and_checks_them(capsys):
    saved = nbformat.read(RELEASES / "student_chapter_3.json", 4).cells
    today = {cell.id: cell for cell in editions.edition(BOOK / CHAPTER_3, student=True).cells}
    exec(next(cell.source for cell in saved if cell.id == "keys"), {})
    for cell in (cell for cell in saved if METADATA in cell.metadata):
        (label,) = cell.metadata[METADATA]
        value = Key.read(today[cell.id].metadata[METADATA][label]).value
        exec(cell.source.replace("None", str(value), 1), {})
    assert len(re.findall(r"(?m)^Correct", capsys.readouterr().out)) == 4
