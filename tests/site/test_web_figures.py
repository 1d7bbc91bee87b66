"""An explorer's frames and controls for a page with no kernel."""

import base64
import gzip
import json

import matplotlib as mpl
import pytest

from book._tools.figures.web import WebForm
from mgcore import machine, parallel
from mgcore.figures import Explorer, Slider
from tests.fixtures.toy_figure import layout, line


def test_the_web_form(tmp_path):
    web = WebForm(tmp_path)
    html = web.explorer_html(line())
    assert "<i>" not in html and "&lt;i&gt;slope" in html and "A &quot;line&quot;" in html
    (folder,) = tmp_path.iterdir()
    readouts = json.loads((folder / "numbers.js").read_text("utf-8").partition("= ")[2])
    assert readouts[3 + 2] == ["<i>slope</i> = 1.000", "offset = 1"]
    assert len({path.read_bytes() for path in folder.glob("*.webp")}) == 6
    # The same drawing reuses its frames. Any change in what it reads makes new ones.
    assert web.explorer_html(line()) == html != web.explorer_html(line(scale=2))
    assert len(list(tmp_path.iterdir())) == 2


def test_frames_that_read_a_file_are_drawn_again_and_leave_no_trace(tmp_path, monkeypatch):
    def draw(ax, x):
        return {"text": (tmp_path / "text").read_text()}

    web = WebForm(tmp_path)
    monkeypatch.setattr(machine, "cores", lambda: 1)
    with mpl.rc_context({"font.size": 7}):
        for text in ("before", "after"):
            (tmp_path / "text").write_text(text)
            assert text in web.explorer_html(
                Explorer("file", "", layout, draw, x=Slider("x", [0, 1]))
            )
        assert mpl.rcParams["font.size"] == 7 and not parallel.inside_worker.get()


def test_each_position_has_the_table_that_the_explorer_saves(tmp_path):
    explorer = line()
    WebForm(tmp_path / "site").explorer_html(explorer)
    for frame in range(6):
        explorer.save(tmp_path / "saved.csv", slope=frame % 3, offset=frame // 3)
        (script,) = tmp_path.glob(f"site/*/{frame}.js")
        packed = base64.b64decode(script.read_text().split('"')[1])
        assert gzip.decompress(packed) == (tmp_path / "saved.csv").read_bytes()


@pytest.mark.parametrize(
    ("plot", "fault"),
    [
        (lambda ax: ax.plot([0, 1]), "a series has no label"),
        (lambda ax: ax.errorbar([0], [1], [1]), "a series has no label"),
        (lambda ax: ax.bar([0], [1]), "a series has no label"),
        (lambda ax: ax.scatter([0], [1]), "a series has no label"),
        (lambda ax: ax.stairs([1]), "a series has no label"),
        (lambda ax: [ax.plot([0], label=a) for a in ("a", "_a")], '2 series have the label "a"'),
        (lambda ax: [ax.plot([0], label="a"), ax.set_xlabel("")], "its x axis has no label"),
    ],
)
def test_a_table_that_would_lack_a_name_is_refused(plot, fault, tmp_path):
    figure, ax = layout()
    plot(ax)
    with pytest.raises(ValueError, match=f'"bare".* panel 1, {fault}'):
        WebForm(tmp_path).still_html(figure, "bare", "", [])


def test_a_name_that_is_missing_at_one_position_only_is_refused(tmp_path, monkeypatch):
    def draw(ax, x):
        ax.plot([0, x], label=None if x == 2 else "line")

    monkeypatch.setattr(machine, "cores", lambda: 1)
    with pytest.raises(ValueError, match="no label"):
        WebForm(tmp_path).explorer_html(Explorer("a", "", layout, draw, x=Slider("x", [0, 1, 2])))
