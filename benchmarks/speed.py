"""jaxpso beside its peers on the reference work: 30 particles, D = 30, 1,000 iterations, 256 runs, float64.

    python benchmarks/speed.py [--device gpu] [--plot speed.png]

It needs the bench extra and g++, and takes about three minutes. Libraries that make one run at a time are timed on
fewer runs, at the same cost each.
"""

import argparse
import subprocess
import sys
import time

import contenders
import numpy as np
from contenders import DIM, ITERATIONS, PARTICLES, RUNS
from timing import Job, Timing, machine, print_table, time_jobs

FUNCTIONS = ["sphere", "rastrigin"]
PAPERS = {"ucpso": "immediate", "rpso": "deferred", "fepso": "immediate", "capso": "deferred"}
FIRST_RESULT = "import jaxpso; jaxpso.minimize(lambda x: (x * x).sum(), [(-5, 5)] * 10, algorithm={!r})"
FEW = 8


def jobs_for(function: str, device: str) -> dict[str, Job]:
    def job(build: object, runs: int, *more: object, cores: int = 1) -> Job:
        return Job(build, (function, runs, device, *more), cores)

    jobs = {
        "C++ ceiling": job(contenders.ceiling, RUNS),
        "C++, two cores": job(contenders.ceiling, RUNS, 2, cores=2),
        "jaxpso, two cores": job(contenders.ours, RUNS, cores=2),
        "jaxpso, deferred": job(contenders.ours, RUNS),
        "jaxpso, immediate": job(contenders.ours, RUNS, "pso", "immediate"),
        "jaxpso, one run": job(contenders.ours, 1),
        "jaxpso, user's objective": job(contenders.ours, RUNS, "pso", "deferred", True),
        "evosax": job(contenders.evosax, RUNS),
        "textbook JAX": job(contenders.textbook, RUNS),
        "turboswarm": job(contenders.turboswarm, FEW),
        "pygmo": job(contenders.pygmo, FEW),
        "pyswarms": job(contenders.pyswarms, FEW // 2),
    }
    if function == "sphere":
        del jobs["pygmo"]
    return jobs | {name: job(contenders.ours, RUNS, name, updating) for name, updating in PAPERS.items()}


def nanoseconds(timing: Timing) -> float:
    """Per coordinate update: one particle, one dimension, one iteration."""
    return 1e9 * timing.seconds / (len(timing.returned) * PARTICLES * DIM * ITERATIONS)


def ratios(cost: dict[str, float]) -> dict[str, float]:
    peer, deferred = min(cost["turboswarm"], cost.get("pygmo", np.inf)), cost["jaxpso, deferred"]
    return {
        "Deferred, over the faster of turboswarm and pygmo": peer / deferred,
        "Immediate, over the same": peer / cost["jaxpso, immediate"],
        "One run alone, over the same": peer / cost["jaxpso, one run"],
        "Over evosax": cost["evosax"] / deferred,
        "Over the textbook loop": cost["textbook JAX"] / deferred,
        "Two cores over one": deferred / cost["jaxpso, two cores"],
        "The same for the C++ pass": cost["C++ ceiling"] / cost["C++, two cores"],
        "Cost over the C++ pass": deferred / cost["C++ ceiling"],
    } | {
        f"Cost of `{name}` over `pso`, {order}": cost[name] / cost[f"jaxpso, {order}"] for name, order in PAPERS.items()
    }


def seconds_of_a_process(program: str) -> float:
    """Until the program's last line has run; the interpreter's shutdown comes after the result."""
    began = time.time()
    command = [sys.executable, "-c", f"{program}; import time; print(time.time())"]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout) - began


def print_first_results() -> None:
    programs = {"import jax": "import jax"} | {f"a result of {n}": FIRST_RESULT.format(n) for n in ("pso", "auto")}
    rounds = [[seconds_of_a_process(program) for program in programs.values()] for _ in range(3)]
    print_table(["A fresh process, to", *programs], [["seconds", *np.min(rounds, axis=0).tolist()]])


def plot(costs: dict[str, dict[str, float]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    names = [name for name in costs["rastrigin"] if name not in (*PAPERS, "C++, two cores")][::-1]
    for axes, function in zip(figure.subplots(1, 2, sharey=True), FUNCTIONS, strict=True):
        rates = [1e3 / costs[function].get(name, np.nan) for name in names]
        bars = axes.barh(names, rates, color=["#0072b2" if name.startswith("jaxpso") else "#aaaaaa" for name in names])
        axes.bar_label(bars, fmt="%.0f", padding=3)
        axes.set(title=function, xlabel="million coordinate updates per second", xmargin=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main(device: str, picture: str | None) -> None:
    print(f"{machine()}; JAX runs on the {device}")
    costs = {}
    for function in FUNCTIONS:
        timings = time_jobs(jobs_for(function, device))
        costs[function] = {name: nanoseconds(timing) for name, timing in timings.items()}
        rows = [
            [name, nanoseconds(t), f"{t.compilation:.1f}", float(np.median(t.returned))] for name, t in timings.items()
        ]
        print_table([function, "ns per update", "Compilation, s", "Median best"], rows)
    columns = [ratios(costs[function]) for function in FUNCTIONS]
    print_table(["Ratio", *FUNCTIONS], [[name, *(column[name] for column in columns)] for name in columns[0]])
    print_first_results()
    if picture:
        plot(costs, picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--device", default="cpu", choices=["cpu", "gpu", "tpu"])
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    main(arguments.device, arguments.plot)
