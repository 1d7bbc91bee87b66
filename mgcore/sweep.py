"""Keeps ``from mgcore.sweep import sweep`` working. The code is in `mgcore.sweeps`.

The package imports its `sweep` from here. If this module were first loaded later, it would take
the place of the function as ``mgcore.sweep``.
"""

from mgcore.sweeps.run import read_sweep, sweep

__all__ = ["read_sweep", "sweep"]
