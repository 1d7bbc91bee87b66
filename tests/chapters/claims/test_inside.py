"""The guide to the source prints it truly.

Its listings are copies, since a page with a Sphinx directive would not travel with the course kit.
"""

import inspect
import re
import textwrap

from mgcore.simulation import plain
from tests.fixtures.claims import claims_of
from tests.fixtures.places import BOOK

claim = claims_of("reference/inside.md")


def listings():
    page = (BOOK / "reference" / "inside.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", page, re.S)


@claim("Two functions are its heart.")
def test_the_listings_are_the_source():
    for function in (plain.choose, plain.PlainGame.step):
        assert textwrap.dedent(inspect.getsource(function)) in listings()


@claim("The compiled simulator follows it exactly")
def test_the_comparison_of_the_simulators_passes():
    (example,) = (code for code in listings() if "plain=True" in code)
    exec(example, {})
