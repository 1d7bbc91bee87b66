"""Play one sample from start to end, in stretches short enough to interrupt."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.parallel import Tick
from mgcore.simulation import compiled, plain, rules
from mgcore.simulation.draw import FIELD, NOISE, PATTERNS, RULES, Draw, Layout
from mgcore.simulation.meter import Meter, Stretch
from mgcore.simulation.recorder import Recorder, Request
from mgcore.simulation.scoring import Scoring


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The checked arguments of `simulate`."""

    layout: Layout
    online: bool
    burn_in: int
    steps: int
    samples: int
    bias: float
    temperature: float
    field: float
    request: Request
    plain: bool
    g: Callable[..., Any] | None
    h: Callable[..., Any] | None
    seed: int

    @property
    def _stretch(self) -> int:
        """The steps that take a few megabytes, and at most some tens of milliseconds."""
        layout = self.layout
        # A small buffer stays in the cache. With a large one, threads seldom wait for the GIL.
        bits = 2**25 if self.samples == 1 else 2**27
        limits = [
            2**16,
            bits // layout.columns,
            2**19 // (len(self.request.agents) * layout.game.width + 1),
        ]
        if not self.online:
            limits += [2**18 // sum(layout.P), 2 ** (25 if self.plain else 30) // layout.entries]
        if self.temperature or self.plain:
            limits += [2**18 // layout.columns]
        return max(min(limits), 1)

    def working_memory(self) -> float:
        """The bytes that a sample needs while it is played."""
        layout = self.layout
        padded = layout.entries + 64 * layout.columns
        return padded * (10 if self.plain else 3 / 8) + 200 * (layout.columns + sum(layout.P)) + 3e7

    def _noise(self, rng: np.random.Generator, steps: int) -> np.ndarray | None:
        """Gumbel noise on the scores makes arg max pick with odds exp(score/temperature)."""
        if not self.temperature:
            return None
        layout = self.layout
        menus = [menu for menu in layout.game.menus if menu.abstain]
        sizes = [layout.columns, *(layout.sizes[menu.group] for menu in menus)]
        gumbel = np.log(rng.standard_exponential((steps, sum(sizes))) + 1e-300)
        gumbel *= -self.temperature * layout.N
        noise, *idle = np.split(gumbel, np.cumsum(sizes)[:-1], axis=1)
        for menu, own in zip(menus, idle):  # staying out is an option too, with a score of 0
            for first in layout.slots[menu.group][0, menu.columns]:
                noise[:, first : first + own.shape[1]] -= own
        return np.ascontiguousarray(noise)

    def _stretches(self, scoring: Scoring, sample: int, tick: Tick) -> Iterator[Stretch]:
        pattern_rng, noise_rng, rule_rng = (
            checks.stream(self.seed, sample, purpose) for purpose in (PATTERNS, NOISE, RULES)
        )
        if self.plain:
            g, h = rules.strategy_rule(self.g, rule_rng), rules.asset_rule(self.h, rule_rng)
            play = plain.player(scoring, g, h)
        else:
            play = compiled.player(scoring, self.temperature > 0, self._stretch)
        P, longest = np.array(self.layout.P, float), self._stretch
        for first, last in pairwise((-self.burn_in, 0, self.steps // 2, self.steps)):
            for begin in range(first, last, longest):
                steps = min(longest, last - begin)
                tick(steps / (self.burn_in + self.steps) / (3 if self.field else 1))
                patterns = (pattern_rng.random((steps, len(P))) * P).astype(np.int64)
                yield Stretch(begin, patterns, *play(patterns, self._noise(noise_rng, steps)))

    def run(self, sample: int, tick: Tick) -> dict[str, Any]:
        draw = Draw.of(self.layout, self.seed, sample)
        scoring = Scoring.of(draw, self.online, self.bias)
        meter, recorder = Meter(scoring, self.steps), Recorder(scoring, self.request)
        for stretch in self._stretches(scoring, sample, tick):
            meter.add(stretch)
            recorder.add(stretch)
        found = meter.read(self.g is None and self.h is None) | recorder.read()
        if self.field:
            found["chi"] = self._susceptibility(draw, sample, tick)
        return found

    def _susceptibility(self, draw: Draw, sample: int, tick: Tick) -> list[float]:
        """Replay with a field of random sign on each option, and with its opposite."""
        layout = self.layout
        signs = checks.stream(self.seed, sample, FIELD).choice([-1.0, 1.0], layout.columns)
        response = np.zeros(layout.columns)
        for direction in (signs, -signs):
            scoring = Scoring.of(draw, self.online, self.bias, self.field * direction)
            meter = Meter(scoring, self.steps)
            for stretch in self._stretches(scoring, sample, tick):
                meter.add(stretch)
            response += direction * meter.frequencies
        return [response[own].sum() / (2 * self.field * layout.N) for own in layout.spans]
