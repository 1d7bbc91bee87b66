"""Strategy frequencies in Minority Games: the theory at N = ∞, and finite games to test it.

Make a `Game`, and hand it to a method::

    import mgcore as mg

    game = mg.grand_canonical(n_s=1.0, S=2)
    mg.solve(game).phi, mg.simulate(game, N=200, rng=0).phi

The theory needs NumPy and SciPy only. Everything else loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mgcore import scaling
from mgcore.checks import ConvergenceError, SetupWarning, TooLargeError, UnsettledWarning
from mgcore.game import Game, Group, canonical, grand_canonical, multi_asset
from mgcore.results import Estimate
from mgcore.stored_runs import stored
from mgcore.sweep import read_sweep, sweep
from mgcore.theory import closed_forms
from mgcore.theory.critical import critical_alpha, critical_n_s, critical_point
from mgcore.theory.effective import Dynamics, effective_dynamics
from mgcore.theory.laws import FrequencyLaw, UnitLaw
from mgcore.theory.projection import project, soft_project
from mgcore.theory.selection import SelectedState, selected_state
from mgcore.theory.stationary import State, solve
from mgcore.version import VERSION as __version__

if TYPE_CHECKING:
    from mgcore.simulation.ground import GroundState, ground_state
    from mgcore.simulation.hooks import fresh
    from mgcore.simulation.outcome import Outcome
    from mgcore.simulation.run import Run, simulate

__all__ = [
    "ConvergenceError",
    "Dynamics",
    "Estimate",
    "FrequencyLaw",
    "Game",
    "GroundState",
    "Group",
    "Outcome",
    "Run",
    "SelectedState",
    "SetupWarning",
    "State",
    "TooLargeError",
    "UnitLaw",
    "UnsettledWarning",
    "__version__",
    "canonical",
    "closed_forms",
    "critical_alpha",
    "critical_n_s",
    "critical_point",
    "effective_dynamics",
    "fresh",
    "grand_canonical",
    "ground_state",
    "multi_asset",
    "project",
    "read_sweep",
    "scaling",
    "selected_state",
    "simulate",
    "soft_project",
    "solve",
    "stored",
    "sweep",
]

_ON_FIRST_USE = {
    "GroundState": "simulation.ground",
    "ground_state": "simulation.ground",
    "Outcome": "simulation.outcome",
    "fresh": "simulation.hooks",
    "Run": "simulation.run",
    "simulate": "simulation.run",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'mgcore' has no attribute {name!r}")
    return getattr(import_module(f"mgcore.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return __all__
