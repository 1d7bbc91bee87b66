"""The kit's fill.py: marks go into a platform's sheet, and nothing else in it changes."""

import codecs

import pytest

from tests.fixtures.classes import CHAPTER, FILE, Kit, blackboard, moodle, notebook, receipt, zipped

# nbgrader is not installed here, so each notebook states its points and its answers to read.
# test_marking.py fills sheets from a real gradebook.
GRADEBOOK = """
import re
from contextlib import nullcontext as gradebook
from types import SimpleNamespace

def of(entry, gradebook):
    found = re.search(r"earns ([\\d.]+) (\\d)", entry.notebook.read_text("utf-8"))
    if not found:
        return "not marked: nbgrader autograde could not finish it"
    return SimpleNamespace(total=float(found[1]), out_of=6.0, to_read=int(found[2]))
"""


def earns(points, to_read=0, name="Same Name"):
    return notebook(name, [f"1  # earns {points} {to_read}"])


class Teacher(Kit):
    def __init__(self, home, *downloads):
        super().__init__(home)
        (self.marking / "points.py").write_text(GRADEBOOK)
        for number, files in enumerate(downloads, 1):
            self.collect(zipped(files, (2026, 3, number, 12, 0, 0)), f"{number}.zip")

    def fills(self, sheet, *options, assignment=CHAPTER):
        """The copy, if one is written. What the command printed is then in `said`."""
        data = sheet if isinstance(sheet, bytes) else sheet.encode()
        path, copy = self.home / "sheet.csv", self.home / "sheet-filled.csv"
        path.write_bytes(data)
        copy.unlink(missing_ok=True)
        done = self.python("fill.py", assignment, path, *options)
        self.said = done.stdout + done.stderr
        assert "Traceback" not in self.said and path.read_bytes() == data, self.said
        assert copy.exists() == (done.returncode == 0), self.said
        return copy.read_bytes() if copy.exists() else None

    def listed(self, heading):
        return self.said.partition(f"{heading}:\n")[2].partition("\n\n")[0]


@pytest.fixture(scope="module")
def teacher(tmp_path_factory):
    first = {
        moodle("Zoë King", 1001): earns(1),
        moodle("Bo Li", 1002): earns(0),
        moodle("Cy Crash", 1003): notebook("Cy"),
        moodle("Di Paper", 1004, "scan.pdf"): b"%PDF",
        moodle("Ed Unread", 1005): earns(3, to_read=2),
        moodle("Fay Twice", 1006, "a.ipynb"): earns(2),
        moodle("Fay Twice", 1006, "b.ipynb"): earns(2.5),
        moodle("Gus Cut", 1007): earns(4),
        moodle("Hal Left", 1008): earns(6),
    }
    second = {
        moodle("Zoë King", 1001): earns(4.5),
        moodle("Gus Cut", 1007): earns(5)[:900],
        "Ivy Mailed.ipynb": earns(6, name="Ivy Mailed"),
    }
    canvas = {
        f"kingzoe_201_9999_{FILE}": earns(1.25),
        "kingzoe_LATE_201_10000_mine.ipynb": earns(4.5),
        "kingzoe_LATE_201_10001_figure.pdf": b"%PDF",
        f"libo_202_9002_{FILE}": earns(5),
        f"excused_203_9003_{FILE}": earns(2),
        f"anon_204_9004_{FILE}": earns(3),
    }
    attempts = {
        blackboard("a_smith", hour=10): earns(1.5),
        blackboard("a_smith", "final.ipynb", hour=11): earns(4.5),
        blackboard("a_smith", "figure.pdf", hour=11): b"%PDF",
        blackboard("j_smith"): earns(5.5),
        blackboard("x_smith"): earns(2),
        blackboard("cy"): earns(3),
        blackboard("cy", "scan.pdf", hour=11): b"%PDF",
    } | receipt("j_smith")
    return Teacher(tmp_path_factory.mktemp("class"), first, second, canvas, attempts)


