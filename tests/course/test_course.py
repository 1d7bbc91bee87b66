"""The course editions: what a student gets, and that its links and checks work."""

import re

import nbformat
import pytest
from nbformat import v4

from book._tools.course import editions, kit
from mgcore.exercises import METADATA, Key
from tests.fixtures.places import BOOK

CHAPTERS = sorted(BOOK.glob("0*.ipynb"))
ENCODED = re.compile(r"[A-Za-z0-9+/]{40}")
SOLUTION = re.compile(r"# Solution to exercise (\d\.\d+[a-z]?)\n")


def labels_in_headings(notebook):
    """A problem in parts has a label for each part, and none of its own."""
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return [
        number + part
        for number, body in re.findall(r"(?s)### Exercise (\d\.\d+)(.*?)(?=### Exercise|$)", text)
        for part in re.findall(r"#### Part \(([a-z])\)", body) or [""]
    ]


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_students_get_no_solution_and_can_check_their_own(path, capsys):
    student, teacher = (editions.edition(path, student) for student in (True, False))
    assert "**Answer" not in nbformat.writes(student)
    assert not any("answer(" in cell.source for cell in student.cells)
    assert "How to start" in student.cells[1].source
    (keys,) = (cell for cell in student.cells if ENCODED.search(cell.source))
    assert keys.metadata.jupyter.source_hidden and keys.source.startswith("# This folded cell")
    exec(keys.source, {})
    places = {cell.id: index for index, cell in enumerate(student.cells)}
    solutions = [cell for cell in teacher.cells if "solution" in cell.metadata.get("tags", [])]
    assert [SOLUTION.match(cell.source)[1] for cell in solutions] == labels_in_headings(teacher)
    assert len(solutions) >= 3
    for solution in solutions:
        index = places[solution.id]
        question, blank, words = student.cells[index - 1 : index + 2]
        assert ">Hint</summary>" in question.source and "reasoning" in words.source
        (output,) = solution.outputs  # anything else would show after Run All
        assert output.data["text/markdown"].startswith("<details open")
        key = Key.read(output.metadata[METADATA])
        assert (f"±{key.within:g}" if key.within else "exactly") in blank.source
        assert not ENCODED.search(blank.source)
        guesses = [0, 1.5 * key.value, key.value / 2, -key.value, *dict(key.mistakes)]
        for attempt in (key.value, *guesses):
            exec(re.sub(r"(?m)^my_answer = .*", f"my_answer = {attempt}", blank.source), {})
            verdict = "Correct" if attempt == key.value else "Not yet"
            assert capsys.readouterr().out.startswith(verdict), (solution.source, attempt)


@pytest.mark.parametrize("chapters", [[], ["3", "08_classic"]])
def test_every_link_in_the_course_kit_leads_to_a_file_in_it(tmp_path, chapters):
    (tmp_path / "student").mkdir()
    (tmp_path / "student" / "from_an_earlier_kit.ipynb").touch()
    (marks := tmp_path / "marking" / "gradebook.db").parent.mkdir()
    marks.write_text("marks")
    kit.write(tmp_path, chapters)
    handed_out = [*tmp_path.glob("student/*.ipynb"), *tmp_path.glob("instructor/*.ipynb")]
    links = []
    for path in (*handed_out, *tmp_path.rglob("*.md")):
        text = path.read_text(encoding="utf-8")
        links += [path.parent / name for name in re.findall(r"\]\(([\w./]+)[#)]", text)]
    assert any(link.suffix == ".md" for link in links)
    assert [link for link in links if not link.exists()] == []
    assert len(handed_out) == 2 * (len(chapters) or len(CHAPTERS) + 1)
    assert len(list(tmp_path.glob("marking/source/*/*"))) == len(chapters or CHAPTERS)
    assert marks.read_text() == "marks"


def homework(path, run=True):
    """A teacher's own notebook. Its solution has no tag, and a later cell prints the answer."""
    key = Key(271.828, 0.01, "Secret reasons.").write()
    shown = v4.new_output("display_data", {"text/markdown": "271.828"}, metadata={METADATA: key})
    cells = [
        v4.new_markdown_cell("# Homework\n\nFind the number."),
        v4.new_code_cell("answer(271.828, 0.01, 'Secret reasons.')", outputs=[shown] * run),
        v4.new_code_cell("print(x)", outputs=[v4.new_output("stream", text="271.828")]),
    ]
    nbformat.write(v4.new_notebook(cells=cells), path)
    return key


def test_a_teachers_own_notebook_goes_out_without_its_answers(tmp_path):
    key = homework(tmp_path / "homework.ipynb")
    kit.write(tmp_path / "kit", ["1"], [tmp_path / "homework.ipynb"])
    text = (tmp_path / "kit/student/homework.ipynb").read_text(encoding="utf-8")
    assert "my_answer = None" in text and "±0.01" in text
    assert not any(
        secret in text for secret in ("271.8", "Secret", key, "check(", "check_exercise(")
    )
    assert key in (tmp_path / "kit/marking/source/homework/homework.ipynb").read_text("utf-8")


@pytest.mark.parametrize(
    ("chapters", "name", "run", "words"),
    [
        (["12"], "homework.ipynb", True, "a chapter must be one of 01_introduction"),
        ([], "homework.ipynb", False, "must then be run and saved"),
        ([], "02_model.ipynb", True, "a name of its own"),
    ],
)
def test_a_bad_choice_is_refused_before_anything_is_written(tmp_path, chapters, name, run, words):
    homework(tmp_path / name, run)
    with pytest.raises(ValueError, match=words):
        kit.write(tmp_path / "kit", chapters, [tmp_path / name])
    assert not (tmp_path / "kit").exists()


def test_a_link_to_a_page_that_stays_behind_keeps_its_sentence():
    text = "See the [library](reference/api.md#install), and the [methods](reference/methods.md)."
    kept = editions.without_dead_links(text, editions.BOOK)
    assert kept == "See the library, and the [methods](reference/methods.md)."
