"""Play one sample from start to end, in stretches short enough to interrupt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.parallel import Tick
from mgcore.simulation import advice, hooks
from mgcore.simulation.draw import FIELD, NOISE, PATTERNS, Draw
from mgcore.simulation.kernels import CompiledGame, Scoring
from mgcore.simulation.measure import Meter, Reading
from mgcore.simulation.plain import PlainGame, fees
from mgcore.simulation.record import Recorder, Records
from mgcore.simulation.state import Paused, RunState


class Sample(NamedTuple):
    """What the play of one sample gives."""

    reading: Reading
    records: Records
    drift: advice.Drift
    paused: dict[int, Paused]  # its games, by the sign of their field


@dataclass(frozen=True)
class Plan:
    """One call of `simulate` or `resume`: where the games stand, and how far to play them."""

    state: RunState
    burn_in: int
    steps: int
    plain: bool

    def run(self, sample: int, tick: Tick) -> Sample:
        """Draw the strategies, and play them."""
        state, layout = self.state, self.state.layout
        draw = state.draw(sample)
        found = self._play(draw, sample, tick)
        if not state.field:
            return found
        # By (2.14): play with a field of random sign on each option, and with its opposite.
        signs = checks.stream(state.seed, sample, FIELD).choice([-1.0, 1.0], layout.columns)
        up, down = (self._play(draw, sample, tick, side, signs) for side in (1, -1))
        response = signs * (up.reading.frequencies - down.reading.frequencies)
        chi = [response[own].sum() / (2 * state.field * layout.N) for own in layout.spans]
        reading = found.reading._replace(averages=replace(found.reading.averages, chi=chi))
        return found._replace(reading=reading, paused=found.paused | up.paused | down.paused)

    def _play(self, draw: Draw, sample: int, tick: Tick, side: int = 0, signs: Any = 0.0) -> Sample:
        """One game, in the field `side` × `signs`. Only that with no field is recorded."""
        state = self.state
        key = int(checks.stream(state.seed, sample, NOISE).integers(2**63))
        start = None if state.start is None else state.start[sample]
        own_fees = fees(draw, state.rules.online, side * state.field * signs)
        scoring = Scoring.of(draw, state.rules, key, own_fees, start)
        before = state.game(sample, side)
        player = self._player(scoring, before)

        zero = state.clock + self.burn_in  # the window's first step
        for clock, patterns in self._stretches(sample, state.clock, zero, tick):
            player.play(clock, patterns, np.empty(0, int))
        request = replace(state.request, names=frozenset(), agents=()) if side else state.request
        meter = Meter(scoring, player, self.steps)
        recorder = Recorder(scoring, request, meter.first_scores)
        for half in pairwise((zero, zero + self.steps // 2, zero + self.steps)):
            for clock, patterns in self._stretches(sample, *half, tick):
                stretch = player.play(clock, patterns, recorder.watched.columns)
                meter.add(clock - zero, stretch)
                recorder.add(clock - zero, stretch)

        after = before._replace(position=[array.copy() for array in player.position()])
        drift = advice.drift(meter, state.own_rules, state.disturbance.head_start)
        return Sample(meter.read(), recorder.read(), drift, {side: after})

    def _player(self, scoring: Scoring, before: Paused) -> PlainGame | CompiledGame:
        """The game, as it stood."""
        if not self.plain:
            compiled = CompiledGame(scoring, self._longest_stretch)
            _restore(compiled, before.position)
            return compiled
        player = PlainGame(scoring, [hooks.checked(own, before.rng) for own in before.rules])
        if self.state.plain or not before.position:
            _restore(player, before.position)
        else:  # it was begun where the kernels can be compiled
            compiled = CompiledGame(scoring, 1)
            _restore(compiled, before.position)
            scores = compiled.scores()
            history = before.position[0]
            _restore(player, [history, *(scores[agents.columns] for agents in player.groups)])
        return player

    def _stretches(self, sample: int, first: int, last: int, tick: Tick) -> Iterator[Any]:
        """The clock and the patterns of each stretch, from step `first` up to `last`."""
        state = self.state
        P, longest = np.array(state.layout.P, float), self._longest_stretch
        uniform = np.empty((longest, 1 if state.shared_patterns else len(P)))
        patterns = np.zeros((longest, len(P)), np.int64)
        rng: Any = checks.stream(state.seed, sample, PATTERNS)
        rng.bit_generator.advance(first * uniform.shape[1])
        for clock in range(first, last, longest):
            steps = min(longest, last - clock)
            tick(steps / (self.burn_in + self.steps) / (3 if state.field else 1))
            if state.rules.online:  # a random pattern for each step and asset
                rng.random(out=uniform[:steps])
                np.multiply(uniform[:steps], P, patterns[:steps], casting="unsafe")
            yield clock, patterns[:steps]

    @property
    def _longest_stretch(self) -> int:
        """The steps that take a few megabytes, and at most some tens of milliseconds."""
        state, layout = self.state, self.state.layout
        # A small buffer stays in the cache. With a large one, threads seldom wait for the GIL.
        bits = 2**25 if state.samples == 1 else 2**27
        limits = [2**16, bits // layout.columns, 2**19 // (state.request.followed(layout) + 1)]
        if not state.rules.online:
            limits += [2**18 // sum(layout.P), 2 ** (25 if self.plain else 30) // layout.entries]
        if self.plain:
            limits += [2**18 // layout.columns]
        return max(min(limits), 1)

    def working_memory(self) -> float:
        """The bytes that a sample needs while it is played."""
        state, layout = self.state, self.state.layout
        padded = layout.entries + 64 * layout.columns + 512 * sum(layout.P)
        tables = padded * (10 if self.plain else 3 / 8)
        followed = 24.0 * max(layout.P) * state.request.followed(layout)
        return tables + followed + 200 * layout.columns + 500 * sum(layout.P) + 3e7


def _restore(player: PlainGame | CompiledGame, position: list[np.ndarray]) -> None:
    """What the position lacks stays as it is at the start."""
    for array, values in zip(player.position(), position):
        array[...] = values
