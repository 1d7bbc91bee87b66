"""The pages for the marker show a student's text as it was typed."""

import json

import nbformat
import pytest
from bs4 import BeautifulSoup

from book._tools.course import editions
from tests.fixtures.classes import AS_TYPED, FILE, Kit, Work, lay_out
from tests.fixtures.places import BOOK

# With the kit's settings, as nbgrader reads them. test_marking.py has nbgrader's own pages.
EXPORT = """
import nbconvert, nbformat
from traitlets.config import PyFileConfigLoader
config = PyFileConfigLoader("nbgrader_config.py").load_config()
exporter = nbconvert.HTMLExporter(config=config, template_name="basic")
print(exporter.from_filename("work.ipynb")[0])
"""
MARKDOWN = (
    "**Bold**, *leaning* and $a<b$ with $x_i * y_j$, `a<b and b>c`.\n\n"
    "$$\\langle a_i\\rangle <\nb^*_{j}$$\n\n```python\nif a<b: x[0] = 2*3*4\n```\n\n"
    "[A link](https://example.org/a_b~c) and ![a picture](attachment:p.png)"
)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    kit = Kit(tmp_path_factory.mktemp("typed"))
    work = Work("Ada", blank=json.loads(nbformat.writes(editions.edition(BOOK / FILE, True))))
    work.words[0]["source"] = "\n\n".join(AS_TYPED)
    work.words[1]["source"] = MARKDOWN
    work.words[1]["attachments"] = {"p.png": {"image/png": "AAAA"}}
    work.add(work.words[2], "Added: <a-1>", "markdown")
    work.cells[work.cells.index(work.numbers[2]) - 1]["source"] += "\n\nIn the question: <p>"
    shown = {"text/markdown": "<details><summary>Solution</summary>So.</details>"}
    work.numbers[0]["outputs"] = [{"output_type": "display_data", "data": shown, "metadata": {}}]
    lay_out(kit.marking, {"work.ipynb": bytes(work)})
    done = kit.python("-c", EXPORT)
    assert done.returncode == 0, done.stderr
    return BeautifulSoup(done.stdout, "html.parser")


@pytest.mark.parametrize("text", [*AS_TYPED, "Added: <a-1>", "In the question: <p>"])
def test_text_stays_text(page, text):
    assert text in [paragraph.text for paragraph in page.select("p")]


def test_markdown_formulas_and_code_still_work(page):
    cell = page.find("strong", string="Bold").find_parent("div")
    assert cell.em.text == "leaning" and cell.code.text == "a<b and b>c"
    assert "$a<b$ with $x_i * y_j$" in cell.text
    assert "$$\\langle a_i\\rangle <\nb^*_{j}$$" in cell.text
    assert cell.pre.text.strip() == "if a<b: x[0] = 2*3*4"
    assert cell.a["href"] == "https://example.org/a_b~c" and cell.img["src"].endswith(",AAAA")


def test_the_courses_own_folds_stay_folds(page):
    summaries = [summary.text for summary in page.select("details > summary")]
    assert summaries.count("Hint") == 3 and "Solution" in summaries
