"""The RPSO paper."""

from collections.abc import Callable
from functools import partial

import jax
import matplotlib.figure
import numpy as np

from jaxpso import schedules
from jaxpso.algorithms.adaptive.sdpso import DelayedPSO, sdpso
from jaxpso.algorithms.adaptive.switching_pso import SwitchingPSO, switching_pso
from jaxpso.algorithms.rpso import rpso
from jaxpso.algorithms.standard import StandardPSO
from jaxpso.core.algorithm import Algorithm
from jaxpso.core.box import Box, OpenBox
from jaxpso.core.random import Draws
from jaxpso.objective.problem import Problem
from jaxpso.problems.registry import problem
from jaxpso.replication.contests import always_wins
from jaxpso.replication.curves import mean_convergence
from jaxpso.replication.evidence import Evidence
from jaxpso.replication.protocol import Cells, Claim, Experiment, Figure, Holds, Paper, Table
from jaxpso.replication.standings import beats, leads

_RUNS = 50
_ITERATIONS = 10_000
_COLUMNS = ("PSO", "PSO-LDIW", "PSO-TVAC", "PSO-CK", "SPSO", "SDPSO", "RPSO")
_CHI = 0.7298437881283576  # Clerc and Kennedy's, for c1 = c2 = 2.05.

_CLASSIC = {  # Table I: the name and the threshold of success. The boxes are the usual ones.
    "f1": ("sphere", 0.01),
    "f2": ("rosenbrock", 100),
    "f3": ("rastrigin", 50),
    "f4": ("schwefel_1_2", 0.01),
    "f5": ("griewank", 0.01),
    "f6": ("penalized_1", 0.01),
    "f7": ("step", 0.01),
    "f8": ("penalized_2", 0.01),
}
_CEC2015 = {"f9": 1, "f10": 2, "f11": 5, "f12": 8, "f13": 10, "f14": 14}  # By the names in Table II.

_COURSES = {  # The start and end of w, c1 and c2.
    "PSO": [(0.9, 0.9), (2, 2), (2, 2)],
    "PSO-LDIW": [(0.9, 0.4), (2, 2), (2, 2)],
    "PSO-TVAC": [(0.9, 0.4), (2.5, 0.5), (0.5, 2.5)],
    "PSO-CK": [(_CHI, _CHI), (2.05 * _CHI,) * 2, (2.05 * _CHI,) * 2],
}


class _StartsUpward(StandardPSO):
    """Start velocities from 0 to the range. The paper states none; this gives Table III's runs that stick to a wall."""

    def start(self, box: Box, draws: Draws) -> tuple[jax.Array, jax.Array]:
        x, _ = super().start(box, draws)
        return x, draws.uniform("velocity", x.shape) * box.width[None, :]


class _SwitchingUpward(_StartsUpward, SwitchingPSO):
    pass


class _DelayedUpward(_StartsUpward, DelayedPSO):
    pass


def _upward(algorithm: Algorithm) -> Algorithm:
    kind = {StandardPSO: _StartsUpward, SwitchingPSO: _SwitchingUpward, DelayedPSO: _DelayedUpward}[type(algorithm)]
    return kind(**vars(algorithm))


def _standard() -> dict[str, Algorithm]:
    """The baselines are written as RPSO without noise, so that five columns share a kernel."""
    found = {}
    for label, courses in _COURSES.items():
        w, c1, c2 = (schedules.linear(*ends) for ends in courses)
        found[label] = rpso(inertia=w, cognitive=schedules.noisy(c1, 0), social=schedules.noisy(c2, 0))
    return found | {"RPSO": rpso()}


def _classic(algorithms: Callable[[], dict[str, Algorithm]], block_size: int) -> Experiment:
    problems = {label: partial(problem, name, 30) for label, (name, _) in _CLASSIC.items()}
    thresholds = {label: threshold for label, (_, threshold) in _CLASSIC.items()}
    options = {"iterations": _ITERATIONS, "error_threshold": thresholds, "block_size": block_size}
    return Experiment(algorithms, problems, _RUNS, options)


def _without_walls(number: int) -> Problem:
    """A function of CEC2015, whose box gives only the start and the speed limit."""
    boxed = problem(f"cec2015/f{number}", 30)
    return boxed.replace(box=OpenBox(1e6 * boxed.lower, 1e6 * boxed.upper, boxed.box))


