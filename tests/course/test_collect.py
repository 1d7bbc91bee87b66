"""The kit's collect.py: every file that is handed in gets one entry, which leads to its owner."""

import json
import os
import sys
import unicodedata
import zipfile

import nbformat
import pytest

from book._tools.course import editions
from tests.fixtures.classes import (
    CHAPTER,
    FILE,
    RELEASED,
    RELEASED_2,
    Kit,
    Work,
    blackboard,
    lay_out,
    moodle,
    notebook,
    receipt,
    zipped,
)

ADA, BO, NAMELESS = notebook("Ada"), notebook("Bo"), notebook()
ADA_AGAIN, NAMELESS_TOO = notebook("Ada", ["2"]), notebook("", ["2"])
PDF = b"%PDF-1.4\n"
NO_NAME = "no name is written in it"
LATER = (2026, 3, 2, 12, 0, 0)


@pytest.fixture
def kit(tmp_path):
    return Kit(tmp_path)


def test_two_students_with_one_file_are_both_kept(kit):
    said = kit.collect({moodle("Ada", 1001): ADA, moodle("Bo", 1002): ADA})
    assert kit.submitted == ["Ada", "Ada.2"]
    assert f"identical to {moodle('Bo', 1002)}" in said[moodle("Ada", 1001)]
    assert f"identical to {moodle('Ada', 1001)}" in said[moodle("Bo", 1002)]


def test_so_they_are_if_their_folders_are_collected_one_by_one(kit):
    kit.collect({FILE: ADA}, "ada")
    assert "collected from bo, identical" in kit.collect({FILE: ADA}, "bo")[FILE]
    assert kit.submitted == ["Ada", "Ada.2"]


def test_namesakes_are_told_apart_and_are_no_resubmission(kit):
    files = {moodle("Wei Li", 1): notebook("Wei"), moodle("Wei Ma", 2): notebook("wei", ["2"])}
    assert list(kit.collect(files).values()) == [
        f"Wei, {CHAPTER}, wei.2 is another student, Wei Ma 2",
        f"wei.2, {CHAPTER}, Wei is another student, Wei Li 1",
    ]


LAYOUTS = {
    "Moodle": ([moodle("Ada King", 1001), moodle("Bo", 1002)], ["Ada-King-1001", "Bo-1002"]),
    "Moodle, flat": (
        [f"{name}_assignsubmission_file_{FILE}" for name in (". Ada_1001", "Bo_1002")],
        ["Ada-1001", "Bo-1002"],
    ),
    "Canvas": (
        [f"kingada_201_9001_{FILE}", f"libo_LATE_202_9002_{FILE}"],
        ["kingada-201", "libo-202"],
    ),
    "Blackboard": (
        [
            f"Homework_1, on the first chapter of the book about Minority Games_{user}"
            f"_attempt_2026-03-01-10-30-00_{FILE}"
            for user in ("ak12", "bl34")
        ],
        ["ak12", "bl34"],
    ),
    "folders": ([f"Ada/work/{FILE}", f"Bo/{FILE}"], ["Ada", "Bo"]),
    "groups": ([f"Monday/Ada/{FILE}", f"Monday/Bo/{FILE}"], ["Ada", "Bo"]),
    "files": (["Ada.ipynb", "Bo.ipynb.txt"], ["Ada", "Bo-ipynb"]),
}


@pytest.mark.parametrize(("around", "source"), [("download/week 1/", "in"), ("", "in.zip")])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_student_with_no_name_is_called_after_their_own_place(kit, layout, around, source):
    paths, students = LAYOUTS[layout]
    files = {around + path: data for path, data in zip(paths, [NAMELESS, NAMELESS_TOO])}
    assert kit.students(files, source) == students
    assert [entry["file"] for entry in kit.entries] == list(files)


@pytest.mark.parametrize(
    ("paths", "students"),
    [
        ([f"download/Ada/{FILE}"], ["Ada"]),
        (["download/Ada.ipynb"], ["Ada"]),
        (["download/Ada.ipynb", "download/Bo.ipynb", "notes.txt"], ["Ada", "Bo"]),
        ([f"phys_101_2026_hw/{name}/{FILE}" for name in ("Ada", "Bo")], ["Ada", "Bo"]),
        (["Ada/draft.ipynb", "Ada/final.ipynb", "Bo/a.ipynb"], ["Ada", "Ada.2", "Bo"]),
    ],
)
def test_a_students_folder_is_told_from_the_one_around_the_class(kit, paths, students):
    kit.collect({path: NAMELESS if "ipynb" in path else b"" for path in paths})
    assert kit.submitted == students


