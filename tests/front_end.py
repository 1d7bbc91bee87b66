"""Tests that JupyterLab and JupyterLite must both pass, each on a chapter that it has run."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.drive import PATIENCE, SOON
from book._tools.site import anchors

RAW = re.compile(r"[$\\]|\*\*")  # LaTeX or Markdown that was not typeset
EXPLORER = """\
import time
from mgcore.figures import Explorer, Slider, panels

def tall_layout():
    figure, ax = panels(height=7)
    ax.set(ylim=(-1, 21))
    return figure, ax

def draw_level(ax, level, pause):
    drawn.append(level)
    time.sleep(pause)
    ax.axhline(level)
    return {"level": level, "inverse": 1 / (20 - level)}

drawn, controls = [], {"level": Slider("level", range(21)), "pause": Slider("pause", [0, 1.5])}
levels = Explorer("levels", "A line", tall_layout, draw_level, **controls)
levels"""
PICTURE_AT = "box = levels.widget(); box.children[0].value = {}; print(box.children[2].value.hex())"
PICTURE = """async image => {
    const bytes = new Uint8Array(await (await fetch(image.src)).arrayBuffer());
    return [...bytes].map(byte => byte.toString(16).padStart(2, "0")).join("");
}"""
WATCH = """box => {
    const seen = { opacities: [], heights: [box.offsetHeight], signs: 0 };
    new MutationObserver(() => {
        const sign = box.querySelector(".mg-busy");
        if (sign) seen.opacities.push(getComputedStyle(sign).opacity);
        seen.heights.push(box.offsetHeight);
    }).observe(box.querySelector(".widget-html"), { childList: true, subtree: true });
    box.addEventListener("animationend", ({ target }) => {
        const { x, y, width, height } = target.getBoundingClientRect();
        seen.signs += document.elementFromPoint(x + width / 2, y + height / 2) === target;
    });
    return seen;
}"""


class Levels:
    """A new explorer at the end of a notebook, and the mouse that drags its slider."""

    def __init__(self, notebook):
        self.notebook, self.mouse = notebook, notebook.page.mouse
        index = notebook.add_cell("code")
        notebook.start(index, EXPLORER)
        self.box = notebook.cell(index).locator(".widget-vbox")
        self.numbers, self.image = self.box.locator(".widget-html"), self.box.locator("img")
        self.shows("level = 0 ")
        self.box.evaluate("box => box.querySelector('img').decode()")
        self.box.evaluate("box => box.scrollIntoView({ block: 'center' })")

    def grab(self):
        self.box.locator(".noUi-handle").hover()
        self.mouse.down()

    def move(self, level, steps=1):
        track = self.box.locator(".noUi-base").bounding_box()
        self.mouse.move(track["x"] + track["width"] * level / 20, track["y"], steps=steps)

    def shows(self, text):
        expect(self.numbers).to_contain_text(re.compile(text), timeout=PATIENCE)


def texts(cell):
    """What nbval compares. A progress bar ends as an output with no text."""
    found, printed = [], {}
    for output in cell.get("outputs", []):
        if output["output_type"] == "stream":
            printed[output["name"]] = printed.get(output["name"], "") + "".join(output["text"])
        elif output["output_type"] == "error":
            found.append("\n".join([output["evalue"], *output["traceback"]]))
        else:
            found += ["".join(output["data"].get(k, "")) for k in ("text/plain", "text/markdown")]
    return [text for text in found if text], printed


def follow(notebook, link):
    """Write a link to a file in a new cell, and click it."""
    index = notebook.add_cell("markdown")
    notebook.start(index, f"[there]({link})")
    notebook.cell(index).locator("a:is([href*='/files/'], [href^='blob:'])").click()


def assert_opens_typeset(fold):
    summary, text = fold.locator("summary").first, fold.locator("> :not(summary)").first
    expect(text).to_be_hidden()
    for name, value in {"cursor": "pointer", "display": "list-item", "font-weight": "700"}.items():
        expect(summary).to_have_css(name, value)
    summary.click()
    expect(text).to_be_visible()
    expect(fold).not_to_contain_text(RAW, use_inner_text=True, timeout=SOON)
    assert fold.locator("mjx-merror").count() == 0


class FrontEnd:
    def test_run_all_gives_no_solution_away_and_a_click_shows_it(self, notebook):
        tags = [cell["metadata"].get("tags", []) for cell in notebook.cells()]
        solutions = [index for index, names in enumerate(tags) if "solution" in names]
        assert len(solutions) >= 3
        for index in solutions:
            cell = notebook.show(index)
            expect(cell.locator(".cm-content")).to_be_hidden()
            expect(cell.locator(".jp-InputPlaceholder")).to_contain_text("#")
            expect(notebook.output(index)).to_have_text("Solution", use_inner_text=True)
            assert_opens_typeset(cell.locator("details"))
            expect(cell.get_by_text("Answer:")).to_be_visible()

    def test_answers_and_hints_look_clickable_and_are_typeset(self, notebook):
        labels, formulas = set(), 0
        for index in notebook.find("<details"):
            for fold in notebook.show(index).locator("details").all():
                assert_opens_typeset(fold)
                labels.add(fold.locator("summary").first.inner_text())
                formulas += fold.locator("mjx-container").count()
        assert {"Answer", "Hint"} <= labels and formulas > 0

    def test_a_drag_draws_each_stop_while_the_button_is_down(self, notebook):
        levels, pictures = Levels(notebook), set()
        assert levels.box.bounding_box()["height"] <= 640
        shape = "image => (image.width / image.height) * (image.naturalHeight / image.naturalWidth)"
        assert levels.image.evaluate(shape) == pytest.approx(1, abs=0.01)
        levels.grab()
        for level in (3, 9, 14):
            levels.move(level)
            levels.shows(f"level = {level} ")
            pictures.add(levels.image.evaluate(PICTURE))
        levels.move(20)
        levels.shows("could not be drawn.*ZeroDivisionError")
        levels.move(19)
        levels.shows("level = 19 ")
        levels.mouse.up()
        assert len(pictures) == 3

    @pytest.mark.wide
    def test_a_slow_drawing_shows_a_sign_and_skips_to_the_last_position(self, notebook):
        levels = Levels(notebook)
        seen = levels.box.evaluate_handle(WATCH)
        levels.box.get_by_role("button", name="1.5").click()
        levels.grab()
        levels.move(19, steps=19)
        levels.mouse.up()
        levels.shows("level = 19 ")
        expect(levels.box.locator(".mg-busy")).to_have_count(0, timeout=SOON)
        assert int(notebook.printed_by("print(len(drawn))")) <= 12  # a queue would draw 21
        assert levels.image.evaluate(PICTURE) == notebook.printed_by(PICTURE_AT.format(19)).strip()
        seen = seen.json_value()
        assert seen["signs"] > 0 and len(set(seen["heights"])) == 1
        assert set(seen["opacities"]) == {"0"}  # it starts unseen, so a quick frame has no flicker

    def test_a_link_to_a_heading_scrolls_to_it(self, notebook):
        anchor = anchors.in_jupyter(nbformat.from_dict({"cells": notebook.cells()}))[1]
        heading = notebook.page.locator(f'[data-jupyter-id="{anchor}"]')
        index = notebook.add_cell("markdown")
        notebook.start(index, f"[up](#{anchor})")
        expect(heading).not_to_be_in_viewport()
        notebook.cell(index).get_by_role("link").click()
        expect(heading).to_be_in_viewport(timeout=SOON)

    @pytest.mark.wide
    def test_progress_shows_and_leaves_nothing(self, notebook):
        index = notebook.add_cell("code")
        notebook.start(
            index,
            "import time, mgcore as mg\n"
            "_ = mg.sweep([mg.canonical(a) for a in range(1, 9)], "
            "lambda game: time.sleep(0.5) or 1, workers=1)",
        )
        expect(notebook.output(index)).to_contain_text("%|", timeout=PATIENCE)
        notebook.wait_until_idle()
        expect(notebook.output(index)).to_have_text("")
        assert texts(notebook.cells()[index]) == ([], {})
