"""Figures 2 to 7."""

import jax
import matplotlib.figure
import numpy as np

from jaxpso import analysis
from jaxpso.analysis.plots import canvas
from jaxpso.core.precision import precision
from jaxpso.engine import pure
from jaxpso.engine.state import State
from jaxpso.problems.registry import problem
from jaxpso.replication.evidence import Evidence
from jaxpso.replication.papers.ucpso.experiments import FUNCTIONS, WEIGHTS, standard
from jaxpso.replication.protocol import Figure

_ITERATIONS = 2000


def _courses(*labels: str) -> matplotlib.figure.Figure:
    return analysis.plot_schedules({f"ω{label[1:]}": WEIGHTS[label] for label in labels}, iterations=_ITERATIONS)


def _chaotic_and_adaptive(evidence: Evidence) -> matplotlib.figure.Figure:
    algorithm, sphere = standard(inertia=WEIGHTS["w7"]), FUNCTIONS["f2"]()

    def step(state: State, _: None) -> tuple[State, jax.Array]:
        state = pure.step(algorithm, sphere, state)
        return state, state.swarm.memory.values["inertia"][0]

    with precision(np.dtype("float64")):
        start = pure.init(algorithm, sphere, evidence.seed, iterations=_ITERATIONS, dtype="float64")
        adaptive = np.asarray(jax.lax.scan(step, start, length=_ITERATIONS)[1])
    return analysis.plot_schedules({"ω6": WEIGHTS["w6"], "ω7, one particle on f2": adaptive}, iterations=_ITERATIONS)


def _starts(evidence: Evidence) -> matplotlib.figure.Figure:
    inits, square = ["uniform", "random"], problem("sphere", 2, bounds=(-2, 2))
    figure, axes = canvas.panels(inits, 3.2, 3.3)
    for init, ax in zip(inits, axes, strict=True):
        points = pure.init(standard(particles=50, init=init), square, evidence.seed).swarm.particles.position
        ax.scatter(points[:, 0], points[:, 1], s=14, color=canvas.colour(0))
        ax.set(xlim=(-2, 2), ylim=(-2, 2), aspect="equal")
    return figure


def _convergence(evidence: Evidence, experiment: str, functions: list[str]) -> matplotlib.figure.Figure:
    runs = evidence.runs(experiment)
    return analysis.plot_convergence(runs[runs["problem"].isin(functions)], x="iterations", band=0)


FIGURES = {
    "2": Figure("the weights ω0 to ω4 and ω_cos", (), lambda _: _courses("w0", "w1", "w2", "w3", "w4", "wcos")),
    "3": Figure("the random weight ω5", (), lambda _: _courses("w5")),
    "4": Figure("the chaotic weight ω6 and the adaptive ω7 as printed", (), _chaotic_and_adaptive),
    "5": Figure("uniform initialization of 50 particles, beside a random one", (), _starts),
    "6": Figure(
        "median convergence under the nine weights",
        ("table_7",),
        lambda evidence: _convergence(evidence, "table_7", list(FUNCTIONS)),
    ),
    "7": Figure(
        "median convergence on four CEC2020 functions",
        ("table_9",),
        lambda evidence: _convergence(evidence, "table_9", ["F1", "F4", "F5", "F8"]),
    ),
}