@pytest.mark.parametrize(
    ("written", "student"),
    [
        ("प्रिया शर्मा", "प्रिया-शर्मा"),
        ("தமிழ்ச்செல்வி", "தமிழ்ச்செல்வி"),
        (unicodedata.normalize("NFD", "Renée Nguyễn"), "Renée-Nguyễn"),
        ("علی\u200cرضا", "علی\u200cرضا"),
        ("../../Con", "Con_"),
    ],
)
def test_a_name_stays_as_it_was_written(kit, written, student):
    assert kit.students({FILE: notebook(written)}) == [student]


@pytest.mark.parametrize(
    ("older", "newer", "sign"),
    [
        (f"ada_201_9999_{FILE}", f"ada_LATE_201_10000_{FILE}", "the platform's order"),
        (
            f"HW_ada_attempt_2026-03-01-10-30-00_z{FILE}",
            f"HW_ada_attempt_2026-03-01-11-00-00_a{FILE}",
            "the platform's order",
        ),
        (FILE, f"{CHAPTER} (1).ipynb", "the numbers in the files' names"),
    ],
)
def test_a_resubmission_is_known_by_its_name(kit, older, newer, sign):
    said = kit.collect({newer: ADA_AGAIN, older: ADA})
    new, old = (said[path].partition(",")[0] for path in (newer, older))
    assert said[newer].endswith(f"newer than {old}, by {sign}")
    assert said[older].endswith(f"older than {new}, by {sign}")


def test_a_resubmission_is_known_by_its_date_or_said_to_be_in_doubt(kit):
    files = {"a.ipynb": ADA_AGAIN, "b.ipynb": ADA}
    assert "nothing tells which is newer" in kit.collect(files)["a.ipynb"]
    lay_out(kit.home / "in", {"c.ipynb": notebook("Bo", ["2"]), "d.ipynb": BO})
    os.utime(kit.home / "in" / "d.ipynb", (1e9, 1e9))
    assert kit.collect({})["d.ipynb"].endswith("older than Bo, by the files' dates")


def test_a_file_that_is_replaced_keeps_its_entry(kit):
    path = moodle("Ada", 1001)
    kit.collect({path: ADA, "b.ipynb": b"{"})
    said = kit.collect({path: notebook("Ada King"), "b.ipynb": BO})
    assert "newer than Ada" in said[path]
    assert [entry["student"] for entry in kit.entries] == ["Ada", "Ada-King", "Bo"]


def test_another_students_file_at_the_same_path_is_no_resubmission(kit):
    kit.collect({FILE: ADA})
    assert kit.collect({FILE: BO}) == {FILE: f"Bo, {CHAPTER}"} and len(kit.entries) == 2


@pytest.mark.parametrize("paths", [[moodle("A", 1), moodle("B", 2)], ["a.ipynb", "b.ipynb"]])
def test_collecting_again_by_any_route_adds_only_what_is_new(kit, paths):
    files = dict(zip(paths, [ADA, ADA])) | {moodle("C", 3, "scan.pdf"): PDF}
    kit.collect(files, "first.zip")
    kit.collect({f"unzipped/{path}": data for path, data in files.items()})
    kit.collect({"unzipped.zip": zipped(files)})
    assert len(kit.entries) == 3
    kit.collect(zipped(files | {moodle("D", 4): BO}, LATER), "second.zip")
    assert len(kit.entries) == 4 and kit.submitted == ["Ada", "Ada.2", "Bo"]


def test_two_downloads_side_by_side_give_each_file_once(kit):
    first = {moodle("Ada", 1): ADA}
    files = {"1.zip": zipped(first), "2.zip": zipped(first | {moodle("Bo", 2): BO})}
    assert kit.students(files) == ["Ada", "Bo"]


def test_a_file_that_cannot_be_marked_names_its_owners_notebook(kit):
    pdf, others = moodle("Ada", 1, "work.pdf"), moodle("Bo", 2, "work.pdf")
    said = kit.collect({pdf: PDF, moodle("Ada", 1): ADA, others: PDF})
    assert said[pdf].endswith(f"its owner also handed in {moodle('Ada', 1)}")
    assert "also" not in said[others]


