"""Students' files, made from the released notebooks, and the commands that a teacher runs."""

import copy
import io
import json
import os
import subprocess
import zipfile
from pathlib import Path

CHAPTER = "01_introduction"
FILE = f"{CHAPTER}.ipynb"
RIGHT = ["1", "-0.034", "2.28"]
# Written by releases: two blank notebooks, and a class that the kit of format 1 has marked.
RELEASED = Path(__file__).with_name("kit_format_1.zip")


def released(name="format_2.ipynb"):
    return json.loads(zipfile.Path(RELEASED, name).read_bytes())


def moodle(name, number, file=FILE):
    return f"{name}_{number}_assignsubmission_file/{file}"


def zipped(files, date=(2026, 3, 1, 12, 0, 0), compression=zipfile.ZIP_DEFLATED):
    """`files` maps paths to bytes, or lists such pairs."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, data in files.items() if isinstance(files, dict) else files:
            archive.writestr(zipfile.ZipInfo(path, date), data, compression)
    return packed.getvalue()


def lay_out(folder, files):
    for path, data in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)
        os.utime(folder / path, (1.7e9, 1.7e9))  # so that no file is newer by chance
    return folder


def run(command, folder, **options):
    settings = {"capture_output": True, "encoding": "utf-8", "timeout": 1500} | options
    return subprocess.run(command, cwd=folder, **settings)


class Work:
    """A student's notebook. Unless it is `whole`, the chapter's slow code has been deleted."""

    def __init__(self, name="", answers=RIGHT, blank=None, whole=False):
        self.notebook = blank or released()
        self.cells = self.notebook["cells"]
        for cell in self.cells:
            cell["source"] = "".join(cell["source"])
        self.numbers = [cell for cell in self.cells if "my_answer = None" in cell["source"]]
        self.words = [self.cells[self.cells.index(cell) + 1] for cell in self.numbers]
        if not whole:
            kept = {"keys", *(cell["id"] for cell in self.numbers)}
            self.cells[:] = [c for c in self.cells if c["cell_type"] != "code" or c["id"] in kept]
        for cell, answer in zip(self.numbers, answers):
            cell["source"] = cell["source"].replace("None", answer, 1)
        for cell in self.cells:
            if name and cell["id"] == "name":
                cell["source"] = f"**Your name:** {name}"

    def add(self, after, source, kind="code", like=None):
        """A new cell, or with `like` a pasted copy, which keeps the metadata."""
        cell = {"cell_type": kind, "id": f"{len(self.cells):08x}-added", "source": source}
        cell["metadata"] = copy.deepcopy(like["metadata"]) if like else {}
        if kind == "code":
            cell |= {"outputs": [], "execution_count": None}
        self.cells.insert(self.cells.index(after) + 1, cell)
        return cell

    def paste(self, cell, old, new):
        return self.add(cell, cell["source"].replace(old, new, 1), like=cell)

    def shows_correct(self, cell, number):
        shown = {"text/plain": [f"Correct: {number} is within 0.1 of the solution."]}
        cell["outputs"] = [{"output_type": "display_data", "data": shown, "metadata": {}}]
        cell["execution_count"] = 1

    def __bytes__(self):
        return json.dumps(self.notebook, ensure_ascii=False, indent=1).encode()


def notebook(*arguments, **options):
    return bytes(Work(*arguments, **options))
