"""The reproduction report: each check runs alone, and can fail. Its links and counts are right."""

import re
from functools import cache
from itertools import pairwise, product

import nbformat
import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.places import BOOK

CELLS = nbformat.read(BOOK / "report.ipynb", as_version=4).cells
HEADING = re.compile(r"^#{1,3} (.+)$", re.M)
CHECKS = {
    HEADING.findall(before.source)[-1]: cell.source
    for before, cell in pairwise(CELLS)
    if "check" in cell.metadata.get("tags", [])
}
(HELPERS,) = (cell.source for cell in CELLS if "def judge" in cell.source)
(GATHER,) = (cell.source for cell in CELLS if "update_display(" in cell.source)

# Edits of the printed formulas. Each of these breaks a claim that holds.
BREAKS = [
    ("The batch rule", "-P / N * epsilon", "-epsilon"),
    ("The effective agent", "- alpha * R[t] @ n[now]", "- alpha * n[t]"),
    ("The effective agent", "G[t, :t] = 2 *", "G[t, :t] = 1 *"),
    ("A mixture of choice rules", "p=shares", "p=[1, 0, 0]"),
    ("A mixture of choice rules", "U + temperature *", "U + 0 *"),
    ("The stationary noise", "variance = alpha * state.c", "variance = state.c"),
    ("Correlation and susceptibility", "/ noise**2", "/ noise"),
    ("The Jacobian", "sizes * m **", "m **"),
    ("The canonical density", "factorial(a - 1)", "factorial(a)"),
    ("One or two strategies in use", "below ** (S - 1)", "below ** S"),
    ("One or two strategies in use", "S * (S - 1) * m", "S * (S - 1) / 2 * m"),
    ("The grand-canonical density", "m**2 * dblquad", "2 * m * dblquad"),
    ("The grand-canonical density", "ndtr(fee / noise)", "ndtr(-fee / noise)"),
    ("Staying out", "exact(-1, -1)", "exact(-1, 0)"),
    ("One strategy, and producers", "lambda f: f**2", "lambda f: f"),
    ("One strategy, and producers", "alpha * -1e6", "alpha * -1"),
    ("The four densities", "rho_1 = 2 * m", "rho_1 = m"),
    ("The fractions of speculators", "gauss(x + y, 1)", "gauss(x, 1)"),
    ("Memory of the start", "exact(0, 1)", "exact(0, 0)"),
    ("Memory of the start", "exact(0, 1)", "exact(1, 1)"),
    ("The trend of the critical point", "exact(-1, -1, -1, 1)", "exact(-1, -1, -1, 0)"),
    ("The effective agent with assets", "- alpha * epsilon[k]", "- epsilon[k]"),
    (
        "Several strategies on each asset",
        "rng.standard_normal((2, 2 * paths))",
        "np.tile(rng.standard_normal((2, paths)), 2)",
    ),
    ("Several strategies on each asset", "G[k, t, :t] = 2 *", "G[k, t, :t] = 1 *"),
    ("Several strategies on each asset", "epsilon[k, :, None]", "epsilon[k, 0]"),
    ("A mixture of both rules", "trades_both = takes_worst", "trades_both = ~takes_worst"),
    ("A mixture of both rules", "= takes_worst  #", "= rng.random(paths) < 0.5  #"),
    ("Two assets of three", "keepdims=True) / 2", "keepdims=True)"),
    ("Two assets of three", "/ m, 0, 1)", "/ m, 0, 2)"),
    ("The Jacobian with assets", "combinations(m[:a], a - 1)", "combinations(m[:a], 1)"),
    ("Assets without incentives", "m.sum() * quad", "m.prod() * quad"),
    ("A transition with assets", "exact(0, 1)", "exact(1, 1)"),
    ("High and low volatility", "exact(1, -1)", "exact(1, 1)"),
]
# Each of these mends a claim that departs, in the way that the report describes.
MENDS = [
    ("The probing field", "np.ones((2, 2))", "np.eye(2)"),
    (
        "The equation for y",
        "3 / 4 * erf(y / 2) ** 2",
        "erf(y / 2) ** 2 / 2 + forms.regions(y)[3].B",
    ),
    ("The equation for the susceptibility", "return (", "return forms.regions(y)[3].D + ("),
    ("The critical point", "exact(1.88,", "exact(2.30,"),
    ("The number of producers", "y: y**2", "y: n_p * y**2"),
    ("On-line against batch", "weights = np.ones(2)", "weights = 1 / alphas"),
    ("The index of the noise", "(200_000, 1)", "(200_000, 2)"),
    (
        "Assets with incentives",
        "- alphas * epsilon, noise)  # (100)\n    unused = ndtr(u / noise)",
        "+ alphas * epsilon, noise)\n    unused = ndtr((u + alphas * epsilon) / noise)",
    ),
]
COSTLY = {
    "A mixture of choice rules",
    "Several strategies on each asset",
    "A mixture of both rules",
    "Two assets of three",
}


def wide_if_costly(edit):
    """Each edit repeats the printed calculation."""
    return pytest.param(edit, id=edit[0], marks=[pytest.mark.wide] if edit[0] in COSTLY else [])


def spelled(value):
    """A key for an argument. A rule is a new object in each run of its cell, so take its code."""
    if isinstance(value, list | tuple):
        return tuple(map(spelled, value))
    return getattr(value, "__code__", None) or repr(value)


class Remembering:
    """The library, but each game is played only once, however often a check is edited."""

    def __init__(self):
        self.known = {}

    def __getattr__(self, name):
        found = getattr(mg, name)

        def once(*arguments, **settings):
            key = spelled((name, arguments, *settings.items()))
            if key not in self.known:
                self.known[key] = found(*arguments, **settings)
            return self.known[key]

        return once if name in ("simulate", "ground_state") else found