def test_zips_inside_zips_are_read_and_litter_is_not(kit):
    litter = [f"__MACOSX/._{FILE}", ".DS_Store", "Thumbs.db", f".ipynb_checkpoints/{FILE}"]
    own = zipped({f"work/{FILE}": NAMELESS, ".git/HEAD": b""} | dict.fromkeys(litter, ADA))
    files = {moodle("Cy", 3, "work.ZIP"): own, moodle("Bo", 2, ".hidden.ipynb"): BO, "empty/": b""}
    files[moodle("Di", 4, "essay.docx")] = zipped({"word/document.xml": b"<x/>"})
    students = kit.students({"class.zip": zipped(files)})
    assert students == ["Cy-3", "Bo", "not marked: it is not a notebook"]
    assert [entry["owner"] for entry in kit.entries] == ["Cy 3", "Bo 2", "Di 4"]


def altered(packed, offset, value):
    """With one byte changed in the last entry of the zip's directory."""
    place = packed.rindex(b"PK\x01\x02") + offset
    return packed[:place] + bytes([value]) + packed[place + 1 :]


ONE = zipped({FILE: BO})
BAD_ZIPS = {
    "damaged zip": ONE[:100],
    "empty zip": zipped({".DS_Store": b""}),
    "needs a password": altered(ONE, 8, 1),
    "cannot be unzipped (That compression": altered(ONE, 10, 9),
    "cannot be unzipped (Bad CRC": altered(ONE, 16, ONE[14] ^ 1),
    "larger than 50 MB": altered(ONE, 27, 127),
    "only 3 deep": zipped({"b.zip": zipped({"c.zip": ONE})}),
    "over 2 GB or 10000 files": zipped({str(n): b"" for n in range(10_000)}, compression=0),
}


def test_a_zip_that_cannot_be_read_gets_a_reason_and_stops_no_other(kit):
    files = {moodle("Bo", n, "a.zip"): data for n, data in enumerate(BAD_ZIPS.values())}
    *refused, last = kit.collect(files | {"z.ipynb": ADA}, "in.zip").values()
    assert last == f"Ada, {CHAPTER}" and len(refused) == len(BAD_ZIPS)
    for said, reason in zip(refused, BAD_ZIPS):
        assert said.startswith("not marked") and reason in said


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_zips_paths_are_only_text(kit):
    paths = ["../../up.ipynb", f"{kit.home.as_posix()}/root.ipynb", "Cy\\a.ipynb", "b", "b"]
    packed = zipped([(path, notebook(f"N{n}")) for n, path in enumerate(paths)])
    kit.collect(packed, "in.zip")
    assert kit.submitted == [f"N{n}" for n in range(5)]
    assert {path.name for path in kit.home.rglob("*.ipynb")} == {FILE}
    assert kit.entries[2]["file"] == "Cy/a.ipynb"


