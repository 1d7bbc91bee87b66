"""Each chapter opens on its question and on a picture."""

import pytest
from support import quick_and_wide
from test_site import CHAPTERS, browser, host, opened  # noqa: F401


@pytest.mark.parametrize("name", quick_and_wide(CHAPTERS, ["01_introduction"]))
def test_the_question_and_its_picture_are_on_a_laptops_first_screen(browser, host, name):  # noqa: F811
    with opened(browser, host, f"{name}.html", viewport={"width": 1366, "height": 768}) as page:
        question = page.locator("article p strong").first
        top = page.locator(".mg-explorer img").first.bounding_box()["y"]
        assert question.inner_text().endswith("?")
        assert question.bounding_box()["y"] < top < 768 - 100
