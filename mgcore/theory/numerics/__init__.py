"""How the theory's averages and roots are computed.

It buys eight digits in milliseconds, where sampling the projection gives three in a second.
random_games.py holds it to that sampling, and test_averages.py holds its routes to
each other. The physics calls only the names below.
"""

# ruff: noqa: F401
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

# States that release 0.2 pickled look for their laws under these names.
sys.modules["mgcore.theory.menu_law"] = sys.modules["mgcore.theory.option_law"] = pulls
