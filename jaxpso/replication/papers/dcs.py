"""The DCS-PSO paper."""

import dataclasses
from collections.abc import Callable
from functools import partial

import matplotlib.figure

from jaxpso import analysis, schedules
from jaxpso.algorithms.dcs_pso import dcs_pso
from jaxpso.algorithms.pso import pso
from jaxpso.algorithms.registry import algorithm
from jaxpso.core.algorithm import Algorithm
from jaxpso.objective.problem import Problem
from jaxpso.problems.registry import problem
from jaxpso.replication.contests import always_wins
from jaxpso.replication.evidence import Evidence
from jaxpso.replication.protocol import Cell, Cells, Claim, Estimate, Experiment, Figure, Holds, Paper, Table
from jaxpso.replication.standings import at_least, beats, leads, tally
from jaxpso.replication.verdicts import rows_of

Algorithms = Callable[[], dict[str, Algorithm]]

_RUNS = 20
_ZERO = 1e-30  # The paper prints anything lower as 0.
_BEST = "DCS-PSO a0=e"

COLUMNS = {  # The start value a(0) of each.
    "DCS-PSO a0=(chi*pi)^(1/4)": "root",
    "DCS-PSO a0=cos(sqrt(chi*pi))": "cos",
    "DCS-PSO a0=sin(sqrt(chi*pi))": "sin",
    _BEST: "e",
}

FUNCTIONS = {  # Table II.
    "f1": partial(problem, "sphere", 30),
    "f2": partial(problem, "rosenbrock", 30, bounds=(-2.048, 2.048)),
    "f3": partial(problem, "schwefel", 30),
    "f4": partial(problem, "weierstrass", 30),
    "f5": partial(problem, "cec2005/f2", 30),
    "f6": partial(problem, "cec2005/f9", 30),
    "f7": partial(problem, "cec2005/f10", 30),
    "f8": partial(problem, "cec2005/f11", 30),
    "f9": partial(problem, "ackley", 30),
    "f10": partial(problem, "schwefel_2_20", 30),
    "f11": partial(problem, "periodic", 30),
    "f12": partial(problem, "sum_squares", 30),
    "f13": partial(problem, "alpine", 30),
    "f14": partial(problem, "griewank", 30),
    "f15": partial(problem, "exponential", 30),
}
_BIASED = ("f5", "f6", "f7")  # Table II gives f8 no bias.

_OUTLINED = {"ScPSO": "sc_pso", "SG-PSO": "sg_pso", "SP-PSO": "sp_pso"}
_PLAIN = ("Local PSO-cf", "Global PSO-cf", "Local PSO-w", "Global PSO-w")


def _proposed() -> dict[str, Algorithm]:
    return {label: dcs_pso(a0=a0) for label, a0 in COLUMNS.items()}


def _with_variants() -> dict[str, Algorithm]:
    names = _OUTLINED | {"CLPSO": "clpso", "UPSO": "upso"}
    found = {label: algorithm(name, particles=30) for label, name in names.items()}
    level = schedules.linear(0.729, 0.729)  # As a line, it shares a kernel with the falling weight.
    for scope, options in (("Local", {}), ("Global", {"topology": "global"})):
        found[f"{scope} PSO-cf"] = algorithm("local_pso_cf", particles=30, inertia=level, **options)
        found[f"{scope} PSO-w"] = algorithm("local_pso_w", particles=30, **options)
    return found | _proposed()


def _standard() -> Algorithm:
    """Eq. 6 with c1 = c2 = 2. The paper gives no weight or speed limit."""
    return pso(inertia=0.9, cognitive=2, social=2, max_velocity=0.5, boundary="clip", start_velocity="random")


def _own(algorithms: Algorithms, first: int, last: int, block_size: int) -> Experiment:
    problems = {f"f{n}": FUNCTIONS[f"f{n}"] for n in range(first, last + 1)}
    return Experiment(algorithms, problems, _RUNS, {"iterations": 10_000, "curve_points": 0, "block_size": block_size})


def _quoted(algorithms: Algorithms, dim: int, iterations: int, runs: int) -> Experiment:
    """Table IV quotes these from papers with settings of their own."""
    problems = {"f9": partial(problem, "ackley", dim), "f14": partial(problem, "griewank", dim)}
    return Experiment(algorithms, problems, runs, {"iterations": iterations, "curve_points": 0, "block_size": 10})


def _f10_in_three_sizes() -> list[Problem]:
    return [problem("schwefel_2_20", dim) for dim in (30, 100, 500)]


_CURVES = {"iterations": 3000, "curve_points": 100, "block_size": 10}  # By then a(t) is below 1e-19.

_EXPERIMENTS = {
    "table_3": _own(_with_variants, 1, 8, block_size=20),  # Five variants have a kernel to themselves.
    "table_4": _own(lambda: {"PSO": _standard()} | _proposed(), 9, 15, block_size=40),
    "binary": _quoted(
        lambda: {"GA": algorithm("ga"), "BitABC": algorithm("bit_abc", changes="variable")}, 20, 1000, 30
    ),
    "evolution": _quoted(
        lambda: {name.upper(): algorithm(name, particles=100) for name in ("de", "fep")}, 30, 1500, 50
    ),
    "figure_1": Experiment(
        lambda: _proposed() | {"a held at e": dcs_pso(d0=1, k=1)}, {"f10": FUNCTIONS["f10"]}, _RUNS, _CURVES
    ),
    "figure_2": Experiment(
        lambda: {"PSO": _standard(), _BEST: dcs_pso()}, {"f10": _f10_in_three_sizes}, _RUNS, _CURVES
    ),
}


