"""What a user's own ``jax.numpy`` formula costs in ``minimize``, over the built-in problem of that name.

    python benchmarks/waiting_formulas.py

One core, ``pso`` with 30 particles, D = 30, compilation excluded. ``main`` adds float32, and ``fast_math=False``.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from objectives import ackley
from timing import Job, machine, print_table, time_jobs

import jaxpso

DIM, RUNS, ITERATIONS = 30, 256, 500
EXPONENTS = np.arange(2.0, DIM + 2)

FORMULAS: dict[str, Callable[[jax.Array], jax.Array]] = {
    "rastrigin": lambda x: jnp.sum(x**2 - 10 * jnp.cos(math.tau * x) + 10),
    "ackley": ackley,
    "schwefel": lambda x: 418.9829 * DIM - jnp.sum(x * jnp.sin(jnp.sqrt(jnp.abs(x)))),
    "different_powers": lambda x: jnp.sum(jnp.abs(x) ** EXPONENTS),
}


def runs(name: str, form: str, dtype: str) -> Callable[[], np.ndarray]:
    problem = jaxpso.problem(name, DIM)
    if form != "built-in":
        problem = jaxpso.Problem(FORMULAS[name], problem.box, jit=True, fast_math=form == "own")
    return lambda: jaxpso.minimize(problem, algorithm="pso", runs=RUNS, iterations=ITERATIONS, dtype=dtype).fun


def ratios(forms: list[str], dtype: str) -> dict[tuple[str, str], float]:
    jobs = {(name, form): Job(runs, (name, form, dtype)) for name in FORMULAS for form in ("built-in", *forms)}
    timings = time_jobs(jobs)
    return {(name, form): timings[name, form].seconds / timings[name, "built-in"].seconds for name, form in jobs}


def measure() -> dict[str, float]:
    found = ratios(["own"], "float64")
    return {f"a user's {name} over the built-in one": found[name, "own"] for name in FORMULAS}


def main() -> None:
    print(machine())
    for dtype in ("float64", "float32"):
        found = ratios(["own", "plain"], dtype)
        rows = [[f"`{name}`", found[name, "own"], found[name, "plain"]] for name in FORMULAS]
        print_table([f"Over the built-in one, in {dtype}", "A user's formula", "With `fast_math=False`"], rows)


if __name__ == "__main__":
    main()
