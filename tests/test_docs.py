"""The examples in the README and the reference pages run, and their picture is current."""

import base64
import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
@pytest.mark.parametrize("page", ["README.md", "book/reference/api.md", "book/reference/sweeps.md"])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    exec("\n".join(blocks), {})
    printed = capsys.readouterr().out
    assert printed and "nan" not in printed.lower()


def test_the_welcome_picture_is_the_chapters():
    cells = nbformat.read(ROOT / "book" / "04_grand_canonical.ipynb", as_version=4).cells
    (cell,) = (cell for cell in cells if '"figure-1"' in cell.source)
    stored = base64.b64decode(cell.outputs[0].data["image/png"])
    assert (ROOT / "book" / "figure_1.png").read_bytes() == stored
