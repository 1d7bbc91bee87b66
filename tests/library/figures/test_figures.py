"""The explorer and the figure files, on a toy figure."""

import gc
import json
import subprocess
import sys
import threading
import weakref

import ipywidgets
import matplotlib.style
import numpy as np
import pytest
from IPython.utils.capture import capture_output

from mgcore import machine
from mgcore.exercises import check
from mgcore.figures import Explorer, Slider, export, output, panels, use_style
from mgcore.figures.explorer import WIDGET_VIEW
from mgcore.figures.output import Canvas
from tests.fixtures.places import ROOT
from tests.fixtures.support import quick_and_wide
from tests.fixtures.toy_figure import layout, line


def test_sliders_keep_their_stops_apart_and_start_nearby():
    assert Slider.linear("x", -0.2, 0.2, 0.001).texts[10] == "0"
    fine = Slider.log("x", 1, 1.1, 1.05)
    assert len(set(fine.texts)) == 21 and fine.stops[fine.index] == pytest.approx(1.05, abs=0.003)
    with pytest.raises(ValueError, match="distinct"):
        Slider("x", [1, 1])


def test_a_frame_leaves_nothing_behind():
    canvas, draw = Canvas(layout), line().draw
    first = canvas.frame(draw, {"slope": 1, "offset": 0})[0].copy()
    with pytest.raises(ZeroDivisionError):
        canvas.frame(draw, {"slope": 3, "offset": 1})
    assert not np.array_equal(canvas.frame(draw, {"slope": 2, "offset": 1})[0], first)
    assert np.array_equal(canvas.frame(draw, {"slope": 1, "offset": 0})[0], first)


def test_a_failing_callback_is_seen():
    explorer = Explorer(
        "bad", "", layout, line().draw, slope=Slider("a", [0, 3]), offset=Slider("b", [0, 1])
    )
    slider, _, image, numbers = explorer.widget().children
    first = bytes(image.value)
    with pytest.raises(ZeroDivisionError):
        slider.index = 1
    assert "could not be drawn" in numbers.value and "ZeroDivisionError" in numbers.value
    assert "Drawing" not in numbers.value and "1 / (3 - slope)" in numbers.value
    assert image.layout.display == "none"  # so the message is where the picture was
    slider.index = 0
    assert image.layout.display == "block" and bytes(image.value) == first
    assert numbers.value == output.readout_html(["<i>slope</i> = 0.333", "offset = 0"])


def test_named_stops_are_buttons_and_mixed_ones_a_slider():
    named, mixed = Slider("rules", ["a", "b", "c"]), Slider("ratio", [0, 1, "∞"])
    explorer = Explorer("named", "", layout, lambda ax, **_: {}, named=named, mixed=mixed)
    kinds = [type(control) for control in explorer.widget().children[:2]]
    assert kinds == [ipywidgets.ToggleButtons, ipywidgets.SelectionSlider]


def test_two_stops_are_buttons_that_a_program_can_set():
    slider, buttons, image, numbers = line().widget().children
    assert (type(slider), type(buttons)) == (ipywidgets.SelectionSlider, ipywidgets.ToggleButtons)
    first, buttons.value = bytes(image.value), 1
    assert bytes(image.value) != first and "offset = 1" in numbers.value
    buttons.index = 0
    assert bytes(image.value) == first and "offset = 0" in numbers.value


IN_A_NEW_SHELL = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from mgcore.figures import panels
from tests.fixtures.toy_figure import line

InteractiveShell.instance()
with capture_output() as captured:
    display(line(), line().figure(), panels()[0])
