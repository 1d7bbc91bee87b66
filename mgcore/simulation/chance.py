"""Decision noise, and the coin that breaks a tie, as pure functions of a key and a counter.

The plain simulator calls them on arrays, and the kernels compile them for single numbers. They
use only operations that IEEE 754 rounds one way, so every machine gets the same bits. The casts
keep Numba from widening what NumPy leaves narrow.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import float32, int32, uint32, uint64

ROOT_HALF = 0x3F3504F3  # the bits of √½ in single precision
LOG_2 = 0.6931471805599453


def step_key(key: Any, step: Any) -> Any:
    """64 random bits for each step of a sample, by SplitMix64."""
    x = uint64(key) + uint64(step) * uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> uint64(27))) * uint64(0x94D049BB133111EB)
    return x ^ (x >> uint64(31))


def _stir(x: Any, multiplier: int) -> Any:
    x = uint32(uint32(x) * uint32(multiplier))
    return uint32(x ^ (x >> uint32(15)))


def random_bits(key: Any, index: Any) -> Any:
    """32 random bits for each index under a step's key. Narrow words fill a vector best."""
    x = _stir(uint32(index) + uint32(key & uint64(0xFFFFFFFF)), 0x9E3779B1)
    x = _stir(x ^ uint32(key >> uint64(32)), 0x85EBCA6B)
    return _stir(_stir(x, 0xC2B2AE35), 0x9E3779B1)


def _minus_log(x: Any) -> Any:
    """To single precision. A library's logarithm may differ between machines in its last bit."""
    bits = float32(x).view(np.int32)
    exponent = int32(int32(bits - int32(ROOT_HALF)) >> int32(23))
    mantissa = int32(bits - (exponent << int32(23))).view(np.float32)
    s = (float32(1) - mantissa) / (float32(1) + mantissa)
    z = s * s
    series = float32(2) + z * (float32(2 / 3) + z * (float32(2 / 5) + z * float32(2 / 7)))
    return s * series - float32(exponent) * float32(LOG_2)


def gumbel(key: Any, index: Any) -> Any:
    """Noise that makes arg max pick with odds exp(score). It lies between −2.9 and 16.7."""
    odd = int32((random_bits(key, index) >> uint32(8)) | uint32(1))
    return _minus_log(_minus_log(float32(odd) * float32(2.0**-24)))


def coin(key: Any, index: Any) -> Any:
    """+1 or −1. Its counters run down from the top, and those of the noise up from 0."""
    return 2 * np.int64(random_bits(key, 0xFFFFFFFF - np.int64(index)) >> uint32(31)) - 1


FUNCTIONS = (step_key, _stir, random_bits, _minus_log, gumbel, coin)
