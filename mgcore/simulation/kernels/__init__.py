"""All that needs Numba or WebAssembly. `player` is the only way in.

`lanes`, `bits` and `dynamics` are the one source of the kernels. Numba compiles them on first
use; for a browser, ``make wasm`` compiles them in advance, and `webassembly` calls that module.
"""

from mgcore.simulation.kernels.players import player

__all__ = ["player"]
