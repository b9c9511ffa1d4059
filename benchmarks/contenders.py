"""The reference work, as each library would do it. Each function returns a call that gives its runs' best values.

All use global-best PSO with the same constants and, where the library has one, the same speed limit.
"""

import functools
import logging
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxpso
from jaxpso.core.precision import precision

PARTICLES, DIM, ITERATIONS, RUNS = 30, 30, 1000, 256
INERTIA, PULL, BOUND, SPEED = 0.7298, 1.49618, 5.12, 0.2
FASTEST = SPEED * 2 * BOUND

Call = Callable[[], np.ndarray]


def objective(name: str, xp: Any) -> Callable[[Any], Any]:
    """As a user would write it, for points along the last axis."""
    if name == "sphere":
        return lambda x: xp.sum(x * x, axis=-1)
    return lambda x: xp.sum(x * x - 10 * xp.cos(2 * np.pi * x) + 10, axis=-1)


def ours(
    name: str, runs: int, device: str, algorithm: str = "pso", updating: str = "deferred", own: bool = False
) -> Call:
    """With ``own`` the objective is the user's ``jnp`` function rather than the built-in problem."""
    bounds = (-BOUND, BOUND)
    problem = jaxpso.Problem(objective(name, jnp), [bounds] * DIM) if own else jaxpso.problem(name, DIM, bounds=bounds)
    options = {"boundary": "clip"} if algorithm == "pso" else {}
    built = jaxpso.algorithm(algorithm, particles=PARTICLES, updating=updating, **options)
    settings = {"runs": runs, "iterations": ITERATIONS, "dtype": "float64", "devices": jax.devices(device)}
    return lambda: jaxpso.minimize(problem, algorithm=built, progress=False, **settings).fun


def _under_vmap(one_run: Callable[[jax.Array], jax.Array], runs: int, device: str) -> Call:
    batched = jax.jit(jax.vmap(one_run))

    def call() -> np.ndarray:
        with precision("float64"), jax.default_device(jax.devices(device)[0]):
            return np.asarray(batched(jax.random.split(jax.random.key(0), runs)))

    return call


def _start(key: jax.Array) -> jax.Array:
    return jax.random.uniform(key, (PARTICLES, DIM), minval=-BOUND, maxval=BOUND)


def textbook(name: str, runs: int, device: str) -> Call:
    """What a JAX programmer writes first: ``jax.random``, the steps in the natural order, one ``vmap`` over runs."""
    f = objective(name, jnp)

    def iterate(key: jax.Array, t: jax.Array, swarm: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        x, v, p, best = swarm
        r1, r2 = jax.random.uniform(jax.random.fold_in(key, t), (2, *x.shape))
        v = jnp.clip(INERTIA * v + PULL * r1 * (p - x) + PULL * r2 * (p[best.argmin()] - x), -FASTEST, FASTEST)
        x = jnp.clip(x + v, -BOUND, BOUND)
        value = f(x)
        return x, v, jnp.where((value < best)[:, None], x, p), jnp.minimum(value, best)

    def one_run(key: jax.Array) -> jax.Array:
        x = _start(key)
        return jax.lax.fori_loop(0, ITERATIONS, functools.partial(iterate, key), (x, 0 * x, x, f(x)))[3].min()

    return _under_vmap(one_run, runs, device)


def evosax(name: str, runs: int, device: str) -> Call:
    """It draws one random pair per particle, not per coordinate, and has no speed limit or box."""
    from evosax.algorithms import PSO

    f = objective(name, jnp)

    def one_run(key: jax.Array) -> jax.Array:
        swarm = PSO(PARTICLES, jnp.zeros(DIM))
        params = swarm.default_params.replace(inertia_coeff=INERTIA, cognitive_coeff=PULL, social_coeff=PULL)

        def iterate(state: Any, key: jax.Array) -> tuple[Any, None]:
            x, state = swarm.ask(key, state, params)
            return swarm.tell(key, x, f(x), state, params)[0], None

        x = _start(key)
        return jax.lax.scan(iterate, swarm.init(key, x, f(x), params), jax.random.split(key, ITERATIONS))[
            0
        ].best_fitness

    return _under_vmap(one_run, runs, device)


def turboswarm(name: str, runs: int, device: str) -> Call:
    from turboswarm import minimize

    settings = {
        "n_particles": PARTICLES,
        "max_iter": ITERATIONS,
        "w": INERTIA,
        "c1": PULL,
        "c2": PULL,
        "v_max": FASTEST,
    }
    solve = functools.partial(minimize, name, [(-BOUND, BOUND)] * DIM, record_history=False, **settings)
    return lambda: np.array([solve(seed=seed).best_value for seed in range(runs)])


def pygmo(name: str, runs: int, device: str) -> Call:
    """It has no built-in sphere."""
    import pygmo

    problem = pygmo.problem(getattr(pygmo, name)(DIM))

    def solve(seed: int) -> float:
        swarm = pygmo.pso(ITERATIONS, INERTIA, PULL, PULL, SPEED, variant=1, neighb_type=1, seed=seed)
        return pygmo.algorithm(swarm).evolve(pygmo.population(problem, PARTICLES, seed=seed)).champion_f[0]

    return lambda: np.array([solve(seed) for seed in range(runs)])


def pyswarms(name: str, runs: int, device: str) -> Call:
    os.chdir(tempfile.mkdtemp())  # It writes report.log wherever it is imported.
    from pyswarms.single import GlobalBestPSO

    logging.disable(logging.INFO)
    options, box = {"w": INERTIA, "c1": PULL, "c2": PULL}, (np.full(DIM, -BOUND), np.full(DIM, BOUND))

    def solve(seed: int) -> float:
        np.random.seed(seed)  # noqa: NPY002
        swarm = GlobalBestPSO(PARTICLES, DIM, options, box, bh_strategy="nearest", velocity_clamp=(-FASTEST, FASTEST))
        return swarm.optimize(objective(name, np), ITERATIONS, verbose=False)[0]

    return lambda: np.array([solve(seed) for seed in range(runs)])


def ceiling(name: str, runs: int, device: str, processes: int = 1) -> Call:
    """One swarm at a time in vectorized C++, with a cheaper generator of random numbers."""
    program = Path(tempfile.mkdtemp()) / "ceiling"
    constants = {"N": PARTICLES, "D": DIM, "T": ITERATIONS, "W": INERTIA, "C": PULL, "BOUND": BOUND, "FASTEST": FASTEST}
    flags = ["-O3", "-march=native", *(f"-DSWARM_{name}={value}" for name, value in constants.items())]
    subprocess.run(["g++", *flags, Path(__file__).with_name("ceiling.cpp"), "-o", program], check=True)

    def call() -> np.ndarray:
        command = [program, name, str(runs // processes)]
        started = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(processes)]
        return np.array([value for each in started for value in each.communicate()[0].split()], float)

    return call