LIBRARY = Remembering()


@cache
def run_alone(source):
    """The variables that a cell leaves, with only the helpers before it."""
    namespace = {}
    exec(HELPERS, namespace)
    namespace |= {"mg": LIBRARY, "conclude": lambda text: None}
    exec(source, namespace)
    return namespace


def gathered(sources):
    namespace = dict(run_alone(""))
    namespace["claims"] = {name: run_alone(s)["claims"][name] for name, s in sources.items()}
    exec(GATHER, namespace)
    return namespace["summary"]


def tally(summary):
    """The rows of the opening table. They must add up to its last."""
    rows = {kind: int(n) for kind, n in re.findall(r"^\| (.+) \| (\d+) \|$", summary, re.M)}
    total = rows.pop("**All**")
    assert sum(rows.values()) == total
    return rows


def edited(name, old, new):
    assert CHECKS[name].count(old) == 1
    return CHECKS[name].replace(old, new)


def test_every_claim_is_edited():
    assert {name for name, _, _ in BREAKS + MENDS} == set(CHECKS)


@pytest.mark.parametrize("edit", [wide_if_costly(edit) for edit in BREAKS + MENDS])
def test_an_edit_of_the_printed_formula_turns_the_verdict(edit):
    name = edit[0]
    before, after = (run_alone(s)["claims"][name] for s in (CHECKS[name], edited(*edit)))
    turn = ("Holds", "Departs") if edit in BREAKS else ("Departs", "Holds")
    assert (before[0], after[0]) == turn
    np.testing.assert_equal(before[2], after[2])  # no route leans on the printed formula


@pytest.mark.parametrize("name", sorted({name for name, _, _ in BREAKS}))
def test_every_route_would_notice_an_error_of_a_third(name):
    _, (numbers, gaps), routes = run_alone(CHECKS[name])["claims"][name]
    agree = run_alone("")["agree"]
    for route, index, factor in product(routes, np.flatnonzero(numbers), (2 / 3, 4 / 3)):
        wrong = numbers.astype(float)
        wrong[index] *= factor
        assert not agree((wrong, gaps), routes[route]), (route, index, factor)


def test_routes_that_disagree_give_no_verdict():
    name = "The critical point"
    source = edited(name, "critical_n_s(S=2, n_p=1)", "critical_n_s(S=3, n_p=1)")
    assert run_alone(source)["claims"][name][0] == "Undecided"
    summary = gathered({name: source})
    assert "Undecided or unexplained: 1." in summary
    assert tally(summary)["Undecided or unexplained"] == 1


def test_the_opening_verdict_is_what_the_checks_give():
    # nbval cannot compare it: it is written by a later cell.
    opening = next(cell for cell in CELLS if cell.get("outputs"))
    summary = gathered(CHECKS)
    assert opening.outputs[0].data["text/markdown"] == summary
    assert "from 3 causes." in summary and "Undecided" not in summary
    holding, changing, slips = tally(summary).values()
    assert (holding, changing + slips) == (len(CHECKS) - len(MENDS), len(MENDS))
    assert sum(map(int, re.findall(r"See (\d+) claim", summary))) == changing
    mended = {edit[0]: edited(*edit) for edit in MENDS}
    assert tally(gathered(CHECKS | mended))["Hold as printed"] == len(CHECKS)


def test_every_equation_is_listed_once_and_in_order():
    listed = []
    for entry in re.findall(r"^\| ([\d–, ]+) \|", CELLS[-1].source, re.M):
        for first, last in re.findall(r"(\d+)–?(\d*)", entry):
            listed += range(int(first), int(last or first) + 1)
    assert listed == list(range(1, 105))


def section(prose, anchor):
    """The text under a heading, with its subsections."""
    (start,) = (m for m in HEADING.finditer(prose) if m[1].replace(" ", "-") == anchor)
    return re.split(rf"(?m)^#{{1,{start[0].index(' ')}}} ", prose[start.end() :])[0]


def test_every_equation_leads_to_the_section_that_has_ours():
    for ours in re.findall(r"^\| [\d–, ]+ \| (.*?) \|", CELLS[-1].source, re.M):
        links = re.findall(r"\[([^\]]+)\]\((0\w+\.ipynb)#([^)]+)\)", ours)
        assert links, ours
        for words, name, anchor in links:
            cells = nbformat.read(BOOK / name, as_version=4).cells
            prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
            for number in re.findall(r"\((\d\.\d+)\)", words):
                assert rf"\tag{{{number}}}" in section(prose, anchor), ours


@pytest.mark.parametrize("page", ["report", "04_grand_canonical", "06_outlook"])
def test_links_to_sections_resolve(page):
    @cache
    def prose(name):
        cells = nbformat.read(BOOK / name, as_version=4).cells
        shown = (o.get("data", {}) for cell in cells for o in cell.get("outputs", []))
        written = [cell.source for cell in cells if cell.cell_type == "markdown"]
        return "\n".join(written + [data.get("text/markdown", "") for data in shown])

    links = set(re.findall(r"\]\((\w+\.ipynb)?#([^)]+)\)", prose(f"{page}.ipynb")))
    assert links
    for name, anchor in links:
        titles = HEADING.findall(prose(name or f"{page}.ipynb"))
        anchors = [title.replace(" ", "-") for title in titles]  # as Jupyter spells them
        assert anchors.count(anchor) == 1, f"{name}#{anchor}"
