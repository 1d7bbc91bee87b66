"""Play one sample from start to end, in stretches short enough to interrupt."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.parallel import Tick
from mgcore.simulation.draw import FIELD, NOISE, PATTERNS, RULES, Draw, Layout
from mgcore.simulation.hooks import OwnRules
from mgcore.simulation.kernels import CompiledGame, Player, Rules, Scoring, Stretch
from mgcore.simulation.measure import FinalScores, Meter, Recorder, Request
from mgcore.simulation.plain import PlainGame


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The checked arguments of `simulate`."""

    layout: Layout
    rules: Rules
    own_rules: OwnRules
    own_draws: tuple[Draw, ...]
    start: np.ndarray | None  # (sample, choosing agent, option)
    burn_in: int
    steps: int
    samples: int
    field: float
    request: Request
    plain: bool
    seed: int

    def run(self, sample: int, tick: Tick) -> dict[str, Any]:
        """Deal the strategies, play them, and return the sample's numbers by name."""
        draw = self.own_draws[sample] if self.own_draws else Draw.of(self.layout, self.seed, sample)
        scoring, player = self._game(draw, sample)
        meter = Meter(scoring, player, self.steps)
        recorder, final = Recorder(scoring, self.request), FinalScores(scoring, player)
        for begin, stretch in self._stretches(player, sample, tick):
            for each in (meter, recorder, final):
                each.add(begin, stretch)
        found = meter.read() | recorder.read() | final.read()
        found["drift"] = meter.drift(follows_scores=not self.own_rules.given)
        if self.field:
            del player, meter, recorder, final  # to make room for the replays
            found["chi"] = self._susceptibility(draw, sample, tick)
        return found

    def _game(self, draw: Draw, sample: int, field: Any = 0.0) -> tuple[Scoring, Player]:
        """A game that is ready for its first step."""
        key = int(checks.stream(self.seed, sample, NOISE).integers(2**63))
        start = None if self.start is None else self.start[sample]
        scoring = Scoring.of(draw, self.rules, key, field, start)
        if not self.plain:
            return scoring, CompiledGame(scoring, self._longest_stretch)
        rng = checks.stream(self.seed, sample, RULES)
        return scoring, PlainGame(scoring, self.own_rules.for_one_game(self.layout.game, rng))

    def _stretches(self, player: Player, sample: int, tick: Tick) -> Iterator[tuple[int, Stretch]]:
        """Each stretch, after the step at which it begins. The burn-in ends at step 0."""
        rng = checks.stream(self.seed, sample, PATTERNS)
        P, longest = np.array(self.layout.P, float), self._longest_stretch
        uniform, patterns = np.empty((longest, len(P))), np.zeros((longest, len(P)), np.int64)
        for first, last in pairwise((-self.burn_in, 0, self.steps // 2, self.steps)):
            for begin in range(first, last, longest):
                steps = min(longest, last - begin)
                tick(steps / (self.burn_in + self.steps) / (3 if self.field else 1))
                if self.rules.online:  # a random pattern for each step and asset
                    rng.random(out=uniform[:steps])
                    np.multiply(uniform[:steps], P, patterns[:steps], casting="unsafe")
                yield begin, player.play(self.burn_in + begin, patterns[:steps])

    def _susceptibility(self, draw: Draw, sample: int, tick: Tick) -> list[float]:
        """By (2.14): replay with a field of random sign on each option, and with its opposite."""
        layout = self.layout
        signs = checks.stream(self.seed, sample, FIELD).choice([-1.0, 1.0], layout.columns)

        def frequencies(field: np.ndarray) -> np.ndarray:
            meter = Meter(*self._game(draw, sample, field), self.steps)
            for begin, stretch in self._stretches(meter.player, sample, tick):
                meter.add(begin, stretch)
            return meter.frequencies

        response = signs * (frequencies(self.field * signs) - frequencies(-self.field * signs))
        return [response[own].sum() / (2 * self.field * layout.N) for own in layout.spans]

    @property
    def _longest_stretch(self) -> int:
        """The steps that take a few megabytes, and at most some tens of milliseconds."""
        layout = self.layout
        # A small buffer stays in the cache. With a large one, threads seldom wait for the GIL.
        bits = 2**25 if self.samples == 1 else 2**27
        limits = [2**16, bits // layout.columns, 2**19 // (self.request.followed(layout) + 1)]
        if not self.rules.online:
            limits += [2**18 // sum(layout.P), 2 ** (25 if self.plain else 30) // layout.entries]
        if self.plain:
            limits += [2**18 // layout.columns]
        return max(min(limits), 1)

    def working_memory(self) -> float:
        """The bytes that a sample needs while it is played."""
        layout = self.layout
        padded = layout.entries + 64 * layout.columns + 512 * sum(layout.P)
        tables = padded * (10 if self.plain else 3 / 8)
        followed = 24.0 * max(layout.P) * self.request.followed(layout)
        return tables + followed + 200 * layout.columns + 500 * sum(layout.P) + 3e7