MOODLE = """\
\ufeffIdentifier,"Full name",Status,Grade,"Maximum Grade","Last modified (grade)",Feedback
"Participant 1002","Bo Li",Submitted,{},6.00,-,"He said ""no"",
and left; twice"
"Participant 1001","Zoë King",Submitted,{},6.00,-,
"Participant 1003","Cy Crash",Submitted,,6.00,-,
"Participant 1004","Di Paper",Submitted,2.00,6.00,"Monday, 2 March 2026, 9:00 AM",
"Participant 1005","Ed Unread",Submitted,{},6.00,-,
"Participant 1006","Fay Twice",Submitted,,6.00,-,
"Participant 1007","Gus Cut",Submitted,,6.00,-,
"Participant 1009","Ivy Mailed","No submission",,6.00,-,
"Participant 100","Hal Left","No submission",,6.00,-,
"""
BLANK = MOODLE.format("", "", "")
CANVAS = """\
Student,ID,SIS User ID,Section,Quiz (76),Homework 1 (77),Current Score
,,,,,Manual Posting,
    Points Possible,,,,10.00,6.00,(read only)
"King, Zoe",201,202,A,7.00,{},70.00
"Renamed, Bo",202.0,201,A,,{},
Excused,203,007,A,,EX,
"Anon, Ann",204,,A,,,
"""
BLACKBOARD = """\
"Last Name"\t"Username"\t"Total [Total Pts: up to 16 Score] |1"\t"Quiz [Total Pts: 10 Score] |2"\t\
"Homework_1 [Total Pts: 6 Score] |3"
"Smith"\t"A_Smith"\t""\t""\t"{}"
"Smith"\t"j_smith"\t""\t"1.00"\t"{}"
"Smith"\t"smith"\t""\t""\t""
"Paper"\t"cy"\t""\t""\t"Needs Grading"
"""


def test_moodles_worksheet_is_filled_and_every_other_student_is_listed(teacher):
    assert teacher.fills(BLANK) == MOODLE.format("0", "4.5", "").encode()
    assert "Ed Unread (Participant 1005): 2," in teacher.listed("Still to read")
    reasons = ["could not finish it", "scan.pdf is not marked", "nothing tells", "the newest file"]
    left = teacher.listed("Left as they were").splitlines()
    assert len(left) == 4 and all(reason in line for reason, line in zip(reasons, left))
    strays = teacher.listed("Files with no match in the sheet")
    assert "1008 is not in the sheet" in strays and "Ivy Mailed.ipynb: its name has no" in strays
    assert teacher.listed("In the sheet, with no file").count("\n") == 1
    assert "not been tried on a real platform" in teacher.said


def test_unread_answers_count_as_nothing_only_if_that_is_asked(teacher):
    assert teacher.fills(BLANK, "--unread") == MOODLE.format("0", "4.5", "3").encode()
    assert "Ed Unread" in teacher.listed("Still to read")


def test_canvass_sheet_is_filled_by_its_id(teacher):
    sheet = CANVAS.format("", "1.00")
    assert teacher.fills(sheet) is None and "  Quiz (76)\n  Homework 1 (77)\n" in teacher.said
    for column in ("homework 1", "77"):
        assert teacher.fills(sheet, "--column", column) == CANVAS.format("4.5", "5").encode()
    assert "named for libo 202; 5 replaces 1.00" in teacher.listed("Filled in, but check")
    assert "says EX" in teacher.listed("Left as they were")
    assert f"anon_204_9004_{FILE}: it is anonymous" in teacher.said


def test_blackboards_sheet_is_filled_by_the_whole_user_name(teacher):
    def exported(*marks):
        return codecs.BOM_UTF16_LE + BLACKBOARD.format(*marks).encode("utf-16-le")

    assert teacher.fills(exported("Needs Grading", "")) == exported("4.5", "5.5")
    assert "x_smith is not in the sheet" in teacher.said
    assert "the newest file" in teacher.listed("Left as they were")


