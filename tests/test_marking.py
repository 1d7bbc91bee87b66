"""The teacher's guide, word for word: from the browser's downloads to nbgrader's table of marks."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browser_edition import edition
from browser_edition.drive import PANEL, Notebook
from browser_edition.serve import serve
from browsing import ROOT, built, chromium_or_skip, reader

pytestmark = pytest.mark.wide
browser = pytest.fixture(scope="module")(chromium_or_skip)
CHAPTER = "01_introduction"
RIGHT = ["1", "-0.034", "2.28"]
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
def marks(browser, tmp_path_factory):
    home = tmp_path_factory.mktemp("teacher")
    downloads = home / "handed-in"
    download_the_class(browser, downloads)
    (downloads / "cut short.ipynb").write_text('{"cells": [')
    shutil.copy(ROOT / "book" / f"{CHAPTER}.ipynb", downloads / "solved.ipynb")
    storage = json.loads(Path(__file__).with_name("browser_storage_format_1.json").read_bytes())
    (released,) = storage["files"].values()
    (downloads / "Last Year").mkdir()
    (downloads / f"Last Year/student_{CHAPTER}.ipynb").write_text(json.dumps(released["content"]))

    shutil.unpack_archive(built("downloads") / "downloads" / "mgcore-course.zip", home)
    guide = (ROOT / "book" / "reference" / "teaching.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```bash\n(.*?)```", guide.partition("\n## Marking")[2], re.S)[:2]
    script = "".join(blocks).replace("~/handed-in", str(downloads))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-c", script], cwd=home, env=os.environ | {"PATH": path}, timeout=1600
    )
    assert done.returncode == 0
    with (home / "mgcore-course/marking/grades.csv").open(encoding="utf-8-sig") as table:
        return {row["student"] or row["file"]: row for row in csv.DictReader(table)}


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
    assert (row["numbers"], row["to read"]) == (numbers, to_read)
    assert re.fullmatch(notes, row["notes"]), row
    assert len(marks) == 10 and row["out of"] == ("6.0" if numbers else "")
