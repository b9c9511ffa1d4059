"""What the FEIW paper runs (its Section 5)."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from jaxpso import schedules
from jaxpso.algorithms.fepso import VARIANTS, fepso
from jaxpso.core.algorithm import Algorithm
from jaxpso.objective.problem import Problem
from jaxpso.parts.coefficients import Coefficient, OneOf
from jaxpso.problems.registry import problem
from jaxpso.replication.protocol import Experiment

FLEXIBLE = {f"FEIW-{number}": schedules.flexible(*numbers) for number, numbers in VARIANTS.items()}
FIRST_RIVALS: dict[str, Coefficient] = {
    "CIW": schedules.constant(0.7),
    "RIW": schedules.uniform(),
    "LDIW": schedules.linear(0.9, 0.4),
    "CHIW": schedules.chaotic(z="fresh"),
}
SECOND_RIVALS: dict[str, Coefficient] = {
    "GLBIW": schedules.global_local_best(),
    "AIW": schedules.relative_improvement(start=0.7),  # The paper says only "below 1"; see its page in the docs.
    "NEIW": schedules.natural_exponential(),
    "EDIW": schedules.exponent_decreasing(),
}

# Table 3. A function without bounds has the library's usual box.
_NAMES = (
    *("sphere", "griewank", "rosenbrock", "rastrigin", "ackley", "rotated_hyper_ellipsoid", "levy", "sum_squares"),
    *("zakharov", "dixon_price", "schwefel_2_22", "alpine", "mishra_7", "bent_cigar", "noncontinuous_rastrigin"),
    *("trigonometric_2", "penalized_1", "penalized_2", "weierstrass", "cec2005/f11", "michalewicz", "quintic"),
    *("pinter", "pathological", "salomon", "mishra_11"),
)
_BOUNDS = {"f1": (-5.12, 5.12), "f3": (-5, 10), "f5": (-30, 30)}
FUNCTIONS = {f"f{number}": name for number, name in enumerate(_NAMES, 1)}
FIRST_FUNCTIONS, SECOND_FUNCTIONS = list(FUNCTIONS)[:10], list(FUNCTIONS)[10:]

# The captions of Tables 5 and 6, and of Figure 9.
TOLERANCES = (
    dict.fromkeys(FUNCTIONS, 1e-10)
    | dict.fromkeys(["f2", "f3", "f4", "f10", "f19", "f21", "f24", "f25"], 0.1)
    # Success is an error strictly below ε, and many runs on f15 end at exactly 5.
    | dict.fromkeys(["f15", "f20"], math.nextafter(5.0, 0))
)
LONG_TOLERANCES = {"f1": 1e-20, "f2": 0.1, "f5": 1e-15, "f9": 1e-200, "f11": 1e-20, "f19": 1e-30}


def algorithms(rivals: dict[str, Coefficient], boundary: str = "clip_reverse") -> dict[str, Algorithm]:
    """The rivals and the six flexible weights. They differ only in numbers, and so share a kernel.

    The paper gives no boundary rule. Under plain clipping some runs stick to a wall, of which its tables show no sign.
    """
    rules = tuple(rivals.values())
    weights = {label: OneOf((*rules, FLEXIBLE["FEIW-1"]), place) for place, label in enumerate(rivals)}
    weights |= {label: OneOf((*rules, weight), len(rules)) for label, weight in FLEXIBLE.items()}
    return {label: fepso(inertia=weight, boundary=boundary) for label, weight in weights.items()}


def problems(labels: Iterable[str], dim: int) -> dict[str, Callable[[], Problem]]:
    bounds = {label: {"bounds": box} for label, box in _BOUNDS.items()}
    return {label: partial(problem, FUNCTIONS[label], dim, **bounds.get(label, {})) for label in labels}


def _experiment(rivals: dict[str, Coefficient], labels: list[str], dim: int, iterations: int) -> Experiment:
    """A run that goes on after its success serves both of the paper's stopping conditions."""
    options = {
        "iterations": iterations,
        "error_threshold": {label: TOLERANCES[label] for label in labels},
        "curve_points": 0,
        "block_size": 40 if dim == 10 else 20,  # Divisors of a kernel's 1,000 runs, so that no lane is padding.
    }
    return Experiment(partial(algorithms, rivals), problems(labels, dim), 100, options)


EXPERIMENTS = {
    "first_10": _experiment(FIRST_RIVALS, FIRST_FUNCTIONS, 10, 1000),
    "second_10": _experiment(SECOND_RIVALS, SECOND_FUNCTIONS, 10, 1000),
    "short_50": _experiment(FIRST_RIVALS, FIRST_FUNCTIONS, 50, 500),
    "long_50": _experiment(FIRST_RIVALS, FIRST_FUNCTIONS, 50, 1000),
    "figure_9": Experiment(
        partial(algorithms, FIRST_RIVALS | SECOND_RIVALS),
        problems(LONG_TOLERANCES, 10),
        1,
        {"iterations": 30_000, "error_target": LONG_TOLERANCES, "curve_points": 1000, "block_size": 16},
        fixed_runs=True,
    ),
}
