"""Callable pytrees from which shifted, rotated, hybrid and composition functions are assembled."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpso.core.struct import Struct, static

# Maps a vector to one number, and is a pytree: one of the classes below, or a whole problem.
Term = Callable[[jax.Array], jax.Array]
# A number for each term of a blend. XLA would not vectorise what goes into an array of them.
PerTerm = list[jax.Array]

# exp of anything lower is 0 in float64.
_UNDERFLOW = -745.13


def apply(linear: Any, v: jax.Array) -> jax.Array:
    """A matrix times ``v``. One number or a vector stands for a diagonal matrix."""
    return jnp.matmul(linear, v, precision="highest") if jnp.ndim(linear) == 2 else linear * v


def total(v: jax.Array) -> jax.Array:
    """Σ vᵢ as a product, which makes XLA compute ``v`` in one vectorised pass however short it is."""
    return jnp.matmul(jnp.ones_like(v), v, precision="highest")


class Formula(Struct):
    """``function(x, *args)``"""

    function: Callable[..., jax.Array] = static()
    args: tuple[Any, ...] = ()

    def __call__(self, x: jax.Array) -> jax.Array:
        return self.function(x, *self.args)


class Moved(Struct):
    """``term(linear (x − origin) + image)``. Subtracting first takes ``origin`` to ``image`` without rounding."""

    term: Term
    origin: Any = None
    linear: Any = None
    image: Any = None

    def __call__(self, x: jax.Array) -> jax.Array:
        z = x if self.origin is None else x - self.origin
        z = z if self.linear is None else apply(self.linear, z)
        return self.term(z if self.image is None else z + self.image)


class Split(Struct):
    """The sum of ``terms``, each applied to its own ``x[start:stop]``."""

    terms: tuple[Term, ...]
    spans: tuple[tuple[int, int], ...] = static()

    def __call__(self, x: jax.Array) -> jax.Array:
        values = (term(x[start:stop]) for term, (start, stop) in zip(self.terms, self.spans, strict=True))
        return functools.reduce(jnp.add, values)


def peaked_weights(squares: PerTerm, exponents: PerTerm) -> PerTerm:
    """exp(exponent) / distance, up to a common factor: the rule of the suites since 2013."""
    top = functools.reduce(jnp.maximum, exponents)
    at_a_centre = functools.reduce(jnp.logical_or, (square == 0 for square in squares))

    def weight(square: jax.Array, exponent: jax.Array) -> jax.Array:
        # Relative to the largest, because float32 would underflow to all zeros inside the box.
        peaked = jnp.exp(exponent - top) / jnp.sqrt(jnp.where(square == 0, 1, square))
        return jnp.where(at_a_centre, square == 0, jnp.where(top < _UNDERFLOW, 1, peaked))

    return list(map(weight, squares, exponents))


def damped_weights(squares: PerTerm, exponents: PerTerm) -> PerTerm:
    """exp(exponent), up to a common factor, with all but the largest fading as that nears 1: the rule of 2005."""
    top = functools.reduce(jnp.maximum, exponents)
    fading = -jnp.expm1(10 * top)
    return [jnp.where((each < top) & (top >= _UNDERFLOW), jnp.exp(each - top) * fading, 1) for each in exponents]


class Blend(Struct):
    """A weighted mean of ``factors[c] * terms[c](x) + heights[c]``, in which term c rules near ``centres[c]``."""

    terms: tuple[Term, ...]
    centres: Any
    widths: Any
    factors: Any
    heights: Any
    weigh: Callable[[PerTerm, PerTerm], PerTerm] = static(default=peaked_weights)

    def __call__(self, x: jax.Array) -> jax.Array:
        squares = [total(jnp.square(x - centre)) for centre in self.centres]
        rates = -0.5 / len(x) / self.widths**2
        weights = self.weigh(squares, [square * rates[c] for c, square in enumerate(squares)])
        whole = functools.reduce(jnp.add, weights)
        values = (self.factors[c] * term(x) + self.heights[c] for c, term in enumerate(self.terms))
        # A term without weight may have overflowed, and 0 × ∞ is NaN.
        shares = (jnp.where(w == 0, 0, w / whole * value) for w, value in zip(weights, values, strict=True))
        return functools.reduce(jnp.add, shares)


class Objective(Struct):
    """``term(x) + offset``, the one argument of an assembled problem.

    Attributes:
        floored: whether the problem's optimum is the least value outside its box as well.
    """

    term: Term
    offset: Any = 0.0
    floored: bool = static(default=False)


def evaluate(x: jax.Array, objective: Objective) -> jax.Array:
    """The function of every assembled problem. All that tells them apart is in the pytree, which JAX compares."""
    return objective.term(x) + objective.offset
