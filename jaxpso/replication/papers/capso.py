"""The CAPSO paper."""

from collections.abc import Callable
from functools import partial

import jax
import matplotlib.figure
import numpy as np
from scipy import stats

from jaxpso import schedules
from jaxpso.algorithms.capso import capso
from jaxpso.algorithms.pso import pso
from jaxpso.algorithms.registry import algorithm
from jaxpso.analysis.plots import canvas
from jaxpso.core.algorithm import Algorithm
from jaxpso.parts.stochastic import logistic
from jaxpso.problems.registry import problem
from jaxpso.replication.curves import mean_convergence
from jaxpso.replication.evidence import Evidence
from jaxpso.replication.protocol import Cell, Cells, Claim, Estimate, Experiment, Figure, Holds, Paper, Table
from jaxpso.replication.standings import beats, leads

_RUNS = 30  # Stated for Tables 3 and 4 only.
_CEC_RUNS = 51  # The suite's rule. Means of errors at float64's limit are multiples of 1/51 of its step.
_OURS = "CAPSO (printed)"  # Earlier folders hold the recipe's default reading under the label CAPSO.
_SMALL_SWARM = 10  # Unstated. Table 3 has runs that fail in two dimensions, which 30 particles do not.
_PEERS = ("HCLPSO", "GLPSO", "TAPSO", "AWPSO")

_CLASSIC = {  # Eqs. 9 to 14.
    "f1": partial(problem, "drop_wave"),
    "f2": partial(problem, "bukin_6"),
    "f3": partial(problem, "rastrigin"),
    "f4": partial(problem, "griewank", bounds=(-10, 10)),
    "f5": partial(problem, "schwefel"),
    "f6": partial(problem, "sphere", bounds=(-5.12, 5.12)),
}


def _capso(particles: int) -> dict[str, Algorithm]:
    """Eqs. 4 and 5 as printed. The walls and the update order are those that come nearest to Table 7."""
    return {_OURS: capso(coefficients="printed", boundary="reflect", updating="immediate", particles=particles)}


def _with_baselines() -> dict[str, Algorithm]:
    """Table 2. What the paper leaves out is as in ``capso``. SPSO's weight is a level line, to share a kernel."""
    baseline = partial(pso, particles=_SMALL_SWARM, cognitive=2, social=2, boundary="clip")
    weights = {"SPSO": schedules.linear(0.7298, 0.7298), "LDWPSO": schedules.linear(0.9, 0.4)}
    return {label: baseline(inertia=weight) for label, weight in weights.items()} | _capso(_SMALL_SWARM)


def _peers() -> dict[str, Algorithm]:
    """Each as its own paper recommends. Table 5 lists only where their schedules start."""
    return {label: algorithm(label.lower()) for label in _PEERS}


def _classic(dim: int, functions: list[str]) -> Experiment:
    problems = {label: partial(_CLASSIC[label], dim) for label in functions}
    return Experiment(_with_baselines, problems, _RUNS, {"iterations": 1000, "block_size": 32})


def _cec2013(algorithms: Callable[[], dict[str, Algorithm]], dim: int, runs: int, block_size: int) -> Experiment:
    problems = {f"f{n}": partial(problem, f"cec2013/f{n}", dim) for n in range(1, 29)}
    options = {"max_evals": 10_000 * dim, "curve_points": 0, "block_size": block_size}
    return Experiment(algorithms, problems, runs, options)


def _mean_deviation(cell: Cell, evidence: Evidence) -> Estimate:
    """What Tables 6 and 7 call a standard deviation behaves as the mean absolute deviation."""
    return evidence.sample(*cell[:4]).estimate("mean_deviation")


_CLASSIC_TABLE = partial(Table, decimals=4, raw=["f5"], aliases={"CAPSO": _OURS})
_CEC_TABLE = partial(Table, digits=3, runs=_CEC_RUNS, aliases={"CAPSO": _OURS}, metrics={"std": _mean_deviation})


def _bifurcations(evidence: Evidence) -> matplotlib.figure.Figure:
    a, z = np.linspace(2.8, 4, 600), np.full(600, 0.3)
    orbits = np.array([z := a * z * (1 - z) for _ in range(500)])[300:]
    figure, (ax,) = canvas.panels(["z ← a z (1 − z), after 300 steps"], 6, 3.4)
    ax.plot(np.broadcast_to(a, orbits.shape).ravel(), orbits.ravel(), ",", color=canvas.colour(0))
    ax.set(xlabel="a", ylabel="z")
    return figure


def _unit_points(seed: int) -> dict[str, np.ndarray]:
    """1,000 steps of eq. 6, and as many uniform numbers."""
    uniform = np.random.default_rng(seed).random(1000)
    z = uniform[0]
    return {"logistic map": np.array([z := logistic(z) for _ in uniform]), "uniform": uniform}


def _scatter(evidence: Evidence) -> matplotlib.figure.Figure:
    points = _unit_points(evidence.seed)
    figure, axes = canvas.panels(list(points), 3.7, 3)
    for ax, values in zip(axes, points.values(), strict=True):
        ax.plot(values, ".", markersize=3, color=canvas.colour(0))
        ax.set(xlabel="iteration", ylabel="z")
    return figure


