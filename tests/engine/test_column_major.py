"""A block replayed on transposed arrays computes what it does as it stands."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxpso
from jaxpso.core.precision import precision
from jaxpso.engine.spec import prepare
from jaxpso.runtime import xla
from jaxpso.runtime.column_major import ColumnMajor

MATRIX = np.random.default_rng(0).normal(size=(5, 5))


def many_operations(x, y, store):
    """Of arrays of (3, 4, 5), (3, 5) and (3, 7, 4, 5); the last is kept as it is."""
    turned = jax.vmap(jax.vmap(lambda point: MATRIX @ point))(x)
    stacked = jax.vmap(jax.vmap(lambda point: jnp.stack([MATRIX @ point, point, jnp.cumsum(MATRIX @ point)])))(x)
    place = jnp.argmin(y[0])
    row = lax.dynamic_slice(x, (0, place, 1), (3, 1, 3))
    return [
        *(turned, stacked, x @ MATRIX[:, :2], jnp.einsum("rnd,rd->rn", x, y), y @ MATRIX, x @ MATRIX[0]),
        jax.vmap(jax.vmap(lambda point: jnp.sum(jnp.sin(z := MATRIX @ point) * z * z * z) + z[1::2].max()))(x),
        *(jnp.sum(jnp.exp(x) * x * x * x, axis=axis) for axis in (0, 2, (0, 2))),
        *(x.min(axis=1), x.argmax(axis=2), (x > 0).all(axis=0), x.prod(axis=(1, 2)), lax.cummin(x, 1), x[:, ::-1]),
        *(jnp.sort(x, axis=1), *jnp.split(x, [2], axis=2), jnp.concatenate([x, y[:, None]], axis=1), x[1, :, 1::2]),
        *(x.reshape(3, 20), x.reshape(3, 1, 4, 5), x.transpose(1, 2, 0), jnp.pad(x, [(0, 0), (1, 2), (3, 0)])),
        *(row, lax.dynamic_update_slice(x, row, (0, 1, place)), lax.broadcasted_iota(np.int32, x.shape, 1)),
        jnp.take_along_axis(x, x.argmin(axis=1, keepdims=True), axis=1) + np.arange(20.0).reshape(1, 4, 5),
        lax.bitcast_convert_type(x, np.uint32),
        *lax.optimization_barrier((x, y)),
        lax.while_loop(lambda carry: carry[0] < 3, lambda carry: (carry[0] + 1, carry[1] * x + 1), (0, x))[1],
        jax.vmap(lambda own: lax.while_loop(lambda own: own.sum() < 30, lambda own: own + 1, own))(x),
        lax.switch(place % 2, [lambda: x + y[:, None], lambda: turned]),
        lax.scan(lambda total, own: (total + own, total), x[0], x)[1],
        *(store.at[:, place].set(x), store[:, place] - x, 2 * store),
    ]


def test_operations_give_what_they_do_in_the_usual_order():
    draws = np.random.default_rng(1)
    inputs = [draws.normal(size=shape) for shape in [(3, 4, 5), (3, 5), (3, 7, 4, 5)]]
    layout = ColumnMajor(frozenset([(3, 7, 4, 5)]), largest=1000)
    with precision("float64"):
        trace = jax.make_jaxpr(many_operations)(*inputs)
        both = jax.jit(
            lambda usual, flipped: (many_operations(*usual), layout.run(trace, flipped[:1], flipped[1:])),
            compiler_options={"xla_backend_optimization_level": 0},
        )
        expected, found = both(inputs, [inputs[0], *layout.flipped(inputs[1:], inputs[1:])])
    for place, (ours, theirs) in enumerate(zip(layout.flipped(found, expected), expected, strict=True)):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-14, strict=True, err_msg=f"result {place}")


def layout_of(algorithm, problem, runs):
    spec = prepare(algorithm, problem, None, np.dtype("float32"))[0]
    start, advance = xla.kernels("cpu")
    block = start.eval_shape(spec, None, np.zeros(2, np.uint32), np.arange(runs, dtype=np.int32), None)
    return ColumnMajor.if_faster(block, advance.trace(spec, None, block, np.int32(1)).jaxpr)


def test_the_layout_is_taken_only_where_it_pays():
    pso, rastrigin = jaxpso.pso(), jaxpso.problem("rastrigin", 10)
    weights = jaxpso.Problem(lambda x: jnp.sum(x.reshape(2, 5) @ x.reshape(5, 2)), [(-1, 1)] * 10)
    assert layout_of(pso, rastrigin, 32) is not None
    assert layout_of(pso, rastrigin, 16) is None
    assert layout_of(pso, jaxpso.problem("rastrigin", 100), 32) is None
    assert layout_of(pso, weights, 32) is None
    assert layout_of(jaxpso.switching_pso(), rastrigin, 32) is None


@pytest.fixture
def taken(monkeypatch):
    """Makes every block of 32 runs take the layout, and lists the kernels that did."""
    kernels, traced_in = [], xla._traced_in
    monkeypatch.setattr("jaxpso.runtime.column_major._MOST_MOVED", np.inf)
    monkeypatch.setattr(xla, "_traced_in", lambda *given: kernels.append(given) or traced_in(*given))
    return kernels


def test_a_checkpoint_and_a_history_are_those_of_the_usual_order(taken, tmp_path):
    options = {"runs": 32, "iterations": 12, "threshold": [3.0, 9.0], "history": "positions", "dtype": "float64"}
    options |= {"algorithm": jaxpso.pso(particles=7), "checkpoint": tmp_path / "state"}
    problem = jaxpso.problem("rastrigin", 3)
    usual = jaxpso.minimize(problem, **options | {"block_size": 8, "checkpoint": None})
    stopped = jaxpso.minimize(problem, block_size=32, callback=lambda state: np.all(state.nit >= 5), **options)
    resumed = jaxpso.minimize(problem, block_size=32, **options)
    assert len(taken) == 1
    assert set(stopped.nit) == {5}
    np.testing.assert_allclose(resumed.x, usual.x, atol=1e-11)
    np.testing.assert_allclose(resumed.history.positions, usual.history.positions, atol=1e-11)
    np.testing.assert_array_equal(resumed.first_hit, usual.first_hit)


@pytest.mark.slow
def test_a_sweep_of_a_suite_gives_the_runs_of_the_usual_order(taken):
    suite = [jaxpso.problem(each, 10) for each in ("cec2022/f6", "ackley")]
    options = {"runs": 32, "iterations": 8, "progress": False}
    usual, ours = (jaxpso.sweep(["ucpso"], suite, block_size=size, **options).to_pandas() for size in (16, 32))
    assert len(taken) == 1
    np.testing.assert_allclose(*(rows.sort_values(["problem", "run"])["error"] for rows in (ours, usual)), rtol=1e-9)


def test_a_sum_over_fast_functions_has_every_term_once():
    def rastrigin(x, xp=jnp):
        return xp.sum(x * x - 10 * xp.cos(2 * np.pi * x) + 10, axis=-1)

    result = jaxpso.minimize(
        rastrigin, [(-5, 5)] * 21, algorithm="pso", runs=32, block_size=32, iterations=10, dtype="float64"
    )
    np.testing.assert_allclose(result.fun, rastrigin(result.x, np), rtol=1e-13)