def _mean(cell: Cell, evidence: Evidence) -> Estimate:
    """Table III has values with their bias in its own columns, and errors in those that it quotes."""
    sample = evidence.sample(*cell[:4])
    quoted_error = cell.function in _BIASED and cell.algorithm not in COLUMNS
    return (dataclasses.replace(sample, offset=0.0) if quoted_error else sample).estimate("mean")


def _convergence(experiment: str, evidence: Evidence) -> matplotlib.figure.Figure:
    return analysis.plot_convergence(evidence.runs(experiment), x="iterations")


def _reaches_minima(evidence: Evidence) -> tuple[Holds, str]:
    found: list[Holds] = []
    rows = rows_of(evidence, "IV")
    for row in rows[rows["algorithm"] == _BEST].itertuples():
        problem = evidence.problem("IV", row.function)
        assert problem is not None
        near = (problem.optimum or 0) + 1e-3
        found.append(True if row.high < near else False if row.low > near else None)
    return at_least(len(found) // 2 + 1, found), tally(found)


def _scales(evidence: Evidence) -> tuple[Holds, str]:
    runs = evidence.runs("figure_2")
    medians = runs.groupby(["dim", "algorithm"])["error"].median().unstack()
    figures = "; ".join(f"D = {dim}: {row[_BEST]:,.0f} against {row['PSO']:,.0f}" for dim, row in medians.iterrows())
    return always_wins(runs, _BEST, "PSO")[0], f"median errors at {figures}"


_CLAIMS = [
    # As in the paper, values with their bias stand against the quoted errors on f5 to f7, which favours DCS-PSO.
    beats(
        "DCS-PSO is clearly more precise than nine PSO variants on f1 to f8.",
        _BEST,
        "III",
        section="IV-A",
        rivals=[*_OUTLINED, "CLPSO", "UPSO", *_PLAIN],
    ),
    leads("a(0) = e is the best of the four start values.", _BEST, "III", section="IV-A", rivals=list(COLUMNS)[:-1]),
    beats(
        "DCS-PSO is significantly better than the standard PSO on all of f9 to f15.",
        _BEST,
        "IV",
        section="IV-B",
        on=7,
        rivals=["PSO"],
    ),
    Claim(
        "DCS-PSO usually ends very close to the global minimum.",
        "with a(0) = e, the mean error is below 1e-3 on most of f9 to f15",
        (),
        _reaches_minima,
        "IV-B",
        ("IV",),
        (_BEST,),
    ),
    Claim(
        "Damping the cognitive parameter improves the search.",
        "on f10, a(0) = e wins against a held at e; a rank-sum test at 5%",
        ("figure_1",),
        lambda evidence: always_wins(evidence.runs("figure_1"), _BEST, "a held at e"),
        "IV-B",
        ("IV",),
        (_BEST,),
    ),
    Claim(
        "DCS-PSO converges faster than the standard PSO in 30, 100 and 500 dimensions.",
        "on f10, after 3,000 iterations, it wins in all three; rank-sum tests at 5%",
        ("figure_2",),
        _scales,
        "IV-B",
        ("IV",),
        (_BEST, "PSO"),
    ),
]

PAPER = Paper(
    name="dcs",
    citation="Kassoul, Belhaouari and Cheikhrouhou 2021, Dynamic Cognitive-Social Particle Swarm Optimization",
    experiments=_EXPERIMENTS,
    tables={
        "III": Table(
            "DCS-PSO and nine PSO variants",
            ("table_3",),
            digits=3,
            truncated=True,  # The least value of f3, 3.818e-4, is printed as 3.81e-4.
            raw=("f3", *_BIASED),
            floor=_ZERO,
            metrics={"mean": _mean},
        ),
        "IV": Table(
            "DCS-PSO and other algorithms",
            ("table_4", "binary", "evolution"),
            digits=3,
            truncated=True,
            raw=True,
            floor=_ZERO,
        ),
    },
    figures={
        "1": Figure("the start value and damping of a(t), on f10", ("figure_1",), partial(_convergence, "figure_1")),
        "2": Figure("DCS-PSO and PSO on f10 in three sizes", ("figure_2",), partial(_convergence, "figure_2")),
    },
    claims=_CLAIMS,
    unavailable=[
        Cells(f"we have no specification of {label}; the paper only quotes its results", algorithm=label)
        for label in ("P-PSO", "w-PSO")
    ],
    proposed=list(COLUMNS),
    fitted=[
        Cells("the open readings were tried on them", algorithm=_BEST, function=("f2", "f3", "f4", "f9")),
        Cells(
            "earlier readings were tried on them",
            algorithm=tuple(COLUMNS),
            function=("f1", "f2", "f3", "f5", "f6", "f7", "f9", "f10", "f14", "f15"),
        ),
        Cells("its weight and speed limit", algorithm="PSO", function="f14"),
        Cells("their constants", "III", tuple(_OUTLINED), ("f1", "f2")),
        Cells("their constants or settings", "IV", ("GA", "BitABC", "DE", "FEP")),
    ],
    remarks=[
        Cells(
            "a reading whose leaps follow the diagonal gives the paper's here, but not its other three columns",
            algorithm=_BEST,
            function=("f1", "f2", "f6", "f7", "f9", "f10", "f12", "f14", "f15"),
        ),
        Cells(
            "this is the algorithm as printed, which stalls far from the optimum",
            algorithm=tuple(COLUMNS),
            paper_is="lower",
        ),
        Cells("only this algorithm's outline is known, so its constants are ours", algorithm=(*_OUTLINED, "GA")),
        Cells(
            "quoted from a study whose settings we do not know",
            algorithm=("CLPSO", "UPSO", *_PLAIN, "BitABC", "DE", "FEP"),
        ),
        Cells("the paper gives its standard PSO no settings", algorithm="PSO"),
    ],
)