def _landscapes(evidence: Evidence) -> matplotlib.figure.Figure:
    problems = [build(2) for build in _CLASSIC.values()]
    figure, axes = canvas.panels(
        [f"{key}, {each.name}" for key, each in zip(_CLASSIC, problems, strict=True)], 3.4, 2.8
    )
    for ax, each in zip(axes, problems, strict=True):
        grid = np.stack(np.meshgrid(*np.linspace(each.lower, each.upper, 200).T), axis=-1)
        values = np.asarray(jax.jit(jax.vmap(each))(grid.reshape(-1, 2).astype(np.float32))).reshape(200, 200)
        figure.colorbar(ax.contourf(grid[..., 0], grid[..., 1], values, 20), ax=ax)
        ax.grid(False)
    return figure


def _mean_convergence(evidence: Evidence) -> matplotlib.figure.Figure:
    runs = evidence.runs("table_3").query("problem == 'f4'")
    return mean_convergence(runs, list(_with_baselines()), "f4, griewank, D = 2")


def _covers_better(evidence: Evidence) -> tuple[Holds, str]:
    chaotic, uniform = (stats.kstest(values, "uniform") for values in _unit_points(evidence.seed).values())
    holds = True if chaotic.statistic < uniform.statistic else False if chaotic.pvalue < 0.05 else None
    return holds, f"{chaotic.statistic:.3f} against {uniform.statistic:.3f}"


_CLAIMS = [
    Claim(
        "The logistic map covers the range better than random numbers.",
        "1,000 of its points are nearer to an even spread, by the Kolmogorov–Smirnov distance",
        (),
        _covers_better,
        "IV-C",
    ),
    beats("CAPSO is more accurate than its baselines in 2 dimensions.", "CAPSO", "3", section="V-C"),
    beats("CAPSO is more accurate than its baselines in 10 dimensions.", "CAPSO", "4", section="V-C"),
    beats("CAPSO is more stable than its baselines.", "CAPSO", ("3", "4"), section="V-C", metric="std"),
    leads("CAPSO is the best on almost all of CEC2013 in 10 dimensions.", "CAPSO", "6", section="V-D"),
    leads("CAPSO is the best on almost all of CEC2013 in 50 dimensions.", "CAPSO", "7", section="V-D"),
]

PAPER = Paper(
    name="capso",
    citation="Duan, Chen, Chang, Ni, Kumar and Zhang 2022, CAPSO: Chaos Adaptive Particle Swarm Optimization Algorithm",
    experiments={
        "table_3": _classic(2, list(_CLASSIC)),
        "table_4": _classic(10, list(_CLASSIC)[2:]),
        "table_6": _cec2013(lambda: _peers() | _capso(30), 10, _CEC_RUNS, block_size=56),
        # The peers take a third of the time of all five papers as it is. The intervals allow for our having fewer runs.
        "table_7": _cec2013(_peers, 50, runs=32, block_size=32),
        "table_7_own": _cec2013(partial(_capso, 30), 50, _CEC_RUNS, block_size=56),
    },
    # The paper takes the least value of f5 for 0. Griewank's function is at most 2 + D / 40 in its box.
    tables={
        "3": _CLASSIC_TABLE("six functions in 2 dimensions", ("table_3",), ceilings={"f4": 2.05}),
        "4": _CLASSIC_TABLE("four functions in 10 dimensions", ("table_4",), ceilings={"f4": 2.25}),
        "6": _CEC_TABLE("CEC2013 in 10 dimensions; std is a mean absolute deviation", ("table_6",)),
        "7": _CEC_TABLE("CEC2013 in 50 dimensions; std is a mean absolute deviation", ("table_7", "table_7_own")),
    },
    figures={
        "2": Figure("the logistic map", (), _bifurcations),
        "3": Figure("the logistic map beside random numbers", (), _scatter),
        "4": Figure("the six functions", (), _landscapes),
        "5": Figure("mean convergence on Griewank's function", ("table_3",), _mean_convergence),
    },
    claims=_CLAIMS,
    unavailable=[
        Cells(f"we have no specification of {label}; the paper lists only its constants", algorithm=label)
        for label in ("ChPSO", "CMPSO", "MAPSO")
    ],
    proposed=["CAPSO"],
    fitted=[
        Cells("the swarm size", table="3", function=("f1", "f3", "f6")),
        Cells("other functions were tried for its columns", table="4"),
        Cells("c1, c2, the walls and the speed limit", ("6", "7"), "CAPSO", ("f1", "f5", "f10", "f11", "f12", "f14")),
        Cells("c1, c2 and the speed limit", "6", "CAPSO", "f17"),
        Cells("c1, c2, the walls and the update order", "7", "CAPSO", "f6"),
        Cells("the budget", ("6", "7"), "HCLPSO", ("f11", "f12")),
        Cells("its archive", ("6", "7"), "TAPSO", ("f1", "f11")),
        Cells("its constants", "6", "AWPSO", "f11"),
        Cells("the meaning of std", ("6", "7"), ("HCLPSO", "GLPSO", "AWPSO"), metric="std"),
        Cells("the runs and the meaning of std", ("6", "7"), function=("f1", "f5")),
        Cells("the runs and the meaning of std", "7", "GLPSO", "f11"),
    ],
    causes=[
        Cells(
            "keeping the profiteers' archive, which we rebuild, gives the paper's here, but spoils f1",
            algorithm="TAPSO",
            function="f11",
            metric="mean",
        ),
    ],
    remarks=[
        Cells("the columns f3, f4 and f5 may hold other functions than they name", "4", function=("f3", "f4", "f5")),
        Cells("the column f5 may hold Griewank's function", table="3", function=("f4", "f5")),
        Cells("the paper states no swarm size, budget or speed limit", table=("3", "4")),
        Cells("our TAPSO rests on a third party's code", algorithm="TAPSO"),
    ],
)
