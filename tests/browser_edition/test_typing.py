"""A careless student, with mouse, finger and keys alone, loses no word and no cell."""

import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.drive import PANEL, TOOLBAR, Notebook
from tests.fixtures.browsing import chromium_or_skip, reader
from tests.fixtures.student import (
    CHAPTER,
    PHONE,
    choose,
    host_without_python,
    message,
    opened,
    reasoning,
    store_released_work,
)

browser = pytest.fixture(scope="module")(chromium_or_skip)
host = pytest.fixture(scope="module")(host_without_python)
WORDS = "I think the cross terms vanish"
SHORTCUTS = "xvddmry123zabMo00ii"


@pytest.fixture
def page(browser, host):
    with reader(browser, host) as page:
        yield page


def cells(notebook):
    return [(cell["id"], cell["cell_type"], cell["source"]) for cell in notebook.cells()]


def changes(notebook, before):
    """The new text of each cell that has any. All cells must be there, in order and in type."""
    after = cells(notebook)
    assert [cell[:2] for cell in after] == [cell[:2] for cell in before]
    return {index: new[2] for index, (old, new) in enumerate(zip(before, after)) if new != old}


def invitation(notebook, index):
    return notebook.show(index).locator(".jp-MarkdownOutput em")


def test_what_is_typed_goes_where_it_was_meant(page, host):
    notebook, keys = opened(page, host), page.keyboard
    before, (name,) = cells(notebook), notebook.find("**Your name:**")
    first, second, third = notebook.find("**Your reasoning.**")
    invitation(notebook, first).dblclick()
    keys.type(WORDS)
    assert changes(notebook, before) == {first: f"**Your reasoning.** {WORDS}"}
    keys.press("Escape")
    keys.type(", exactly.")
    keys.press("Shift+Enter")
    notebook.cell(first).locator(".jp-MarkdownOutput").get_by_text("cross").dblclick()
    keys.type(" Done.")

    invitation(notebook, name).click()
    keys.type("Max Adams")
    notebook.select(second - 1)
    keys.type("-0.5")
    notebook.select(second)
    keys.press("Enter")
    keys.type("By Enter.")
    notebook.show(third - 1).get_by_text("None", exact=True).click()
    keys.type("7")
    invitation(notebook, third).click(click_count=3)
    keys.type("Three clicks.")
    assert changes(notebook, before) == {
        name: "**Your name:** Max Adams",
        first: f"**Your reasoning.** {WORDS}, exactly. Done.",
        second - 1: before[second - 1][2].replace("None", "-0.5"),
        second: "**Your reasoning.** By Enter.",
        third - 1: before[third - 1][2].replace("None", "7"),
        third: "**Your reasoning.** Three clicks.",
    }

    notebook.select(second - 1)
    written = cells(notebook)
    keys.type(SHORTCUTS)
    expect(message(page, "No cell is open for typing")).to_be_visible()
    assert changes(notebook, written) == {}


@pytest.mark.wide
def test_a_tap_or_two_open_the_editor(browser, host):
    with reader(browser, host, **PHONE) as page:
        notebook = opened(page, host)
        before, (name,), words = (
            cells(notebook),
            notebook.find("**Your name:**"),
            reasoning(notebook),
        )
        invitation(notebook, name).tap()
        page.keyboard.insert_text("Ada")  # a phone's keyboard sends text, and no keys
        assert changes(notebook, before) == {name: "**Your name:** Ada"}
        invitation(notebook, words).scroll_into_view_if_needed()
        box = notebook.cell(words).locator(".jp-MarkdownOutput strong").bounding_box()
        for _ in range(2):
            page.touchscreen.tap(box["x"] + 60, box["y"] + 5)
        page.keyboard.insert_text(WORDS)
        assert changes(notebook, before)[words] == f"**Your reasoning.** {WORDS}"


@pytest.mark.parametrize("released", [True, pytest.param(False, marks=pytest.mark.wide)])
def test_an_exercises_cells_survive_keys_and_buttons(page, host, released):
    if released:
        store_released_work(page, host)
    notebook = opened(page, host)
    before, words = cells(notebook), reasoning(notebook)
    for index in (words - 1, words):
        notebook.select(index)
        page.locator(f"{TOOLBAR} [data-jp-item-name=cut]").click()
        assert changes(notebook, before) == {}
        expect(message(page, "The exercises need that cell")).to_be_visible()
        page.locator(f"{TOOLBAR} select").select_option("raw")
        expect(page.locator(f"{TOOLBAR} select")).to_have_value(before[index][1])
        notebook.select(index)
        for key in ("Backspace", "Delete", "Control+Backspace", "Control+Shift+M", "Control+z"):
            page.keyboard.press(key)
        assert changes(notebook, before) == {}
    notebook.select(words - 1)
    page.keyboard.type(SHORTCUTS.replace("123", "").replace("00", ""))
    page.keyboard.press("ControlOrMeta+a")
    page.locator(f"{TOOLBAR} [data-jp-item-name=cut]").click()
    assert changes(notebook, before) == {}


