"""How the theory's averages and roots are computed.

It buys eight digits in milliseconds, where sampling the projection gives three in a second.
random_games.py holds it to that sampling, and test_averages.py holds its routes to
each other. The physics calls only the names below.
"""

import sys

from mgcore.theory.numerics import pulls
from mgcore.theory.numerics.averages import means, usage
from mgcore.theory.numerics.convolution import (
    alone_chance,
    assets_chance,
    frequency_law,
    idle_law,
    subset_chance,
)
from mgcore.theory.numerics.fixed_point import ACCURACY, LEAST_NOISE, Root, abandoned, find_root
from mgcore.theory.numerics.memory_kernel import MemoryKernel
from mgcore.theory.numerics.pulls import MenuLaw, OptionLaw
from mgcore.theory.numerics.soft import SoftAgent, soft_means, soft_root

__all__ = [  # noqa: RUF022
    # Averages over the projection, at a given noise and slack.
    "MenuLaw",
    "OptionLaw",
    "means",
    "usage",
    # Integrals of the density of the frequencies.
    "alone_chance",
    "assets_chance",
    "frequency_law",
    "idle_law",
    "subset_chance",
    # The root of the stationary equations, for any game.
    "ACCURACY",
    "LEAST_NOISE",
    "Root",
    "abandoned",
    "find_root",
    # The same two jobs past the transition, and the effective agent's noise.
    "SoftAgent",
    "soft_means",
    "soft_root",
    "MemoryKernel",
]

# States that release 0.2 pickled look for their laws under these names.
sys.modules["mgcore.theory.menu_law"] = pulls
sys.modules["mgcore.theory.option_law"] = pulls
