"""The fast simulators, and all that needs Numba or WebAssembly.

They play 64 agents at a time on tables of bits, which buys 20 to 100 times the speed of NumPy
on-line. test_kernels.py holds them to the plain game, bit for bit. A `Scoring` makes that
possible: both start from its numbers. A `CompiledGame` has the methods of a `PlainGame`.

`lanes`, `bits`, `adders` and `dynamics` are the one source of the kernels. Numba compiles them on
first use. For a browser, ``make wasm`` compiles them in advance.
"""

# ruff: noqa: F401
from mgcore.simulation.kernels.chance import gumbel, logistic, split
from mgcore.simulation.kernels.loader import can_compile
from mgcore.simulation.kernels.players import CompiledGame
from mgcore.simulation.kernels.scoring import Rules, Scoring, Stretch
