"""Strategy frequencies in Minority Games: the theory at N = ∞, and finite games to test it.

Make a `Game`, and hand it to a method. The examples begin with ``import mgcore as mg``.
The theory needs NumPy and SciPy only. Every other package loads on first use.
"""

from mgcore import scaling
from mgcore.checks import ConvergenceError, SetupWarning, TooLargeError, UnsettledWarning
from mgcore.game import Game, Group, canonical, grand_canonical, multi_asset
from mgcore.results import Estimate
from mgcore.simulation.ground import GroundState, ground_state
from mgcore.simulation.hooks import fresh
from mgcore.simulation.outcome import Outcome
from mgcore.simulation.run import Run, simulate
from mgcore.stored_runs import stored
from mgcore.sweep import read_sweep, sweep
from mgcore.sweeps.grid import grid
from mgcore.theory import closed_forms
from mgcore.theory.critical import critical_alpha, critical_n_s, critical_point
from mgcore.theory.effective import Dynamics, effective_dynamics
from mgcore.theory.laws import FrequencyLaw, UnitLaw
from mgcore.theory.projection import project, soft_project
from mgcore.theory.selection import SelectedState, selected_state
from mgcore.theory.stationary import State, solve
from mgcore.version import VERSION as __version__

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
    "grid",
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
