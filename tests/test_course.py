"""The course editions: what a student gets, and that its links and checks work."""

import re
from pathlib import Path

import course
import nbformat
import pytest

from mgcore.exercises import METADATA, Key

CHAPTERS = sorted((Path(__file__).parents[1] / "book").glob("0*.ipynb"))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_students_get_no_solution_and_can_check_their_own(path, capsys):
    student, teacher = (course.edition(path, student) for student in (True, False))
    assert "**Answer" not in nbformat.writes(student)
    assert not any("answer(" in cell.source for cell in student.cells)
    assert "How to start" in student.cells[1].source
    places = {cell.id: index for index, cell in enumerate(student.cells)}
    solutions = [cell for cell in teacher.cells if "solution" in cell.metadata.get("tags", [])]
    assert len(solutions) == nbformat.writes(teacher).count("### Exercise") >= 3
    for solution in solutions:
        index = places[solution.id]
        question, blank, words = student.cells[index - 1 : index + 2]
        assert ">Hint</summary>" in question.source and "reasoning" in words.source
        (output,) = solution.outputs  # anything else would show after Run All
        assert output.data["text/markdown"].startswith("<details open")
        assert re.match(r"# Solution to exercise \d\.\d\n", solution.source)
        key = Key.read(output.metadata[METADATA])
        assert (f"±{key.within:g}" if key.within else "exactly") in blank.source
        guesses = [0, 1.5 * key.value, key.value / 2, -key.value, *dict(key.mistakes)]
        for attempt in (key.value, *guesses):
            exec(blank.source.replace("None", str(attempt), 1), {})
            verdict = "Correct" if attempt == key.value else "Not yet"
            assert capsys.readouterr().out.startswith(verdict), (solution.source, attempt)


def test_every_link_in_the_course_kit_leads_to_a_file_in_it(tmp_path):
    course.write(tmp_path)
    links = []
    for path in (*tmp_path.rglob("*.ipynb"), *tmp_path.rglob("*.md")):
        text = path.read_text(encoding="utf-8")
        links += [path.parent / name for name in re.findall(r"\]\(([\w./]+)[#)]", text)]
    assert any(link.suffix == ".md" for link in links)
    assert [link for link in links if not link.exists()] == []


def test_a_link_to_a_page_that_stays_behind_keeps_its_sentence():
    text = "See the [library](reference/api.md#install), and the [methods](reference/methods.md)."
    kept = course.without_dead_links(text, course.BOOK)
    assert kept == "See the library, and the [methods](reference/methods.md)."
