"""An explorer's frames and controls for a page with no kernel."""

import json

import matplotlib as mpl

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