_EXPERIMENTS = {
    "standard": _classic(lambda: {label: _upward(each) for label, each in _standard().items()}, block_size=8),
    "switching": _classic(lambda: {"SPSO": _upward(switching_pso())}, block_size=8),
    # Each run remembers 74 MB of earlier attractors, so its blocks are small.
    "delayed": _classic(lambda: {"SDPSO": _upward(sdpso(capacity=_ITERATIONS))}, block_size=4),
    "diversity": Experiment(
        lambda: {label: _upward(_standard()[label]) for label in ("RPSO", "PSO-TVAC")},
        {"f3": partial(problem, "rastrigin", 30)},
        _RUNS,
        {"iterations": _ITERATIONS, "curve_points": 1000, "diversity": True, "block_size": 8},
    ),
    # Table IV fits this, and not the stated 10,000 iterations.
    "cec2015_open": Experiment(
        lambda: {label: _standard()[label] for label in ("PSO", "RPSO")},
        {label: partial(_without_walls, number) for label, number in _CEC2015.items()},
        _RUNS,
        {"iterations": 1000, "curve_points": 0, "block_size": 8},
    ),
}
_TABLE_III = ("standard", "switching", "delayed")


def _mean_convergence(function: str, evidence: Evidence) -> matplotlib.figure.Figure:
    runs = evidence.runs(*_TABLE_III)
    return mean_convergence(runs[runs["problem"] == function], _COLUMNS, f"{function}, {_CLASSIC[function][0]}")


def _is_more_diverse(evidence: Evidence) -> tuple[Holds, str]:
    runs = evidence.runs("diversity")
    runs = runs.assign(spread=runs["curve_diversity"].map(np.mean))
    medians = runs.groupby("algorithm")["spread"].median()
    holds, _ = always_wins(runs, "PSO-TVAC", "RPSO", value="spread")
    return holds, f"medians {medians['RPSO']:.3g} against {medians['PSO-TVAC']:.3g}"


_CLAIMS = [
    beats(
        "RPSO outperforms PSO, PSO-LDIW, PSO-CK, SPSO and SDPSO on eight classic functions.",
        "RPSO",
        "III",
        section="V",
        rivals=[label for label in _COLUMNS if label not in ("PSO-TVAC", "RPSO")],
    ),
    beats("RPSO outperforms PSO-TVAC, which is RPSO without noise.", "RPSO", "III", section="V", rivals=["PSO-TVAC"]),
    leads(
        "RPSO has the best success rate on f1, f2, f4, f6 and f7.",
        "RPSO",
        "III",
        section="IV-B",
        metric="success_rate",
        functions=["f1", "f2", "f4", "f6", "f7"],
        on=5,
    ),
    # The paper also names f8, where its own table has a lower mean for PSO-LDIW.
    leads(
        "RPSO has the least mean on f2, f4, f6 and f7.",
        "RPSO",
        "III",
        section="IV-B",
        functions=["f2", "f4", "f6", "f7"],
        on=4,
    ),
    Claim(
        "The noise keeps the swarm more diverse.",
        "on f3, the particles' mean distance from their centre, averaged over a run, is greater than PSO-TVAC's; "
        "a rank-sum test at 5%",
        ("diversity",),
        _is_more_diverse,
        "IV-B",
    ),
    beats("RPSO has a lower mean than standard PSO on all six CEC2015 functions.", "RPSO", "IV", section="IV-B", on=6),
]

_STUCK = "the paper's is as if more runs stuck to a wall than ours do"

PAPER = Paper(
    name="rpso",
    citation="Liu, Wang, Zeng, Yuan, Alsaadi and Liu 2020, A Novel Randomised Particle Swarm Optimizer",
    experiments=_EXPERIMENTS,
    tables={
        "III": Table("seven algorithms on eight classic functions", _TABLE_III, digits=3),
        # Table II gives each minimum as 0, but a best run of 201 on f10 sits just above that function's bias of 200.
        "IV": Table("PSO and RPSO on CEC2015, values with their bias", ("cec2015_open",), digits=3, raw=True),
    },
    figures={
        str(number): Figure(f"mean convergence on {function}", _TABLE_III, partial(_mean_convergence, function))
        for number, function in enumerate(_CLASSIC, 2)
    },
    claims=_CLAIMS,
    proposed=["RPSO"],
    fitted=[
        Cells("the update order, the noise, PSO's weight and the start velocity", "III", function=("f1", "f3")),
        Cells("the start velocity", "III", (*_COURSES, "RPSO"), "f4"),
        Cells("the walls, the start velocity, the iterations and the bias", "IV", function=("f9", "f10")),
    ],
    remarks=[
        Cells(_STUCK, "III", ("PSO", "PSO-LDIW", "PSO-CK"), "f4", metric=("mean", "std"), paper_is="higher"),
        Cells(_STUCK, "III", ("PSO-LDIW", "PSO-CK"), "f4", metric="success_rate", paper_is="lower"),
        Cells("a mean of 1e9 is that of a start swarm", "III", "SPSO", "f8", metric=("mean", "std", "success_rate")),
    ],
)
