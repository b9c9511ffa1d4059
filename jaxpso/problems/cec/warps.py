"""The nonlinear maps of CEC2013, and its base functions of y = scale (x − o) and two linear maps.

The maps come premultiplied by any diagonal scaling, and are plain numbers where a function is not rotated.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxpso.core.powers import log
from jaxpso.core.trig import cos_turns, sin
from jaxpso.problems.cec.formulas import ramp
from jaxpso.problems.classic.arithmetic import root, whole_powers
from jaxpso.problems.classic.waves import rastrigin
from jaxpso.problems.terms import Term, apply, total

# 1/2π as a sum, smallest term first. A term's product with either half of a float64 is exact.
_PIECE_BITS, _PIECES = 26, 18
_DIGITS = int(
    "28be60db9391054a7f09d5f47d4d377036d8a5664f10e4107f9458eaf7a"
    "ef1586dc91b8e909374b801924bba827464873f877ac72c4a69cfba208",
    16,
)
_INVERSE_TAU = [
    math.ldexp((_DIGITS >> _PIECE_BITS * k) % 2**_PIECE_BITS, _PIECE_BITS * (k - _PIECES)) for k in range(_PIECES)
]
_LARGEST_ANGLE = 2.0 ** (_PIECE_BITS * _PIECES - 60)
_TO_EVEN = lax.RoundingMethod.TO_NEAREST_EVEN


def oscillate(v: jax.Array) -> jax.Array:
    """The report's T_osz, which unlike BBOB's changes only the first and the last entry."""

    def stretch(t: jax.Array) -> jax.Array:
        level = log(jnp.where(t == 0, 1, jnp.abs(t)))
        waves = sin(jnp.where(t > 0, 10 * level, 5.5 * level)) + sin(jnp.where(t > 0, 7.9 * level, 3.1 * level))
        return jnp.exp(0.049 * waves)

    place = np.arange(len(v))
    return v * jnp.where(place == 0, stretch(v[0]), jnp.where(place == len(v) - 1, stretch(v[-1]), 1))


def skew(v: jax.Array, strength: float, stale: jax.Array) -> jax.Array:
    """The report's T_asy. The program skips entries that are not positive, which so keep a ``stale`` value."""
    positive = v > 0
    base = jnp.where(positive, v, 1)
    skewed = base * jnp.exp(jnp.sqrt(base) * (strength * ramp(len(v))).astype(v.dtype) * log(base))
    # Far from the optimum float32 would overflow here or in the squares to come, and ∞ − ∞ is NaN.
    ceiling = float(jnp.finfo(v.dtype).max) ** 0.375
    return jnp.where(positive, jnp.where(skewed > ceiling, ceiling, skewed), stale)


def oscillated(v: jax.Array, term: Term) -> jax.Array:
    return term(oscillate(v))


def skewed(y: jax.Array, term: Term, first: Any, second: Any) -> jax.Array:
    return term(apply(second, skew(apply(first, y), 0.5, stale=y)))


def warped_rastrigin(v: jax.Array, linear: Any) -> jax.Array:
    return rastrigin(apply(linear, skew(oscillate(v), 0.2, stale=v)))


def stepped_rastrigin(v: jax.Array, linear: Any) -> jax.Array:
    return warped_rastrigin(jnp.where(jnp.abs(v) > 0.5, jnp.floor(2 * v + 0.5) / 2, v), linear)


def different_powers(z: jax.Array) -> jax.Array:
    """The program divides integers, so the exponents rise from 2 to 6 in whole steps."""
    n = len(z)
    return root(total(whole_powers(jnp.abs(z), 2 + 4 * np.arange(n) // (n - 1))))


def cos_of_large(x: jax.Array) -> jax.Array:
    """The cosine, within 1e-14 for all that ``skew`` can give. The library takes twenty times as long for a large x.

    It is Payne and Hanek's reduction: x/2π is a sum of exact products, and each loses its whole turns.
    """
    if x.dtype != np.float64:
        return jnp.cos(x)
    x = jnp.where(abs(x) < _LARGEST_ANGLE, x, 0 * x)  # This also keeps the caller's product from being fused unrounded.
    high = lax.bitcast_convert_type(lax.bitcast_convert_type(x, np.int64) & -(1 << _PIECE_BITS + 1), np.float64)
    products = (half * piece for piece in _INVERSE_TAU for half in (x - high, high))
    return cos_turns(functools.reduce(jnp.add, (turns - lax.round(turns, _TO_EVEN) for turns in products)))


def ackley(z: jax.Array) -> jax.Array:
    """Ackley's function with the cosine of a rounded 2πz, as in the program.

    Skewing makes z so large that it is a whole number, where an exact cos 2πz would be 1. That would sink
    the plateau by up to e − 1, below the values that every paper reports for this function.
    """
    funnel = jnp.expm1(-0.2 * root(total(z * z) / len(z)))
    return -20 * funnel - math.e * jnp.expm1(total(cos_of_large(math.tau * z) - 1) / len(z))