def test_a_zip_that_does_not_declare_its_utf_8(kit):
    packed = altered(zipped({moodle("Zoë", 1): NAMELESS}), 9, 0)
    assert kit.students(packed.replace(b"\x14\0\0\x08", b"\x14\0\0\0", 1), "in.zip") == ["Zoë-1"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_notebook_that_an_editor_has_saved_reaches_nbgrader_as_utf_8(kit, encoding):
    kit.collect({FILE: ADA.decode().encode(encoding)})
    assert (kit.marking / "submitted" / "Ada" / CHAPTER / FILE).read_bytes() == ADA


def test_a_notebook_that_is_not_for_this_kit_is_named(kit):
    other = nbformat.writes(editions.edition(editions.BOOK / "02_model.ipynb", student=True))
    files = {"a.ipynb": other.encode(), "b.ipynb": (editions.BOOK / FILE).read_bytes()}
    said = kit.collect(files | {"c.rar": b"Rar!", "d.ipynb": b"[1]"})
    assert "it is 02_model, which is no assignment" in said["a.ipynb"]
    assert f"the edition with solutions ({CHAPTER})" in said["b.ipynb"]
    assert "unpack it" in said["c.rar"] and "damaged" in said["d.ipynb"]


def test_newer_syntax_waits_for_a_python_that_can_read_it(kit):
    newer, mistyped = Work("Ada", ['float(f"{"1"}")']), Work("Bo", ["100%"])
    students = kit.students({"a.ipynb": bytes(newer), "b.ipynb": bytes(mistyped)})
    if sys.version_info >= (3, 12):
        assert students == ["Ada", "Bo"]
    else:
        assert "Python 3.12 or 3.13" in students[0] and students[1] == "Bo"


@pytest.mark.parametrize(
    ("source", "words"),
    [("absent", "no folder or zip"), ("cut.zip", "damaged zip"), (".", "a folder of their own")],
)
def test_what_cannot_be_collected_is_refused_with_the_reason(kit, source, words):
    (kit.home / "cut.zip").write_bytes(ONE[:100])
    done = kit.run(source)
    assert done.returncode and words in done.stderr and "Traceback" not in done.stderr
    assert not (kit.marking / "collected.json").exists()


def test_a_class_that_the_released_kit_collected_is_recognised(kit):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall(kit.home / "kit")
    before = kit.submitted
    kit.collect({moodle("Ed", 1005): BO}, "kit/handed-in")
    assert kit.submitted == sorted([*before, "Bo"]) and len(kit.entries) == 5


def test_a_class_of_format_2_keeps_its_folders_and_loses_its_wrong_owners(kit):
    with zipfile.ZipFile(RELEASED_2) as archive:
        archive.extractall(kit.home / "kit")
    before = {entry["file"]: entry["student"] for entry in kit.entries}
    kit.collect({"late.ipynb": BO})  # the old downloads are not read
    assert json.loads((kit.marking / "collected.json").read_bytes())["format"] == 3
    assert {e["file"]: e["student"] for e in kit.entries} == before | {"late.ipynb": "Bo"}
    owners = ["a_smith", "j_smith", "", "", "kingada 201", "libo 202", "Cy Moodle 1003", ""]
    assert kit.owners == owners
    assert [e["note"] for e in kit.entries if "phys" in e["file"]] == [NO_NAME] * 2

    folders = kit.submitted
    for download in sorted((kit.home / "kit" / "handed-in").iterdir()):
        assert kit.run(download).returncode == 0
    assert kit.submitted == folders and len(kit.entries) == len(before) + 2
    assert json.loads((kit.marking / "submitted" / "Di" / CHAPTER / FILE).read_bytes())


# An owner is never guessed


@pytest.mark.parametrize(
    "names",
    [
        ["phys_101_2026_alice", "phys_101_2026_bob"],
        ["phys_101_2026_alice"],
        ["phys_101_20260301_alice", "phys_101_20260302_bob"],
        ["phys_101_2026_alice", "math_202_2026_bob"],
        ["alice_101_20260301_hw", "bob_101_20260302_hw"],
        [f"phys_101_2026_{CHAPTER}", "lab_12_345_bob", "carol", "dan"],
    ],
)
def test_a_name_is_not_canvass_for_its_form_alone(kit, names):
    files = {f"{name}.ipynb": notebook("", [str(n)]) for n, name in enumerate(names)}
    said = kit.collect(files, "in.zip")
    assert kit.owners == [""] * len(names)
    assert list(said.values()) == [f"{n.replace('_', '-')}, {CHAPTER}, {NO_NAME}" for n in names]


@pytest.mark.parametrize(
    "owners",
    [
        {"kingada_201_9001_mine.ipynb": "kingada 201", "libo_7_9002_hw.ipynb": "libo 7"},
        {"kingada_201_9001_mine.ipynb": "kingada 201"},
        {"anon_a1B2c_9001_x.ipynb": "anon a1B2c", "LATE_anon_A1b2C_9002_x.ipynb": "anon A1b2C"},
        {
            "kingada_201_9001_work.zip": "kingada 201",
            f"libo_202_9002_{FILE}": "libo 202",
            "phys_101_2026_alice.ipynb": "",
            "phys_101_2026_bob.ipynb": "",
        },
        {f"Ada_1001_assignsubmission_file_Bo_1002_assignsubmission_file_{FILE}": "Ada 1001"},
    ],
)
def test_a_platforms_own_name_is_recognised(kit, owners):
    files = {name: notebook("", [str(n)]) for n, name in enumerate(owners)}
    files |= {n: zipped({f"lab_12_345_{FILE}": ADA}) for n in owners if n.endswith(".zip")}
    said = kit.collect(files, "submissions.zip")
    assert kit.owners == list(owners.values()) and "newer" not in str(said)


@pytest.mark.parametrize(
    ("title", "users", "receipts", "owners"),
    [
        ("Homework 1", ["a_smith", "j_smith"], False, None),
        ("Homework_1", ["a_smith", "j_smith", "smith"], False, None),
        ("problem_set", ["a_smith", "a_jones"], True, None),
        ("HW_1", ["a_smith"], True, None),
        ("HW", ["a_smith", "a_jones"], False, ["HW_a_smith", "HW_a_jones"]),
        ("HW", ["a_smith"], False, ["HW_a_smith"]),
    ],
)
def test_a_user_name_keeps_its_underscores(kit, title, users, receipts, owners):
    files = {blackboard(u, title=title): notebook("", [str(n)]) for n, u in enumerate(users)}
    for user in users * receipts:
        files |= receipt(user, title=title)
    said = kit.collect(files, "in.zip")
    assert kit.owners == (owners or users) and "newer" not in str(said)


def test_a_receipt_gets_a_row_only_if_no_file_came_with_it(kit):
    files = {blackboard("ada"): ADA, blackboard("ada", "notes.txt"): b"Notes"}
    said = kit.collect(files | receipt("ada") | receipt("bo"))
    assert set(said) == {*files, *receipt("bo")}
    assert said[next(iter(receipt("bo")))].endswith("receipt, and no file came with it")
    assert "2 that cannot be marked, 1 of Blackboard's receipts" in kit.run("in").stdout


def test_a_file_that_is_handed_in_once_more_is_the_newest(kit):
    path = moodle("Ada", 1)
    for day, data in enumerate([ADA, ADA_AGAIN, ADA], 1):
        said = kit.collect(zipped({path: data}, (2026, 3, day, 12, 0, 0)), f"{day}.zip")
    assert said[path].endswith("newer than Ada.2, by the files' dates")


# One file never harms another


def test_a_flood_of_files_costs_no_classmate_anything(kit):
    flood = {f"env/{n}.py": b"" for n in range(9_500)}
    files = {moodle("Al", 1, "work.zip"): zipped(flood | {FILE: ADA}, compression=0)}
    files |= {moodle("Bo", 2, str(n)): b"" for n in range(10_001)}
    own = zipped({FILE: BO} | {f"{n}.png": b"" for n in range(5)})
    files |= {moodle("Cy", n, "work.zip"): own for n in range(3, 103)}
    said = kit.collect(zipped(files, compression=0), "in.zip")
    assert len(kit.submitted) == 101
    assert [path for path, words in said.items() if "unpacks to over" in words] == [
        moodle("Bo", 2).partition("/")[0]
    ]
    flooded = [words for path, words in said.items() if path.startswith("Al_")]
    assert len(flooded) == 11 and "nor are 9490 more" in flooded[9]


LARGE = notebook("Ada", ["1" + " " * 50_000])
AS_SCRIPT = (
    "import runpy, sys; sys.argv = sys.argv[1:]; runpy.run_path(sys.argv[0], {}, '__main__')"
)


def test_a_full_disk_leaves_no_cut_notebook(kit):
    pytest.importorskip("resource")
    source = lay_out(kit.home / "in", {"a.ipynb": LARGE, "b.ipynb": BO})
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)); "
    done = kit.python("-c", limit + AS_SCRIPT, "collect.py", source)
    assert done.returncode and "a.ipynb, which is not marked: it could not be copied" in done.stderr
    assert "Traceback" not in done.stderr and kit.submitted == ["Bo"]
    assert kit.students({}) == ["Ada", "Bo"] and len(kit.entries) == 2
    assert (kit.marking / "submitted" / "Ada" / CHAPTER / FILE).read_bytes() == LARGE


def test_a_class_is_not_held_in_memory(kit):
    files = {moodle("A", n): ADA + b" " * (10**6 + n) for n in range(30)}
    loose = {path: files.pop(path) for path in list(files)[:15]}
    source = lay_out(kit.home / "in", loose | {"class.zip": zipped(files)})
    traced = f"import tracemalloc as t; t.start(); {AS_SCRIPT}; print(t.get_traced_memory()[1])"
    done = kit.python("-c", traced, "collect.py", source)
    assert len(kit.submitted) == 30 and int(done.stdout.split()[-1]) < 15 * 10**6
