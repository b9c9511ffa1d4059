"""What the UCPSO paper ran."""

from fractions import Fraction
from functools import partial
from typing import Unpack

from jaxpso import schedules
from jaxpso.algorithms.pso import pso
from jaxpso.algorithms.recipe import Options
from jaxpso.algorithms.registry import algorithm
from jaxpso.algorithms.ucpso import PAPER_SETTING, ucpso
from jaxpso.core.algorithm import Algorithm
from jaxpso.parts.coefficients import OneOf
from jaxpso.problems.registry import problem
from jaxpso.replication.protocol import Experiment

# Only Algorithm 5 reverses the velocity at a wall; the means on f5 and f6 are those of runs stuck there.
STANDARD_PSO = PAPER_SETTING | Options(boundary="clip", inertia=schedules.linear(0.9, 0.4))

WEIGHTS = {
    "w0": schedules.constant(0.9),
    "w1": schedules.linear(0.9, 0.4),
    "w2": schedules.linear(0.4, 0.9),
    "w3": schedules.quadratic(0.9, 0.4),
    "w4": schedules.sigmoid(0.9, 0.4),
    "w5": schedules.uniform(0.4, 0.9, per="particle"),
    "w6": schedules.chaotic(0.9, 0.4, z="running"),
    "w7": schedules.distance_ratio(0.9, 0.4),
    "wcos": schedules.cosine(0.9, 0.4),
}

FUNCTIONS = {  # Table 1.
    "f1": partial(problem, "rotated_hyper_ellipsoid", 10, bounds=(-100, 100)),
    "f2": partial(problem, "sphere", 10, bounds=(-100, 100)),
    "f3": partial(problem, "griewank", 20, bounds=(-600, 600)),
    "f4": partial(problem, "sum_squares", 20, bounds=(-100, 100)),
    "f5": partial(problem, "dixon_price", 30, bounds=(-100, 100)),
    "f6": partial(problem, "different_powers", 30, bounds=(-100, 100)),
}

# Table 4 gives each stage of ω_cos a whole number of eighths of the run.
STAGES = [(first, second, 8 - first - second) for first in (1, 2, 3) for second in range(7 - first, 0, -1)]
RECOMMENDED = "a=(4/3,16/3,2/9)"
# Table 7's PSO-w7 is not that of the stated μ = 100, whose runs earlier folders hold under that label.
FITTED_W7 = "PSO-w7 (mu=2)"
RIVALS = {"PSO-DLS": "pso_dls", "EPSO": "epso", "HCLPSO": "hclpso", "GLPSO": "glpso"}


def standard(**options: Unpack[Options]) -> Algorithm:
    """Algorithm 1, by default with ω1."""
    return pso(**STANDARD_PSO | options)


def _with_each_weight() -> dict[str, Algorithm]:
    # A kernel per weight would spend a third of the time compiling. Only ω7, with its distances, is too dear to share.
    cheap = {label: weight for label, weight in WEIGHTS.items() if label != "w7"}
    weights = {f"PSO-{label}": OneOf(tuple(cheap.values()), place) for place, label in enumerate(cheap)}
    found = {label: standard(inertia=weight) for label, weight in weights.items()}
    return found | {FITTED_W7: standard(inertia=schedules.distance_ratio(mu=2, undefined="full_speed"))}


def _with_each_cosine() -> dict[str, Algorithm]:
    found = {}
    for eighths in STAGES:
        a1, a2, a3 = (Fraction(8 * sixths, 6 * length) for sixths, length in zip((1, 4, 1), eighths, strict=True))
        found[f"a=({a1},{a2},{a3})"] = standard(inertia=schedules.cosine(a1=float(a1), a2=float(a2), a3=float(a3)))
    del found[RECOMMENDED]  # It is Table 7's PSO-wcos.
    return found


def _with_each_factor() -> dict[str, Algorithm]:
    factors = {f"b1={Fraction(2, n)}": (2 / n, 1.0, 1.0) for n in range(3, 11)}
    factors |= {f"b3={n / 2:g}": (1.0, 1.0, n / 2) for n in range(3, 11)}
    return {label: standard(inertia=schedules.rank_scaled(WEIGHTS["w1"], *b)) for label, b in factors.items()}


def _with_each_start() -> dict[str, Algorithm]:
    return {f"PSO-{init}": standard(init=init) for init in ("chaotic", "opposition", "uniform")}


def _pair() -> dict[str, Algorithm]:
    return {"PSO": standard(), "UCPSO": ucpso()}


def _with_rivals() -> dict[str, Algorithm]:
    shared = Options(particles=20, max_velocity=0.1, start_velocity="zero")  # Section 4.1.
    return {"PSO": standard()} | {label: algorithm(name, **shared) for label, name in RIVALS.items()} | _pair()


_CLASSIC = {"iterations": 2000, "error_threshold": [1e-3], "block_size": 128}
_NO_CURVES = _CLASSIC | {"curve_points": 0}
_CEC2020 = {f"F{n}": partial(problem, f"cec2020/f{n}", 20) for n in range(1, 11)}
_REAL = {"iterations": 2000, "curve_points": 0, "block_size": 32}

EXPERIMENTS = {
    "table_4": Experiment(_with_each_cosine, FUNCTIONS, 1000, _NO_CURVES),
    "tables_5_6": Experiment(_with_each_factor, FUNCTIONS, 1000, _NO_CURVES),
    "table_7": Experiment(_with_each_weight, FUNCTIONS, 1000, _CLASSIC),
    "table_8": Experiment(_with_each_start, FUNCTIONS, 1000, _NO_CURVES),
    "table_9": Experiment(_with_rivals, _CEC2020, 30, {"iterations": 2000, "block_size": 32}),
    "table_12": Experiment(_pair, {"P1": partial(problem, "cec2011/f1")}, 30, _REAL),
    "table_13": Experiment(_pair, {"P4": partial(problem, "cec2011/f4")}, 30, _REAL),
}
