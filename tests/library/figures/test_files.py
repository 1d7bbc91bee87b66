"""A figure as files: its table, what pyplot saves, and the buttons under a live explorer."""

import base64
import csv
import io
import pickle
import re

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

from mgcore.figures import Explorer, Slider, export, live, panels, plot_measured, saving
from tests.fixtures.toy_figure import layout, line


def rows_of(figure, tmp_path):
    export.save(figure, tmp_path / "data.csv")
    with open(tmp_path / "data.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_data_of_a_figure(tmp_path):
    figure, ax = panels()
    ax.plot([1, 2, 3], [4, np.nan, 6], label="=cmd(), α")
    ax.axvline(2)
    plot_measured(ax, [1], [2], [0.5], label="games")
    ax.imshow([[7, 8]], label="C")
    export.save(figure, tmp_path / "data.csv")
    with open(tmp_path / "data.csv", encoding="utf-8") as file:
        rows = [row[1:6] for row in csv.reader(file)]
    assert rows[1:] == [
        ["games", "1", "2", "0.5", ""],
        ["'=cmd(), α", "1", "4", "", ""],
        ["'=cmd(), α", "3", "6", "", ""],
        ["C", "0", "0", "", "7"],
        ["C", "1", "0", "", "8"],
    ]


def test_each_row_names_its_panel_and_axes_though_the_picture_names_them_once(tmp_path):
    figure, axes = panels(2, 2, sharey="row")
    for column, title in zip(axes.T, ["small", "large"]):
        column[0].set_title(title)
        column[1].set_xlabel(r"$\bar\alpha/\alpha_c$")
        for ax in column:
            ax.plot(1, 2, label="theory")
    axes[0, 0].set_ylabel("$H$")
    axes[1, 0].set_ylabel(r"$\phi_\mathrm{out}$")
    rows = rows_of(figure, tmp_path)
    assert list(rows[0])[:6] == ["panel", "series", "x", "y", "y_error", "value"]
    assert [(row["panel"], row["y_name"]) for row in rows] == [
        ("1 small", "H"),
        ("2 large", "H"),
        ("3 small: phi_{out}", "phi_{out}"),
        ("4 large: phi_{out}", "phi_{out}"),
    ]
    assert {row["x_name"] for row in rows} == {"bar alpha/alpha_c"}


def test_a_bar_has_its_category_and_a_number_has_none(tmp_path):
    figure, (named, numbered, words) = panels(1, 3)
    named.bar([0, 1], [5, 6])
    plot_measured(named, [0.85], [6])
    named.set_xticks([0, 1], ["none", "0"])
    numbered.vlines([0.5], 0, [3])
    numbered.set_xticks([0.5, 1], [0.5, 1])
    words.bar(["buy", "sell"], [1, 2])
    rows = [(row["y"], row["category"]) for row in rows_of(figure, tmp_path)]
    assert rows == [("5", "none"), ("6", "0"), ("6", "0"), ("3", ""), ("1", "buy"), ("2", "sell")]


@pytest.fixture
def pyplot():
    with mpl.rc_context():
        plt.switch_backend("agg")
        yield plt
        plt.close("all")


def saved(save):
    save(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def test_pyplot_saves_the_newest_panels_in_place_of_an_empty_figure(pyplot):
    for height in (1, 2):
        figure, ax = panels()
        ax.plot([0, height])
        with pytest.warns(UserWarning, match="figure.savefig"):
            assert saved(pyplot.savefig) == saved(figure.savefig)
        pyplot.title("It makes empty axes")


def test_pyplots_own_figures_are_left_alone(pyplot):
    figure, _ = panels()
    assert pyplot.get_fignums() == []
    for draw in (lambda: pyplot.plot([0, 1]), lambda: pyplot.figtext(0, 0, "Only words")):
        own = pyplot.figure()
        draw()
        assert saved(pyplot.savefig) != saved(figure.savefig)
        assert len(pickle.loads(pickle.dumps(own)).axes) == len(own.axes)


def with_buttons(explorer):
    view = live.Live(explorer.name, explorer.layout, explorer.draw, explorer.sliders)
    _, *buttons, link = saving.with_buttons(view, explorer.save).children[1].children
    return view, {button.description: button for button in buttons}, link


def test_a_live_explorer_opens_where_a_link_says_and_saves_where_it_is(tmp_path):
    live.openings.update({"line.offset": "1", "line.slope": "no such stop"})
    view, buttons, link = with_buttons(line())
    assert view.lines == ["<i>slope</i> = 0.500", "offset = 1"] and live.openings == {}
    view.controls["slope"].index = 2
    files = {}
    for button in buttons.values():
        button.click()
        name, content = re.search(r'download="(.+?)" href=".+?,(.+?)"', link.value).groups()
        files[name] = base64.b64decode(content)
    svg, pdf, png, table = (
        files[f"line_slope=2_offset=1.{end}"] for end in ("svg", "pdf", "png", "csv")
    )
    assert b"<svg" in svg and pdf.startswith(b"%PDF") and png.startswith(b"\x89PNG")
    assert [row["y"] for row in csv.DictReader(io.StringIO(table.decode()))] == ["1", "3"]
    view.controls["slope"].index = 0
    assert link.value == ""  # it would give a position that is no longer on show


def test_a_stop_stays_text_in_the_link():
    choice = Slider("rule", ['"><b>', "b"])
    _, buttons, link = with_buttons(Explorer("a", "", layout, lambda ax, rule: {}, rule=choice))
    buttons["CSV"].click()
    assert "<b>" not in link.value and "&quot;&gt;&lt;b&gt;.csv" in link.value
