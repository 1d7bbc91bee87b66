"""On a phone, a student's words show and print as typed, and an answer can be tapped in."""

import io
import json

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from book._tools.browser_edition.drive import PANEL, TOOLBAR
from tests.fixtures.browsing import chromium_or_skip, reader
from tests.fixtures.places import BOOK
from tests.fixtures.student import PHONE, host_without_python, opened, reasoning

browser = pytest.fixture(scope="module")(chromium_or_skip)
host = pytest.fixture(scope="module")(host_without_python)
ANYWHERE = [
    "<a_i a_j> = 0 and <a-1> too",
    "So a<b and b>c holds",
    "<p> is the mean, like <a>, <s> and <A^2>",
    "<div is no tag, nor </q> or <?x?> or <!y>",
    "2*3*4 and N**2/N**2 and (a+b)*(c+d)*<e>",
    "<x>_t = sum_{i} E[x](t) for x~N and y~1, at (x^*, y^*)",
]
IN_REASONING = ["<b>not bold</b> <!-- nor hidden -->", '<img src="none.png"> <script>1</script>']
MARKDOWN = (
    "**<a>** *so* $a<b$ `<a> 2*3*4` \\<c> <https://example.org/~a>\n\n```python\ni<j*k*2\n```"
)
HTML = '<p> <b>bold</b><br><span title="a">b</span> <details open><summary>c</summary></details>'
# Jupyter's own parser and that of each cell, on the cell's text without its formulas.
PARSED_OTHERWISE = f"""async () => {{
    const {{ widgets, rendermime }} = {PANEL}.content, differing = [];
    const page = async (parser, text) => Object.assign(
        document.createElement("template"), {{ innerHTML: await parser.render(text) }});
    const formulas = /\\$\\$[^]+?\\$\\$|\\$[^$]+\\$/g;
    for (const {{ model, renderer }} of widgets) {{
        if (!renderer || model.id.endsWith("-words")) continue;
        const text = model.sharedModel.getSource().replace(formulas, "@@0@@");
        const ours = await page(renderer.markdownParser, text);
        if (ours.innerHTML !== (await page(rendermime.markdownParser, text)).innerHTML)
            differing.push(text);
    }}
    return differing;
}}"""


@pytest.fixture(scope="module")
def notebook(browser, host):
    with reader(browser, host, **PHONE) as page:
        yield opened(page, host)


def shown(notebook, index, text):
    notebook.write(index, text)
    notebook.page.keyboard.press("Control+Enter")
    return notebook.cell(index).locator(".jp-MarkdownOutput")


def test_a_tap_on_none_and_a_number_replace_it(notebook):
    index = reasoning(notebook) - 1
    blank = notebook.cells()[index]["source"]
    notebook.show(index).get_by_text("None", exact=True).tap()
    notebook.page.keyboard.insert_text("2")  # a phone's keyboard sends text, and no keys
    assert notebook.cells()[index]["source"] == blank.replace("None", "2")


def test_the_button_that_runs_a_cell_is_in_view(notebook):
    index = reasoning(notebook)
    notebook.write(index, "By *a tap*.")
    notebook.page.locator(f"{TOOLBAR} [data-jp-item-name=run]").tap()
    expect(notebook.cell(index).locator(".jp-MarkdownOutput em")).to_have_text("a tap")


def test_reasoning_is_shown_printed_and_handed_in_as_typed(notebook):
    index, lines = reasoning(notebook), ANYWHERE + IN_REASONING
    typed = "\n\n".join(lines)
    expect(shown(notebook, index, typed).locator("p")).to_have_text(lines)
    sheets = PdfReader(io.BytesIO(notebook.page.pdf())).pages
    paper = "".join("".join(sheet.extract_text() for sheet in sheets).split())
    assert [line for line in lines if line.replace(" ", "") not in paper] == []
    handed_in = json.loads(notebook.download().path().read_bytes())
    assert "".join(handed_in["cells"][index]["source"]) == typed


def test_markdown_and_formulas_still_work_in_reasoning(notebook):
    text = shown(notebook, reasoning(notebook), MARKDOWN)
    expect(text.locator("strong, em, code")).to_have_text(["<a>", "so", "<a> 2*3*4", "i<j*k*2"])
    expect(text.locator("mjx-container")).to_have_count(1)
    expect(text.locator("a")).to_have_attribute("href", "https://example.org/~a")
    expect(text).to_contain_text(" <c> ")


def test_any_other_text_keeps_its_averages_and_its_html(notebook):
    assert notebook.result(PARSED_OTHERWISE) == []
    text = shown(notebook, 0, "\n\n".join([*ANYWHERE, HTML]))
    for line in ANYWHERE:
        expect(text).to_contain_text(line)
    expect(text.locator("b, span[title], details[open] summary")).to_have_text(["bold", "b", "c"])
    expect(text).to_contain_text("<p> boldb")


@pytest.mark.wide
@pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_books_own_text_is_shown_as_in_any_jupyter(browser, host, path):
    with reader(browser, host) as page:
        assert opened(page, host, path.name).result(PARSED_OTHERWISE) == []
