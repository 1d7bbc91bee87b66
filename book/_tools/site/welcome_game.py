"""The directive `welcome-game`: the controls of game.js, and the theory that it shows."""

from __future__ import annotations

import json
from html import escape
from typing import Any

from docutils import nodes
from docutils.parsers.rst import Directive

import mgcore as mg
from mgcore.figures import Slider

ALPHA, STRATEGIES = Slider.log("α", 0.02, 4, start=1, count=24), (2, 3, 4)
BAR = '<div class="bar">{0}<i class="{1}"></i><b></b><small></small></div>'
HTML = """
<div class="mg-game" role="group" aria-label="A Minority Game to play" data-theory="{theory}">
  <noscript><p>This game needs JavaScript.</p></noscript>
  <p data-part="news"></p>
  <div class="buttons">
    <button type="button" data-part="buy">Buy</button>
    <button type="button" data-part="sell">Sell</button>
    <button type="button" data-part="play">Play</button>
    <button type="button" data-part="reset">Reset</button>
  </div>
  <p data-part="result" role="status"></p>
  <div class="views">
    <div>
      <p>Each line is a trader: how far their best strategy is ahead, over
        <span data-part="rounds"></span> rounds.
        Some <span class="frozen">keep to one</span>, and the others
        <span class="fickle">keep switching</span>.</p>
      <svg data-part="scores" viewBox="0 0 100 100" preserveAspectRatio="none" role="img"
        aria-label="Some traders' leads grow steadily, and the others' stay near zero"></svg>
    </div>
    <div>
      <p>How many strategies a trader has used lately. A tick marks the share that this book
        predicts for the long run.</p>
      <div data-part="bars">{bars}</div>
    </div>
  </div>
  <label>Kinds of news per trader
    <input type="range" data-part="alpha" min="0" max="{last}" value="{start}" autocomplete="off"
    ><span aria-hidden="true"></span></label>
  <label>Strategies each
    <input type="range" data-part="S" min="2" max="{most}" value="2" autocomplete="off"
    ><span aria-hidden="true"></span></label>
</div>
"""


def prediction(alpha: float, S: int) -> list[float] | None:
    state = mg.solve(mg.canonical(alpha, S))
    return state.phi[1:].round(4).tolist() if state.ergodic else None


class WelcomeGame(Directive):
    def run(self) -> list[Any]:
        theory = {S: [prediction(a, S) for a in ALPHA.stops] for S in STRATEGIES}
        kinds = ["frozen"] + ["fickle"] * (STRATEGIES[-1] - 1)
        html = HTML.format(
            theory=escape(json.dumps({"alphas": ALPHA.stops, "theory": theory})),
            bars="".join(BAR.format(*pair) for pair in enumerate(kinds, 1)),
            last=len(ALPHA.stops) - 1,
            start=ALPHA.index,
            most=STRATEGIES[-1],
        )
        return [nodes.raw("", html, format="html")]


def _add_files(app: Any, page: str, template: str, context: Any, tree: Any) -> None:
    if 'class="mg-game"' in context.get("body", ""):
        app.add_js_file("game.js")
        app.add_css_file("game.css")


def setup(app: Any) -> dict[str, Any]:
    app.add_directive("welcome-game", WelcomeGame)
    app.connect("html-page-context", _add_files)
    return {"parallel_read_safe": True}