def test_the_columns_title_tells_where_a_user_name_begins(tmp_path):
    files = {blackboard(u, title="set_one"): earns(2) for u in ("a_smith", "a_jones")}
    sheet = "Username,set one |3\nsmith,\na_smith,{}\njones,\n"
    assert Teacher(tmp_path, files).fills(sheet.format("")) == sheet.format("2").encode()


def test_a_number_that_moodle_gave_twice_is_no_resubmission(tmp_path):
    teacher = Teacher(tmp_path, {moodle("Ada", 1): earns(2)}, {moodle("Bo", 1): earns(5)})
    sheet = "Identifier,Full name,Grade\nParticipant 1,{},{}\n"
    assert teacher.fills(sheet.format("Ada", "")) == sheet.format("Ada", "2").encode()
    assert teacher.fills(sheet.format("Cy", "")) is None and "same number" in teacher.said


SMALL = "Identifier,Full name,Maximum Grade,Grade\nParticipant 1001,Zoë King,6.00,{}\n"


@pytest.mark.parametrize(
    ("sheet", "encoding", "mark"),
    [
        (SMALL.replace("\n", "\r\n"), "cp1252", "4.5"),
        (SMALL.replace("\n", "\r").strip(), "mac-roman", "4.5"),
        (SMALL.replace(",", "\t"), "utf-16-be", "4.5"),
        ("sep=;\n" + SMALL.replace(",", ";").replace(".", ","), "utf-8-sig", "4,5"),
        (SMALL.replace("6.00", '"6,00"'), "utf-8", '"4,5"'),
        ("Marks\n\n" + SMALL.replace(",{}", "{}") + ",,,\n", "utf-8", ",4.5"),
    ],
)
def test_a_sheet_keeps_its_form(teacher, sheet, encoding, mark):
    assert teacher.fills(sheet.format("").encode(encoding)) == sheet.format(mark).encode(encoding)


def test_a_worksheet_in_another_language_needs_its_headers_named(teacher):
    sheet = "ID;Bewertung;Bestwertung\nTeilnehmer/in1001;{};12,00\n"
    assert teacher.fills(sheet.format("")) is None and "--id-column" in teacher.said
    options = ["--id-column", "ID", "--column", "Bewertung", "--scale"]
    assert teacher.fills(sheet.format(""), *options) == sheet.format("9").encode()


def test_another_maximum_is_not_passed_over(teacher):
    sheet = SMALL.replace("6.00", "100.00")
    assert teacher.fills(sheet.format("")) is None and "out of 100.00" in teacher.said
    assert teacher.fills(sheet.format(""), "--scale") == sheet.format("75").encode()
    assert teacher.fills(sheet.format(""), "--points") == sheet.format("4.5").encode()


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (b"", "no column Identifier"),
        (zipped({"xl/workbook.xml": b""}), "save it as CSV"),
        (SMALL.replace("Zoë King", "King, Zoë"), "Line 2 of sheet.csv has more cells"),
        (SMALL.replace("Zoë", '"Zoë'), "unclosed quote"),
        (SMALL.replace("Maximum Grade", "Scale"), "scale of words"),
        (SMALL.replace("1001", "201"), "Is it the sheet of this assignment?"),
    ],
)
def test_a_sheet_that_cannot_be_filled_is_refused_with_the_reason(teacher, sheet, words):
    assert teacher.fills(sheet) is None and words in teacher.said


def test_a_wrong_argument_is_refused_with_the_reason(teacher):
    assert teacher.fills(BLANK, assignment="1") is None and f"so far: {CHAPTER}" in teacher.said
    assert teacher.fills(BLANK, "--to", teacher.home / "sheet.csv") is None
    assert "a name of its own" in teacher.said
