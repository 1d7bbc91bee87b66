"""Decision noise, and the coin that breaks a tie, as pure functions of a key and a counter.

The plain simulator calls them on NumPy's arrays, and the kernels compile them for their vectors.
They use only operations that IEEE 754 rounds one way, so every machine gets the same bits.
"""

from typing import Any

import numpy as np
from numpy import float32, int32, uint32, uint64

ROOT_HALF = 0x3F3504F3  # the bits of √½ in single precision
LOG_2 = 0.6931471805599453


def split(key: Any, counter: Any) -> Any:
    """64 random bits for each counter, by SplitMix64. A sample's key splits into one per step."""
    x = uint64(key) + uint64(counter) * uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> uint64(27))) * uint64(0x94D049BB133111EB)
    return x ^ (x >> uint64(31))


def coin(key: Any, index: Any) -> Any:
    """+1 or −1."""
    return 2 * np.int64(split(key, index + 1) >> uint64(63)) - 1


def reinterpret(x: Any, dtype: Any) -> Any:
    return x.view(dtype)


def to_float(x: Any, dtype: Any) -> Any:
    return x.astype(dtype)


def _stir(x: Any, multiplier: int) -> Any:
    x = x * uint32(multiplier)
    return x ^ (x >> uint32(15))


def random_bits(key: Any, index: Any) -> Any:
    """32 random bits for each 32-bit index. Narrow words fill a vector best."""
    x = _stir(index + uint32(key & uint64(0xFFFFFFFF)), 0x9E3779B1)
    x = _stir(x ^ uint32(key >> uint64(32)), 0x85EBCA6B)
    return _stir(x, 0xC2B2AE35) * uint32(0x9E3779B1)


def _minus_log(x: Any) -> Any:
    """To single precision. A library's logarithm may differ between machines in its last bit."""
    bits = reinterpret(x, int32)
    exponent = (bits - int32(ROOT_HALF)) >> int32(23)
    mantissa = reinterpret(bits - (exponent << int32(23)), float32)
    s = (float32(1) - mantissa) / (float32(1) + mantissa)
    z = s * s
    series = float32(2) + z * (float32(2 / 3) + z * (float32(2 / 5) + z * float32(2 / 7)))
    return s * series - to_float(exponent, float32) * float32(LOG_2)


def _uniform(key: Any, index: Any) -> Any:
    odd = reinterpret((random_bits(key, index) >> uint32(8)) | uint32(1), int32)
    return to_float(odd, float32) * float32(2.0**-24)


def gumbel(key: Any, index: Any) -> Any:
    """Noise that makes arg max pick with odds exp(score). It lies between −2.9 and 16.7."""
    return to_float(_minus_log(_minus_log(_uniform(key, index))), np.float64)


def logistic(key: Any, index: Any) -> Any:
    """The difference of two Gumbel noises, which is all that a choice of two needs."""
    u = _uniform(key, index)
    return to_float(_minus_log(u / (float32(1) - u)), np.float64)


FUNCTIONS = (split, coin, _stir, random_bits, _minus_log, _uniform, gumbel, logistic)
