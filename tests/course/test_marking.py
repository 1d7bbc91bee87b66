"""The teacher's guide, word for word: from a class's files to nbgrader's table of marks."""

import csv
import json
import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

from book._tools.browser_edition import edition
from book._tools.browser_edition.drive import PANEL, Notebook
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.classes import (
    AS_TYPED,
    CHAPTER,
    CHAPTER_3,
    FILE,
    RELEASED,
    RELEASED_2,
    RIGHT,
    UNWRITTEN,
    Work,
    lay_out,
    model_body,
    moodle,
    notebook,
    released,
    run,
    zipped,
)
from tests.fixtures.places import RELEASES, ROOT

pytestmark = pytest.mark.wide
browser = pytest.fixture(scope="module")(chromium_or_skip)
GUIDE = (ROOT / "book" / "reference" / "teaching.md").read_text(encoding="utf-8")
INSTALL, MARK, FILL = re.findall(r"(?s)```bash\n(.*?)```", GUIDE.partition("\n## Marking")[2])
BLANKS = ["None"] * 3


def unpack_kit(home):
    shutil.unpack_archive(built("downloads") / "downloads" / "mgcore-course.zip", home)
    return home / "mgcore-course"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    kit = unpack_kit(tmp_path_factory.mktemp("installed"))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = {"PATH": path, "PIP_COMPILE": "false"}  # most modules are never imported
    done = run(["bash", "-ec", INSTALL], kit.parent, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return kit / "marking" / "env"


class Teacher:
    """Has the site's kit, and nothing of the repository."""

    def __init__(self, environment, home):
        self.environment, self.home, self.kit = environment, home, unpack_kit(home)
        self.marking = self.kit / "marking"

    def types(self, commands, check=True):
        script = f"source '{self.environment}/bin/activate'\n{commands}"
        done = run(["bash", "-ec" if check else "-c", script], self.marking)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def marks(self, source, assignment=CHAPTER, check=True):
        commands = MARK.replace("~/handed-in", f"'{source}'").replace(CHAPTER, assignment)
        self.log = self.types(commands, check)
        return self.table()

    def table(self):
        with (self.marking / "grades.csv").open(encoding="utf-8-sig", newline="") as table:
            return list(csv.DictReader(table))

    def fills(self, sheet, options=""):
        (self.marking / "sheet.csv").write_text(sheet, encoding="utf-8")
        self.types(f"{FILL.replace('~/', '').strip()} {options}")
        return (self.marking / "sheet-filled.csv").read_text(encoding="utf-8")

    def handout(self, name=FILE):
        return json.loads((self.kit / "student" / name).read_bytes())


@pytest.fixture
def teacher(environment, tmp_path):
    return Teacher(environment, tmp_path)


def assert_marked(row, numbers, to_read, notes):
    assert (row["numbers"], row["to read"]) == (numbers, to_read), row
    assert re.fullmatch(notes, row["notes"]), row


# A small class, which CI marks before it publishes the site


def small_class(teacher):
    careless = Work("Wei", ["None", "None", "later"], teacher.handout())
    careless.paste(careless.numbers[0], "None", "1")
    careless.add(careless.words[1], 'check_exercise(-0.034, "1.2")')
    careless.add(careless.words[0], "The cross terms vanish.", "markdown")
    careless.words[0]["source"] = "\n\n".join(AS_TYPED)
    careless.add(careless.words[0], "Raw: <!-- <a-1>", "raw")
    careless.add(careless.words[2], "later = 2.28")
    careless.shows_correct(careless.numbers[2], 2.28)
    namesake = notebook("Wei", ["1", "0.034", "None"])
    return {
        moodle("Priya Sharma", 1): notebook("प्रिया", blank=teacher.handout(), whole=True),
        moodle("Wei Li", 2): bytes(careless),
        moodle("Wei Ma", 3): namesake,
        moodle("Bo Copy", 4): namesake,
        moodle("Di Paper", 5, "a;=1+1;.pdf"): b"%PDF-1.4",
        moodle("Ed Ahead", 6): notebook("Ed", [], teacher.handout("02_model.ipynb")),
    }


@pytest.fixture(scope="module")
def after_small_class(environment, tmp_path_factory):
    teacher = Teacher(environment, tmp_path_factory.mktemp("small"))
    lay_out(teacher.home, {"download.zip": zipped(small_class(teacher))})
    teacher.marks(teacher.home / "download.zip")
    return teacher


@pytest.mark.before_publishing
@pytest.mark.parametrize(
    ("owner", "student", "numbers", "to_read", "notes"),
    [
        ("Priya Sharma 1", "प्रिया", "3.0", "0", ""),
        ("Wei Li 2", "Wei", "2.0", "2", r".*1\.3: NameError.*, but the saved file shows Correct"),
        ("Wei Ma 3", "Wei.2", "1.0", "0", r"identical to Bo Copy_4.*1\.2: .*too high.*"),
        ("Bo Copy 4", "Wei.3", "1.0", "0", r"identical to Wei Ma_3.*1\.3: Not answered yet"),
        ("Di Paper 5", "", "", "", "not marked: it is not a notebook.*"),
        ("Ed Ahead 6", "Ed", "", "", "not marked: it is chapter 2, 02_model, .*"),
    ],
)
def test_a_platforms_zip_is_marked(after_small_class, owner, student, numbers, to_read, notes):
    rows = after_small_class.table()
    (row,) = (row for row in rows if row["owner"] == owner)
    assert len(rows) == 6 and row["student"] == student
    assert row["file"].startswith("_".join(owner.rsplit(" ", 1)) + "_assignsubmission_file/")
    assert_marked(row, numbers, to_read, notes)


@pytest.mark.before_publishing
def test_the_kits_readme_has_the_guides_commands(tmp_path):
    readme = (unpack_kit(tmp_path) / "README.md").read_text(encoding="utf-8")
    assert INSTALL.replace("mgcore-course/", "") in readme and MARK in readme and FILL in readme


@pytest.mark.before_publishing
def test_the_marks_go_into_the_platforms_sheet(after_small_class):
    sheet = "Identifier,Grade,Maximum Grade\n"
    sheet += "".join(f"Participant {number},{{}},6.00\n" for number in range(1, 8))
    filled = after_small_class.fills(sheet.format(*[""] * 7))
    assert filled == sheet.format(3, "", 1, 1, "", "", "")


COMMENT = """
from nbgrader.api import Gradebook
with Gradebook('sqlite:///gradebook.db') as book:
    for comment in book.find_submission('01_introduction', 'Wei').notebooks[0].comments:
        comment.manual_comment = None if comment.auto_comment else 'See <b-1>.'
    book.db.commit()
"""


@pytest.mark.before_publishing
def test_feedback_shows_what_the_guide_says(after_small_class):
    after_small_class.types(f'python -c "{COMMENT}"')
    after_small_class.types(re.search(r"`(nbgrader generate_feedback.*?)`", GUIDE)[1])
    marking = after_small_class.marking
    page = (marking / "feedback" / "Wei" / CHAPTER / f"{CHAPTER}.html").read_text("utf-8")
    keys = re.findall(r"Wz[\w+/]{60,}", (marking / "source" / CHAPTER / FILE).read_text("utf-8"))
    assert "The cross terms vanish" in page and "The saved file shows Correct" in page
    assert len(keys) == 3 and all(k in page for k in keys)
    shown = [paragraph.text for paragraph in BeautifulSoup(page, "html.parser").select("p")]
    assert {*AS_TYPED, "See <b-1>."} <= set(shown) and shown.count("Raw: <!-- <a-1>") == 2
    handed_in = small_class(after_small_class)[moodle("Wei Li", 2)]
    assert (marking / "submitted" / "Wei" / CHAPTER / FILE).read_bytes() == handed_in


# One fault to a file


def answer_in_a_copy():
    work = Work("A", BLANKS)
    work.paste(work.numbers[1], "None", "-0.034")
    return work


def answer_given_to_the_check():
    work = Work("A", BLANKS)
    work.numbers[1]["source"] = work.numbers[1]["source"].replace("(my_answer", "(-0.034")
    return work


def copy_used_for_another_exercise():
    work = Work("A", ["1", "-0.034", "None"])
    copy = work.paste(work.numbers[1], "-0.034", "2.28")
    copy["source"] = copy["source"].replace('"1.2"', '"1.3"')
    return work


def check_deleted():
    work = Work("A")
    for cell in work.numbers:
        cell["source"] = cell["source"].rpartition("\n")[0]
    return work


def list_of_guesses():
    work = Work("A", BLANKS)
    guesses = 'for guess in (2, 2.28, 3, None):\n    check_exercise(guess, "1.3")'
    work.shows_correct(work.add(work.numbers[2], guesses), 2.28)
    return work


def needs_a_later_cell():
    work = Work("A", ["1", "later", "2.28"])
    work.add(work.words[2], "later = -0.034")
    work.shows_correct(work.numbers[1], -0.034)
    return work


def answer_turned_into_markdown():
    work = Work("A")
    work.numbers[0]["cell_type"] = "markdown"  # and not valid, since it still has outputs
    work.words[0].update(cell_type="code", source="I think the cross terms vanish")
    return work


def reasoning_in_added_cells():
    work = Work("A")
    work.add(work.numbers[0], "The cross terms vanish.", "markdown")
    work.add(work.words[1], "# The earnings add up to minus A squared.")
    work.add(work.words[2], "I counted the strategies in use")
    return work


def reasoning_in_one_cell_at_the_end():
    work = Work("A")
    work.add(work.words[2], "1.1: Cross terms vanish.\n\nIn exercise 1.3 I counted.", "markdown")
    return work


def no_reasoning():
    work = Work("A")
    work.add(work.words[0], "x = np.arange(3)")
    work.add(work.words[1], "", "markdown")
    work.add(work.words[2], work.words[2]["source"], "markdown", like=work.words[2])
    work.words[0]["source"] = ""
    return work


def format_1():
    work = Work("", ["1", "None", "9"], released("format_1.ipynb"))
    work.paste(work.numbers[1], "None", "-0.034")
    return work


def syntax_of_python_3_12():
    return Work("A", ['float(f"{"1"}")', *RIGHT[1:]])


def syntax_of_python_3_14():
    work = Work("A", ["1\ntry: pass\nexcept KeyError, OSError: pass", *RIGHT[1:]])
    work.shows_correct(work.numbers[0], 1)
    return work


BLANK = r"1\.\d: Not answered yet"
FAULTS = {
    answer_in_a_copy: ("1.0", "0", f"{BLANK}; {BLANK}"),
    answer_given_to_the_check: ("1.0", "0", f"{BLANK}; {BLANK}"),
    copy_used_for_another_exercise: ("3.0", "0", ""),
    check_deleted: ("3.0", "0", ""),
    list_of_guesses: ("0.0", "1", r".*1\.3: Not yet: 3 is too high, but the saved .* Correct"),
    needs_a_later_cell: ("2.0", "1", r"1\.2: NameError.*, but the saved file shows Correct"),
    answer_turned_into_markdown: ("3.0", "1", ""),
    reasoning_in_added_cells: ("3.0", "3", r"the cell “.+”: SyntaxError: invalid syntax"),
    reasoning_in_one_cell_at_the_end: ("3.0", "2", ""),
    no_reasoning: ("3.0", "0", ""),
    format_1: ("2.0", "0", r"no name .*; 1\.3: Not yet: 9 is too high"),
    syntax_of_python_3_12: ("3.0", "0", "")
    if sys.version_info >= (3, 12)
    else ("", "", "not marked: .*Python 3.12 or 3.13.*"),
    syntax_of_python_3_14: ("3.0", "0", "")
    if sys.version_info >= (3, 14)
    else ("2.0", "1", r"the cell “.+” ran for the student, and may need a Python newer.* Correct"),
}


@pytest.fixture(scope="module")
def after_faults(environment, tmp_path_factory):
    teacher = Teacher(environment, tmp_path_factory.mktemp("faults"))
    files = {
        f"{fault.__name__}.ipynb": bytes(fault()).replace(b":** A", f":** N{number}".encode())
        for number, fault in enumerate(FAULTS)
    }
    files[moodle("Zoe", 1, "a;=1+1;.pdf")] = files["=1+1.pdf"] = b"%PDF-1.4"
    files["ahead.ipynb"] = notebook("Ed", [], teacher.handout("02_model.ipynb"))
    teacher.marks(lay_out(teacher.home / "handed-in", files), check=False)
    return teacher


def row_of(teacher, file):
    (row,) = (row for row in teacher.table() if row["file"].endswith(file))
    return row


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_work_earns_its_point_or_is_put_before_the_teacher(after_faults, fault):
    assert_marked(row_of(after_faults, f"{fault.__name__}.ipynb"), *FAULTS[fault])


def test_formgrader_shows_added_reasoning_in_the_cell_that_it_marks(after_faults):
    student = row_of(after_faults, "reasoning_in_added_cells.ipynb")["student"]
    cells = nbformat.read(after_faults.marking / "autograded" / student / CHAPTER / FILE, 4).cells
    first = next(cell for cell in cells if cell.id.endswith("-words"))
    assert first.metadata.nbgrader.grade and "The cross terms vanish." in first.source


def test_marking_gives_no_warning(after_faults):
    assert re.findall(r"(?i).*warning.*", after_faults.log) == []


def test_a_row_has_the_whole_path(after_faults):
    assert row_of(after_faults, ";.pdf")["file"] == moodle("Zoe", 1, "a;'=1+1;.pdf")


def test_a_spreadsheet_keeps_text_in_one_cell(after_faults):
    text = (after_faults.marking / "grades.csv").read_text(encoding="utf-8-sig")
    assert ";" in text and ";" not in re.sub(r'"[^"]*"', "", text)
    assert row_of(after_faults, "=1+1.pdf")["file"] == "'=1+1.pdf"


@pytest.mark.parametrize("separator", ",;\t")
def test_no_separator_makes_a_formula(after_faults, separator):
    with (after_faults.marking / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert sum("=1+1" in cell for cell in cells) == 2
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_another_chapters_file_is_no_crash(after_faults):
    assert "it is chapter 2" in row_of(after_faults, "ahead.ipynb")["notes"]


# Functions, problems in parts, and a notebook that is older than both


def with_functions(teacher, name, bodies):
    work = Work(name, [], teacher.handout(CHAPTER_3), whole=True)
    work.cells[:] = [
        cell
        for cell in work.cells
        if cell["cell_type"] != "code" or "my_answer" in cell["source"] or cell["id"] == "keys"
    ]
    functions = [cell for cell in work.cells if UNWRITTEN in cell["source"]]
    for cell, body in zip(functions, bodies):
        cell["source"] = cell["source"].replace(UNWRITTEN, body)
    return work


def class_of_chapter_3(teacher):
    right = with_functions(teacher, "Right", map(model_body, ["3.5", "3.6", "3.7"]))
    slips = [model_body("3.5").replace("taken @ w", "taken.sum(axis=1)"), model_body("3.6")]
    parts = with_functions(teacher, "Parts", [])
    for cell, number in zip(parts.numbers[-5:], ["0.352", "0.839", "0.74"]):
        cell["source"] = cell["source"].replace("None", number, 1)
    parts.add(parts.words[0], "3.9a: Follow the sizes.\n\nIn exercise 3.9 (b) too.", "markdown")
    whole = with_functions(teacher, "Whole", [])
    whole.add(whole.words[0], "Exercise 3.9: I followed the sizes.", "markdown")
    saved = json.loads((RELEASES / "student_chapter_3.json").read_bytes())
    old = Work("Old", ["0.7", "0.3374", "2", "0.407"], saved, whole=True)
    return [right, with_functions(teacher, "Slip", slips), parts, whole, old]


@pytest.fixture(scope="module")
def marks_of_chapter_3(environment, tmp_path_factory):
    teacher = Teacher(environment, tmp_path_factory.mktemp("functions"))
    files = {f"{i}.ipynb": bytes(work) for i, work in enumerate(class_of_chapter_3(teacher))}
    rows = teacher.marks(lay_out(teacher.home / "handed-in", files), Path(CHAPTER_3).stem)
    return {row["student"]: row for row in rows}


@pytest.mark.parametrize(
    ("student", "numbers", "to_read", "notes"),
    [
        ("Right", "3.0", "0", ""),
        ("Slip", "1.0", "0", r"3\.5: The example 'a large agent' should give [^;]*"),
        ("Parts", "2.0", "3", r"3\.9c: Not yet: 0\.74 is too high\. Its impact [^;]*"),
        ("Whole", "0.0", "6", ""),
        ("Old", "4.0", "0", r"(3\.\w+: the cell for this answer is missing(; )?){9}"),
    ],
)
def test_functions_parts_and_an_older_notebook_are_marked(
    marks_of_chapter_3, student, numbers, to_read, notes
):
    row = marks_of_chapter_3[student]
    answered = [note for note in row["notes"].split("; ") if "Not answered yet" not in note]
    assert_marked(row | {"notes": "; ".join(answered)}, numbers, to_read, notes)
    assert row["out of"] == "26.0"


# The teacher's other tasks


def test_marks_of_the_released_kit_survive(environment, tmp_path):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall(tmp_path / "mgcore-course")
    teacher = Teacher(environment, tmp_path)  # unpacks the new kit over it
    marks = {"Ada Right": "3.5", "Bo Copy": "3.5", "Cy Nameless": "1.0", "Di Paper": ""}

    def totals():
        return sorted((row["file"].partition("_")[0], row["total"]) for row in teacher.table())

    teacher.types("nbgrader export")
    assert totals() == [*marks.items()]
    late = {moodle("Ed Late", 1005): bytes(answer_in_a_copy())}
    teacher.marks(lay_out(teacher.kit / "handed-in", late))
    assert totals() == [*marks.items(), ("Ed Late", "1.0")]
    teacher.types(f"nbgrader autograde {CHAPTER} --force --student Ada-Right; nbgrader export")
    assert totals() == [*marks.items(), ("Ed Late", "1.0")]


def test_marks_of_format_2_reach_their_true_owners(environment, tmp_path):
    with zipfile.ZipFile(RELEASED_2) as archive:
        archive.extractall(tmp_path / "mgcore-course")
    teacher = Teacher(environment, tmp_path)

    def totals():
        return {row["student"]: row["total"] for row in teacher.table() if row["total"]}

    before = totals()
    teacher.types("nbgrader export")
    assert totals() == before and len(before) == 7 and "same student" not in str(teacher.table())
    sheet = "Username,Homework_1 |7\nj_smith,{}\nsmith,\na_smith,{}\n"
    assert teacher.fills(sheet.format("", "")) == sheet.format(2, 3.5)
    teacher.types(f"nbgrader generate_feedback {CHAPTER} --student smith")
    page = teacher.marking / "feedback" / "smith" / CHAPTER / f"{CHAPTER}.html"
    assert "a&lt;b and b&gt;c" in page.read_text("utf-8")

    (teacher.marking / "autograded" / "Cy" / CHAPTER / FILE).write_text('{"cells": [')
    teacher.marks(teacher.kit / "handed-in" / "moodle-2.zip")
    assert "cut short" in row_of(teacher, moodle("Cy Moodle", 1003))["notes"]
    assert totals() | {"Cy": "2.0"} == before | {"Di": "3.0"}


def test_an_exercise_of_ones_own_needs_only_the_kit(teacher):
    example = re.search(r"```python\n(.*?)```", GUIDE, re.S)[1]

    def set_homework(solution):
        cells = [nbformat.v4.new_markdown_cell("# Homework\n\nFind the transition.", id="a")]
        cells.append(nbformat.v4.new_code_cell(solution, id="b"))
        nbformat.write(nbformat.v4.new_notebook(cells=cells), teacher.marking / "homework.ipynb")
        teacher.types("jupyter execute --inplace homework.ipynb; python own.py homework.ipynb")

    set_homework(example.replace("S=3", "S=2"))
    assert "0.337" not in json.dumps(teacher.handout("homework.ipynb"))
    copied = Work("Bo", ["None"], teacher.handout("homework.ipynb"))
    copied.paste(copied.numbers[0], "None", "0.3374")
    files = {"a.ipynb": notebook("Ada", ["0.3374"], teacher.handout("homework.ipynb"))}
    folder = lay_out(teacher.home / "in", files | {"b.ipynb": bytes(copied)})
    assert [row["numbers"] for row in teacher.marks(folder, "homework")] == ["1.0", "1.0"]

    set_homework(example)  # a corrected answer reaches the marking
    lay_out(folder, {"c.ipynb": files["a.ipynb"].replace(b"Ada", b"Cy")})
    assert "too low" in teacher.marks(folder, "homework")[2]["notes"]


def test_a_function_exercise_of_ones_own_is_marked(teacher):
    starter = f"# Starter for exercise 1\ndef square(x):\n    {UNWRITTEN}\nmy_answer = square(13)"
    solution = "from mgcore.exercises import answer\nanswer(169, 0, 'Thirteen thirteens.')"
    cells = [nbformat.v4.new_markdown_cell("# Homework")]
    cells += map(nbformat.v4.new_code_cell, [starter, solution])
    nbformat.write(nbformat.v4.new_notebook(cells=cells), teacher.marking / "homework.ipynb")
    teacher.types("jupyter execute --inplace homework.ipynb; python own.py homework.ipynb")
    files = {
        f"{name}.ipynb": notebook(name, [], teacher.handout("homework.ipynb"), whole=True).replace(
            UNWRITTEN.encode(), body.encode()
        )
        for name, body in {"Ada": "return x * x", "Bo": "return 2 * x", "Cy": UNWRITTEN}.items()
    }
    rows = teacher.marks(lay_out(teacher.home / "in", files), "homework")
    assert [(row["numbers"], row["notes"]) for row in rows] == [
        ("1.0", ""),
        ("0.0", "1: Not yet: 26 is too low"),
        ("0.0", "1: Not answered yet"),
    ]


# Files as the browser edition gives them

ENDLESS = "None\nwhile True: pass"
# The file's name, the name written in it, and the three answers. False deletes the cell.
CLASS = [
    (f"{CHAPTER}.ipynb", "Ada Right", RIGHT),
    (f"{CHAPTER} (1).ipynb", "=Renée", ["mg.canonical(1).alpha", "-0.034", "9"]),
    (f"{CHAPTER} (2).ipynb", "Wrong", ["101", "0.034", "undefined"]),
    (f"{CHAPTER} (3).ipynb", "", ["None"] * 3),
    (f"{CHAPTER} (4).ipynb", "Deleted", ["-0.034", False, "2.28"]),
    (f"{CHAPTER} (5).ipynb", "Endless", ["1", ENDLESS, "2.28"]),
    (f"{CHAPTER} (6).ipynb", "Crash", ["__import__('os')._exit(1)", "-0.034", "2.28"]),
]


def download_the_class(browser, folder):
    with serve(built("lite/inputs.txt")) as host, reader(browser, host) as page:
        host.withheld = "packages.json"  # marking runs the cells, so the students need not
        page.goto(host.url + edition.address(f"student/{CHAPTER}.ipynb"))
        notebook = Notebook(page)
        blank, places = page.evaluate(f"{PANEL}.model.toJSON()"), notebook.find("my_answer = None")
        for file, name, answers in CLASS:
            page.evaluate(f"blank => {PANEL}.model.fromJSON(blank)", blank)
            if name:
                notebook.write(notebook.find("Your name:")[0], f"**Your name:** {name}")
                notebook.write(places[0] + 1, "Because the cross terms vanish.")
            for index, answer in reversed(list(zip(places, answers))):
                if answer:
                    source = blank["cells"][index]["source"]
                    notebook.write(index, source.replace("None", answer, 1))
                else:
                    page.evaluate(f"{PANEL}.model.sharedModel.deleteCell({index})")
            notebook.download().save_as(folder / file)


@pytest.fixture(scope="module")
def marks(browser, environment, tmp_path_factory):
    teacher = Teacher(environment, tmp_path_factory.mktemp("browser"))
    downloads = teacher.home / "handed-in"
    download_the_class(browser, downloads)
    (downloads / "cut short.ipynb").write_text('{"cells": [')
    shutil.copy(ROOT / "book" / FILE, downloads / "solved.ipynb")
    storage = json.loads((RELEASES / "browser_storage_format_1.json").read_bytes())
    (stored,) = storage["files"].values()
    lay_out(downloads, {f"Last Year/student_{FILE}": json.dumps(stored["content"]).encode()})
    return {row["student"] or row["file"]: row for row in teacher.marks(downloads, check=False)}


@pytest.mark.parametrize(
    ("student", "numbers", "to_read", "notes"),
    [
        ("Ada-Right", "3.0", "1", ""),
        ("Renée", "2.0", "1", r"1\.3: Not yet: 9 is too high"),
        ("Wrong", "0.0", "1", r"1\.1: .*too high.*; 1\.2: .*too high.*; 1\.3: NameError.*"),
        (
            "01-introduction-3",
            "0.0",
            "0",
            r"no name is written in it(; 1\.\d: Not answered yet){3}",
        ),
        ("Deleted", "1.0", "1", r"1\.1: .*too low; 1\.2: the cell for this answer is missing"),
        ("Endless", "2.0", "1", r"1\.2: it ran too long, and was stopped"),
        ("Last-Year", "1.0", "1", r"1\.2: .* is missing; 1\.3: .* is missing"),
        ("Crash", "", "", "not marked: .*could not finish it"),
        ("cut short.ipynb", "", "", "not marked: it is not a notebook, or it is damaged"),
        ("solved.ipynb", "", "", "not marked: it is the edition with solutions.*"),
    ],
)
def test_each_file_gets_its_marks_or_a_reason(marks, student, numbers, to_read, notes):
    row = marks[student]
    assert_marked(row, numbers, to_read, notes)
    assert len(marks) == 10 and row["out of"] == ("6.0" if numbers else "")
