"""The smallest difference in a function's value that float64 can be trusted to show.

Near an optimum the last bits depend on how a formula is arranged: the textbook Ackley function stops at 4e-15 or 8e-15,
while ours goes on to 0. Such results are the same result.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxpso.objective.problem import Problem

ZERO = 1e-300  # Papers print this, or less, for an exact zero.
SQUARABLE = math.sqrt(np.finfo(float).tiny)  # A textbook std of values below this underflows to zero.

_ROUNDING = 8 * float(np.finfo(float).eps)

# By dimension, the size of the terms that cancel at the optimum in the textbook formula.
_CANCELLING: dict[str, Callable[[int], float]] = {
    "ackley": lambda dim: 20 + math.e,
    "griewank": lambda dim: 1,
    "noncontinuous_rastrigin": lambda dim: 10 * dim,
    "pathological": lambda dim: dim / 2,
    "quintic": lambda dim: 10 * dim,
    "rastrigin": lambda dim: 10 * dim,
    "salomon": lambda dim: 1,
    "schwefel": lambda dim: 419 * dim,
    "weierstrass": lambda dim: 2 * dim,
}
# The same for a formula that squares their difference. A fused multiply-add keeps that from ever being exactly 0.
_CANCELLING_BEFORE_SQUARING: dict[str, Callable[[int], float]] = {"mishra_7": math.factorial}


class StoredProblem(NamedTuple):
    """What a sweep's folder tells of a problem. The ``name`` is that of its formula."""

    name: str
    dim: int
    optimum: float | None
    maximize: bool
    minimizer: None = None


def resolution(problem: Problem | StoredProblem | None) -> float:
    """Eight roundings of the optimum, of the terms that cancel there, and of the optimal point's coordinates."""
    if problem is None:
        return ZERO
    cancelling = _CANCELLING.get(problem.name, lambda dim: 0)(problem.dim)
    point = 0.0 if problem.minimizer is None else float(np.sum(np.square(_ROUNDING * np.asarray(problem.minimizer))))
    gap = _ROUNDING * _CANCELLING_BEFORE_SQUARING.get(problem.name, lambda dim: 0)(problem.dim)
    return ZERO + _ROUNDING * (abs(float(problem.optimum or 0)) + cancelling) + gap * gap + point