@pytest.mark.wide
def test_menus_spare_an_exercise_and_other_cells_can_be_removed_and_brought_back(page, host):
    notebook = opened(page, host)
    before, words = cells(notebook), reasoning(notebook)
    needed = [words - 2, words - 1, words, *notebook.find("**Your name:**")]
    for index in [*needed, *notebook.find("remember_keys(")]:
        for item in (
            "Cut Cell",
            "Delete Cell",
            "Merge Cell Above",
            "Merge Cell Below",
            "Split Cell",
        ):
            notebook.select(index)
            choose(page, "Edit", item)
            assert changes(notebook, before) == {}, item
    # Jupyter undoes as one step the changes that come within this time. Be quicker on any machine.
    page.evaluate(f"{PANEL}.model.sharedModel.undoManager.captureTimeout *= 1000")
    added = notebook.add_cell("markdown")
    notebook.write(added, "My own note.")
    choose(page, "Edit", "Merge Cell Above")
    choose(page, "Edit", "Delete Cell")
    assert changes(notebook, before) == {}
    message(page, "A cell was removed").get_by_role("button", name="Undo").click()
    assert notebook.find("My own note.") == [added]


@pytest.mark.wide
def test_the_key_for_undo_brings_back_a_cell_and_takes_no_words(page, host):
    notebook = opened(page, host)
    words = reasoning(notebook)
    notebook.select(words - 1)
    page.locator(f"{TOOLBAR} [data-jp-item-name=insert]").click()
    notebook.write(words, "x = 1")
    invitation(notebook, words + 1).dblclick()
    page.keyboard.type(WORDS)
    page.keyboard.press("Escape")
    before = cells(notebook)
    notebook.select(words)
    page.locator(f"{TOOLBAR} [data-jp-item-name=cut]").click()
    expect(message(page, "A cell was removed")).to_be_visible()
    page.keyboard.press("ControlOrMeta+z")
    expect(message(page, "A cell was removed")).to_have_count(0)
    assert changes(notebook, before) == {}


@pytest.mark.wide
def test_a_student_hears_of_unchecked_answers(page, host):
    notebook = opened(page, host)
    notebook.download()
    expect(message(page, "does not show Correct: 1.1, 1.2, 1.3.")).to_be_visible()


@pytest.mark.wide
@pytest.mark.parametrize("released", [True, False])
def test_lines_that_were_typed_over_come_back(page, host, released):
    if released:
        store_released_work(page, host)
    notebook = opened(page, host)
    index = reasoning(notebook) - 1
    whole = notebook.cells()[index]["source"]
    offer = message(page, "has lost the lines")
    notebook.write(index, "2.28")
    expect(offer).to_be_visible()
    for _ in range(5):  # more often than there is anything to undo
        page.keyboard.press("ControlOrMeta+z")
    expect(offer).to_have_count(0)
    assert notebook.cells()[index]["source"] == whole
    for typed, kept in {
        "2.28": "my_answer = 2.28",
        "x = 4\nx / 2": "x = 4\nmy_answer = x / 2",
        "x = 4": "x = 4\nmy_answer = None",
        "my_answer = 3": "my_answer = 3",
    }.items():
        notebook.write(index, typed)
        offer.get_by_role("button", name="Put them back").click()
        imports, work, check = notebook.cells()[index]["source"].split("\n\n")
        assert (work, check) == (kept, whole.splitlines()[-1])
        assert imports.endswith(f"import {check.partition('(')[0]}")


@pytest.mark.wide
def test_a_reload_asks_until_the_words_are_saved(page, host):
    notebook, asked = opened(page, host), []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    invitation(notebook, reasoning(notebook)).dblclick()
    page.keyboard.type(WORDS)
    unsaved = page.evaluate(f"{PANEL}.model.dirty && (location.reload(), true)")
    notebook.wait_until_saved()
    page.reload()
    assert Notebook(page).find(WORDS) and asked == ["beforeunload"] * unsaved


@pytest.mark.wide
def test_the_books_edition_takes_the_focus_too_and_keeps_its_shortcuts(page, host):
    notebook = opened(page, host, CHAPTER)
    before = cells(notebook)
    notebook.cell(0).locator("h1").dblclick()
    page.keyboard.type(" Mine.")
    assert changes(notebook, before) == {0: f"{before[0][2]} Mine."}
    page.keyboard.press("Escape")
    page.keyboard.type("b")
    assert len(notebook.cells()) == len(before) + 1
