"""What finite games give: frequencies, and their statistics over disorder samples."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.results import Estimate, Result, flatten, mean_and_error, usage, with_errors
from mgcore.simulation.draw import Draw, Layout


@dataclass(frozen=True)
class Averages:
    """One sample's value on each asset. An `Outcome` has the mean x and its error x_err of each."""

    c: Any
    H: Any
    trade: Any


def averages(layout: Layout, f: np.ndarray, mean_bids: Sequence[np.ndarray]) -> Averages:
    """From the frequency of each column, and the mean bid B = √N A on each pattern."""
    return Averages(
        c=[np.square(f[own]).sum() / layout.N for own in layout.spans],  # (2.12)
        H=[np.square(B).mean() / layout.N for B in mean_bids],  # (2.4)
        trade=[f[own].sum() / layout.N for own in layout.spans],
    )


def by_asset(samples: Iterable[Any]) -> Any:
    """Each sample's values on each asset, as an array; for several assets, a tuple of arrays."""
    arrays = tuple(map(np.array, zip(*samples)))
    return arrays if len(arrays) > 1 else arrays[0]


def combine(
    layout: Layout, frequencies: Sequence[np.ndarray], samples: Sequence[Averages]
) -> dict[str, Any]:
    """The arguments of an `Outcome`. Each sample's `frequencies` are those of the columns."""
    game = layout.game
    by_agent = np.array([layout.by_agent(f) for f in frequencies])
    per_sample = {"phi": np.array([usage(f) for f in by_agent])}
    fields = {
        "game": game,
        "N": layout.N,
        "P": game.per_asset(layout.P),
        "frequencies": by_agent,
        "group": np.repeat(game.choosing, [layout.sizes[group] for group in game.choosing]),
        "per_sample": per_sample,
    }
    fields["phi"], fields["phi_err"] = mean_and_error(per_sample["phi"])
    measured = [name for name, value in vars(samples[0]).items() if value is not None]
    for name in measured:
        values = np.array([getattr(sample, name) for sample in samples])  # (sample, asset)
        per_sample[name] = values if game.K > 1 else values[:, 0]
        fields |= with_errors({name: mean_and_error(values)}, game.per_asset)
    return fields


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Outcome(Result):
    """Means over disorder samples. Each ``_err`` is a standard error, infinite for one sample.

    Attributes:
        game: The game as realised, with whole numbers of agents and patterns. Compare with
            ``solve(outcome.game)``.
        N: The number of agents.
        P: The number of patterns of each asset.
        phi: ``phi[a]`` is the fraction of choosing agents who used exactly a options.
        c: ⟨Σ f²⟩ on each asset, over all agents.
        H: The predictability of each asset, computed from the frequencies.
        trade: The mean fraction of steps on which an agent traded each asset.
        frequencies: Of shape (samples, choosing agents, options); 0 for options an agent lacks.
        group: The group of each choosing agent.
        per_sample: The values behind the means, by name, with the samples on the first axis.
        seed: As ``rng``, it draws the same strategies again.
    """

    game: Game
    N: int
    P: Any = None
    phi: np.ndarray
    phi_err: np.ndarray
    c: Any
    c_err: Any
    H: Any
    H_err: Any
    trade: Any
    trade_err: Any
    frequencies: np.ndarray
    group: np.ndarray
    per_sample: Mapping[str, np.ndarray]
    seed: int | None = None
    _own_draws: Sequence[Draw] = ()

    @property
    def alpha(self) -> Any:
        """The realised P/N."""
        return self.game.alpha

    @property
    def n_s(self) -> Any:
        """The realised number of choosing agents per pattern."""
        return self.game.n_s

    @property
    def n_p(self) -> Any:
        """The realised number of producers per pattern."""
        return self.game.n_p

    def summary(self) -> dict[str, Any]:
        realised = {f"realised_{name}": getattr(self, name) for name in ("alpha", "n_s", "n_p")}
        return flatten(realised) | super().summary()

    def strategies(self, sample: int = 0, group: int | None = None, asset: int = 0) -> np.ndarray:
        """The tables of ±1 that a group played in one sample, as (agents, S, patterns).

        By default the group is the one that chooses.
        """
        sample = checks.count("sample", sample, 0, len(self.frequencies) - 1)
        group, asset = self.game.pick_group(group), checks.count("asset", asset, 0, self.game.K - 1)
        if all(option.asset != asset for option in self.game.options(group)):
            raise ValueError(f"asset must be open to group {group}, got {asset}")
        sizes = tuple(round(each.share * self.N) for each in self.game.groups)
        layout = Layout(self.game, self.N, sizes, tuple(np.atleast_1d(self.P).tolist()))
        checks.memory("These tables", 3.2 * layout.entries, "Use a smaller game.")
        if self._own_draws:
            return self._own_draws[sample].strategies(group, asset)
        seed = checks.instance("the seed", self.seed, int)
        return Draw.of(layout, seed, sample).strategies(group, asset)

    def phi_of(self, group: int | None = None) -> np.ndarray:
        """`phi` among the agents of one group; by default, the only one that chooses."""
        return mean_and_error(self._usage_of(group))[0]

    def phi_err_of(self, group: int | None = None) -> np.ndarray:
        """The standard error of `phi_of`."""
        return mean_and_error(self._usage_of(group))[1]

    def _usage_of(self, group: int | None) -> list[np.ndarray]:
        """The group's phi in each sample."""
        group = self.game.pick_group(group)
        if group in self.game.choosing:
            return [usage(f[self.group == group]) for f in self.frequencies]
        always_used = len(self.game.options(group))  # by a producer
        return [np.bincount([always_used], minlength=len(self.phi))] * len(self.frequencies)

    def _used(self, group: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Which options a group's agents used, and the asset of each option."""
        group = self.game.pick_group(group)
        if group not in self.game.choosing:
            raise ValueError(f"group must be one of {list(self.game.choosing)}, got {group}")
        assets = np.array([option.asset for option in self.game.options(group)])
        return self.frequencies[:, self.group == group, : len(assets)] > 0, assets

    def subset_probability(self, options: Iterable[int], group: int | None = None) -> Estimate:
        """φ_A: the fraction of a group that used exactly these options."""
        used, assets = self._used(group)
        return _exactly(used, checks.indices("options", options, len(assets)))

    def asset_probability(self, assets: Iterable[int], group: int | None = None) -> Estimate:
        """φ_T: the fraction of a group that traded exactly these assets."""
        used, owner = self._used(group)
        traded = used @ (owner[:, None] == np.arange(self.game.K))
        return _exactly(traded, checks.indices("assets", assets, self.game.K))


def _exactly(flags: np.ndarray, members: Sequence[int]) -> Estimate:
    matches = (flags == np.isin(np.arange(flags.shape[-1]), members)).all(axis=-1)
    return Estimate(*map(float, mean_and_error(matches.mean(axis=1))))