assert "matplotlib.pyplot" not in sys.modules
print(json.dumps([list(shown.data) for shown in captured.outputs]))
"""


def test_a_new_shell_shows_widgets_and_pictures():
    command = [sys.executable, "-c", IN_A_NEW_SHELL]
    explorer, *figures = json.loads(subprocess.check_output(command, cwd=ROOT))
    assert {"application/vnd.jupyter.widget-view+json", "image/png"} <= set(explorer)
    assert ["image/png" in figure for figure in figures] == [True, True]


def test_an_explorer_moves_in_a_kernel():
    from jupyter_client.manager import run_kernel

    def shown(code):
        messages = []
        reply = kernel.execute_interactive(code, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [message["content"] for message in messages]

    with run_kernel(cwd=ROOT) as kernel:
        contents = shown("from tests.fixtures.toy_figure import line\nline()")
        (view,) = (c["data"][WIDGET_VIEW] for c in contents if WIDGET_VIEW in c.get("data", {}))
        models = {c["comm_id"]: c["data"]["state"] for c in contents if "target_name" in c}
        box = models[view["model_id"]]["children"][0].removeprefix("IPY_MODEL_")
        slider = models[box]["children"][0].removeprefix("IPY_MODEL_")
        moved = {"comm_id": slider, "data": {"method": "update", "state": {"index": 2}}}
        kernel.shell_channel.send(kernel.session.msg("comm_msg", moved))
        while "slope&lt;/i&gt; = 1.000" not in str(message := kernel.get_iopub_msg(timeout=120)):
            assert message["msg_type"] != "error"


def test_a_live_explorer_needs_no_thread_and_no_process(monkeypatch):
    monkeypatch.delattr(threading.Thread, "start")
    monkeypatch.delattr(machine, "processes")
    slider, _, image, _ = line().widget().children
    before, slider.index = bytes(image.value), 0
    assert bytes(image.value) != before


def test_key_numbers():
    assert output.readout({"χ": np.inf, "φ": [-1e-9, 0.12345]}) == ["χ = ∞", "φ = (0.000, 0.123)"]
    assert output.readout("On-line it is\n  -0.2, at 1e-3.") == ["On-line it is −0.2, at 1e-3."]
    for numbers in ({"c": np.nan}, {"φ": [1.0, np.nan]}, f"About {np.nan:.0%} trade."):
        with pytest.raises(ValueError, match="NaN"):
            output.readout(numbers)
    with pytest.raises(ValueError, match="name must"), capture_output():
        output.show(panels()[0], "../outside", "alt")
    with pytest.raises(ValueError, match="key must"):
        check(1.0, "not a key")


def test_an_explorer_that_is_shown_again_frees_its_old_canvas_and_still_works():
    figures = weakref.WeakSet()

    def counted_layout():
        figure, ax = layout()
        figures.add(figure)
        return figure, ax

    def shown():
        return Explorer("again", "", counted_layout, line().draw, **line().sliders).widget()

    old, _, new = shown(), shown(), shown()
    for box in (old, new):
        box.children[0].index = 2
    gc.collect()
    assert len(figures) == 1
    assert bytes(old.children[2].value) == bytes(new.children[2].value)


STYLES = ["dark_background", {"font.family": "serif", "savefig.bbox": "tight"}]


def still_figure():
    use_style()
    figure, ax = panels(height=1)
    ax.plot([0, 1], color="black", label="$n_s$")
    ax.legend()
    return figure


@pytest.mark.parametrize("theirs", STYLES, ids=str)
def test_the_users_style_changes_no_figure(theirs, tmp_path):
    def pictures(name):
        with matplotlib.style.context(name, after_reset=True):
            before = dict(matplotlib.rcParams.copy())
            slider, _, image, _ = line().widget().children
            slider.index = 0
            line().save(tmp_path / "explorer.png")
            assert dict(matplotlib.rcParams.copy()) == before
            still_figure().savefig(tmp_path / "still.png")
        return bytes(image.value), [path.read_bytes() for path in sorted(tmp_path.iterdir())]

    assert pictures(theirs) == pictures("default")


@pytest.mark.parametrize("suffix", quick_and_wide(["pdf", "eps"], ["pdf"]))
def test_a_saved_figure_has_no_type_3_font(suffix, tmp_path):
    with matplotlib.style.context("default"):
        line().save(tmp_path / f"explorer.{suffix}")
        export.save(layout()[0], tmp_path / f"exported.{suffix}")
        still_figure().savefig(tmp_path / f"still.{suffix}")
    for content in (path.read_bytes() for path in tmp_path.iterdir()):
        assert b"/Type3" not in content and b"/FontType 3" not in content
        assert b"/FontFile2" in content or b"/FontType 42" in content
