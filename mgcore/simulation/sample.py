"""Play one sample from start to end, in stretches short enough to interrupt."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.parallel import Tick
from mgcore.simulation import advice, hooks
from mgcore.simulation.draw import FIELD, NOISE, PATTERNS, RULES, Draw, Layout
from mgcore.simulation.kernels import CompiledGame, Rules, Scoring
from mgcore.simulation.measure import Meter, Recorder, Request
from mgcore.simulation.plain import GroupRules, PlainGame, fees


class Paused(NamedTuple):
    """What one game needs to go on. The patterns and the noise follow from the clock."""

    position: list[np.ndarray]  # a copy of `PlainGame.position`, or of its first entries
    rules: list[GroupRules]  # as made for this game
    rng: np.random.Generator  # the one that the rules get


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The checked arguments of `simulate` or `resume`."""

    layout: Layout
    rules: Rules
    shared_patterns: bool
    own_rules: list[GroupRules]
    own_draws: tuple[Draw, ...]
    start: np.ndarray | None  # (sample, choosing agent, option)
    burn_in: int
    steps: int
    samples: int
    field: float
    request: Request
    plain: bool
    seed: int
    clock: int = 0  # the steps that earlier runs have played
    paused: tuple[dict[int, Paused], ...] = ()  # where they stopped, by sample and sign of field

    @property
    def has_own_rules(self) -> bool:
        return any(rule is not None for rules in self.own_rules for rule in rules)

    @property
    def is_plain(self) -> bool:
        return self.plain or self.has_own_rules

    @property
    def has_fresh_rules(self) -> bool:
        return any(isinstance(rule, hooks.Fresh) for rules in self.own_rules for rule in rules)

    def run(self, sample: int, tick: Tick) -> dict[str, Any]:
        """Deal the strategies, play them, and return the sample's numbers by name."""
        layout = self.layout
        draw = self.own_draws[sample] if self.own_draws else Draw.of(layout, self.seed, sample)
        found = self._play(draw, sample, tick)
        if self.field:  # by (2.14): play with a field of random sign on each option, and with −it
            signs = checks.stream(self.seed, sample, FIELD).choice([-1.0, 1.0], layout.columns)
            up, down = (self._play(draw, sample, tick, side, signs) for side in (1, -1))
            response = signs * (up["f"] - down["f"])
            found["chi"] = [response[k].sum() / (2 * self.field * layout.N) for k in layout.spans]
            found["paused"] |= up["paused"] | down["paused"]
        del found["f"]
        return found

    def _play(
        self, draw: Draw, sample: int, tick: Tick, side: int = 0, signs: Any = 0.0
    ) -> dict[str, Any]:
        """One game, in the field `side` × `signs`. Only that with no field is recorded."""
        key = int(checks.stream(self.seed, sample, NOISE).integers(2**63))
        start = None if self.start is None else self.start[sample]
        own_fees = fees(draw, self.rules.online, side * self.field * signs)
        scoring = Scoring.of(draw, self.rules, key, own_fees, start)
        before = self._before(sample, side)
        player: PlainGame | CompiledGame
        if self.is_plain:
            player = PlainGame(scoring, [hooks.checked(own, before.rng) for own in before.rules])
        else:
            player = CompiledGame(scoring, self._longest_stretch)
        for array, values in zip(player.position(), before.position):
            array[...] = values

        zero = self.clock + self.burn_in  # the window's first step
        for clock, patterns in self._stretches(sample, self.clock, zero, tick):
            player.play(clock, patterns, np.empty(0, int))
        request = replace(self.request, names=frozenset(), agents=()) if side else self.request
        meter = Meter(scoring, player, self.steps)
        recorder = Recorder(scoring, request, meter.first_scores)
        for half in pairwise((zero, zero + self.steps // 2, zero + self.steps)):
            for clock, patterns in self._stretches(sample, *half, tick):
                stretch = player.play(clock, patterns, recorder.watched.columns)
                meter.add(clock - zero, stretch)
                recorder.add(clock - zero, stretch)

        after = before._replace(position=[array.copy() for array in player.position()])
        found = meter.read() | recorder.read() | {"drift": advice.signs(meter, self.own_rules)}
        return found | {"f": meter.frequencies, "paused": {side: after}}

    def _before(self, sample: int, side: int) -> Paused:
        if not self.paused:
            rules = [hooks.made(own) for own in self.own_rules]
            return Paused([], rules, checks.stream(self.seed, sample, RULES))
        # With a copy of the stream, a run can go on twice alike. A fresh rule may hold the stream.
        paused = self.paused[sample][side]
        return paused if self.has_fresh_rules else paused._replace(rng=deepcopy(paused.rng))

    def _stretches(self, sample: int, first: int, last: int, tick: Tick) -> Iterator[Any]:
        """The clock and the patterns of each stretch, from step `first` up to `last`."""
        P, longest = np.array(self.layout.P, float), self._longest_stretch
        uniform = np.empty((longest, 1 if self.shared_patterns else len(P)))
        patterns = np.zeros((longest, len(P)), np.int64)
        rng: Any = checks.stream(self.seed, sample, PATTERNS)
        rng.bit_generator.advance(first * uniform.shape[1])
        for clock in range(first, last, longest):
            steps = min(longest, last - clock)
            tick(steps / (self.burn_in + self.steps) / (3 if self.field else 1))
            if self.rules.online:  # a random pattern for each step and asset
                rng.random(out=uniform[:steps])
                np.multiply(uniform[:steps], P, patterns[:steps], casting="unsafe")
            yield clock, patterns[:steps]

    @property
    def _longest_stretch(self) -> int:
        """The steps that take a few megabytes, and at most some tens of milliseconds."""
        layout = self.layout
        # A small buffer stays in the cache. With a large one, threads seldom wait for the GIL.
        bits = 2**25 if self.samples == 1 else 2**27
        limits = [2**16, bits // layout.columns, 2**19 // (self.request.followed(layout) + 1)]
        if not self.rules.online:
            limits += [2**18 // sum(layout.P), 2 ** (25 if self.is_plain else 30) // layout.entries]
        if self.is_plain:
            limits += [2**18 // layout.columns]
        return max(min(limits), 1)

    def working_memory(self) -> float:
        """The bytes that a sample needs while it is played."""
        layout = self.layout
        padded = layout.entries + 64 * layout.columns + 512 * sum(layout.P)
        tables = padded * (10 if self.is_plain else 3 / 8)
        followed = 24.0 * max(layout.P) * self.request.followed(layout)
        return tables + followed + 200 * layout.columns + 500 * sum(layout.P) + 3e7
