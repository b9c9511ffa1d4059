"""Readings of CAPSO: ``python benchmarks/readings/capso.py [cec2013 others columns swarm]``."""

import sys

import pandas as pd

import jaxpso
from jaxpso.replication.papers.capso import PAPER
from jaxpso.replication.readings import try_readings

COEFFICIENTS = {name: jaxpso.capso(coefficients=name) for name in ("prose", "printed")}
BASELINES = {label: PAPER.experiments["table_3"].algorithms()[label] for label in ("SPSO", "LDWPSO")}
CLASSIC = BASELINES | {"CAPSO": jaxpso.capso(particles=10)}


def show(cells: pd.DataFrame) -> None:
    index = ["function", "algorithm", "published"]
    means = cells.query("metric == 'mean'").pivot(index=index, columns="reading", values="ours")
    print(means.to_string(float_format="{:.3g}".format))
    print(pd.crosstab(cells["reading"], cells["verdict"]), flush=True)


def columns() -> None:
    """Table 4 under other labels. CMPSO's mean for "f5", 858.993, is 6/30 of 65.536², the hyper-ellipsoid at a wall."""
    problems = {
        "f3": jaxpso.problem("griewank", 10),
        "f4": jaxpso.problem("schwefel", 10),
        "f5": jaxpso.problem("rotated_hyper_ellipsoid", 10),
        "f6": jaxpso.problem("sphere", 10, bounds=(-5.12, 5.12)),
    }
    baselines = {k: each.replace(particles=30) for k, each in BASELINES.items()}
    algorithms = baselines | {f"CAPSO, {name}": each for name, each in COEFFICIENTS.items()}
    # A limit of the whole range is as good as none, and needs no kernel of its own.
    algorithms |= {f"{k}, no speed limit": each.replace(max_velocity=(-1.0, 1.0)) for k, each in algorithms.items()}
    printed = pd.DataFrame(PAPER.published("4")).query("metric == 'mean'")
    print(printed.pivot(index="algorithm", columns="function", values="value"))
    for iterations in (200, 1000):
        runs = jaxpso.sweep(algorithms, problems, iterations=iterations, block_size=30, curve_points=0).to_pandas()
        means = runs.pivot_table("error", "algorithm", "problem", observed=True, sort=False)
        print(f"{iterations} iterations", means.to_string(float_format="{:.3g}".format), sep="\n", flush=True)


def swarm() -> None:
    """Table 3 has runs that fail in two dimensions, as a small swarm's do."""
    readings = {
        "30, prose": {k: each.replace(particles=30) for k, each in CLASSIC.items()},
        "10, prose": CLASSIC,
        "10, printed": CLASSIC | {"CAPSO": jaxpso.capso(coefficients="printed", particles=10)},
    }
    show(try_readings(PAPER, "3", readings, functions=["f1", "f3", "f6"]))


def on_cec2013(number: str, functions: list[str], runs: int) -> None:
    """Both readings of c1 and c2, with reflection and immediate updating. They share a kernel."""
    readings = {
        name: {"CAPSO": jaxpso.capso(coefficients=name, boundary="reflect", updating="immediate")}
        for name in COEFFICIENTS
    }
    show(try_readings(PAPER, number, readings, functions=functions, runs=runs, block_size=runs))


def cec2013() -> None:
    """The cells on which the reading is chosen."""
    on_cec2013("7", ["f1", "f5", "f6", "f10"], runs=8)


def others() -> None:
    """Cells that test the choice."""
    on_cec2013("7", ["f2", "f13", "f17"], runs=8)
    on_cec2013("6", ["f2", "f6", "f13"], runs=16)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cec2013, others, columns, swarm)}
    for name in sys.argv[1:] or parts:
        parts[name]()
