"""The CEC functions against their organisers' values and against other libraries, in both precisions.

Compiling takes nearly all the time, so functions of one structure and dimension share an executable. By default all
but the compositions are checked at one dimension in float64, and a sample of all kinds in both precisions.
"""

import collections
import csv
import functools
import gzip
import math
import os
from pathlib import Path

import jax
import jax.extend
import numpy as np
import pytest

import jaxpso
from jaxpso.core.precision import precision
from jaxpso.problems import cec
from jaxpso.problems.cec import formulas, warps

BLOCK = (2, 32)
TOLERANCE = 1e-9
# Far from its optimum CEC2013 F8 takes cosines of numbers whose last bit is worth many periods.
CHAOTIC, CHAOTIC_TOLERANCE = "cec2013/f8", 4e-3
# In float32 these saturate or overflow far from the optimum.
OUT_OF_RANGE = {"cec2013/f3", "cec2013/f7", "cec2013/f21", "cec2013/f28", "cec2017/f2"}
# Between them these use every kind of term, and the formulas that float32 strains most.
SAMPLE = {
    *OUT_OF_RANGE,
    *("cec2005/f12", "cec2005/f23", "cec2011/f1", "cec2011/f4", CHAOTIC, "cec2013/f13", "cec2013/f14", "cec2013/f18"),
    *("cec2014/f30", "cec2015/f9", "cec2017/f9", "cec2017/f20", "cec2020/f8", "cec2022/f10"),
}


@functools.cache
def check_rows():
    rows = collections.defaultdict(list)
    for path in sorted((Path(__file__).parent / "data").glob("cec*.csv.gz")):
        if path.name == "cec2006.csv.gz":  # It has constraints, and a test of its own.
            continue
        with gzip.open(path, "rt") as file:
            for row in csv.DictReader(file):
                rows[f"{path.name[:7]}/f{row['function']}", int(row["dim"])].append([row["value"], *row["x"].split()])
    return {case: np.array(table, float) for case, table in rows.items()}


def build(name, dim):
    if name.startswith("cec2015") and not os.environ.get("JAXPSO_CEC_DATA"):
        pytest.skip("the CEC2015 data must be named in JAXPSO_CEC_DATA")
    return jaxpso.problem(name, dim)


@jax.jit
def evaluate(problem, block):
    return jax.vmap(jax.vmap(problem))(block)


class Case:
    def __init__(self, name, dim):
        self.name, self.dim, self.problem = name, dim, build(name, dim)

    def __call__(self, points, dtype=np.float64):
        size = np.prod(BLOCK)
        blocks = np.resize(np.asarray(points, dtype), (-(-len(points) // size), *BLOCK, self.dim))
        nameless = self.problem.replace(name="").astype(dtype)
        with precision(dtype):
            values = np.concatenate([np.ravel(evaluate(nameless, block)) for block in blocks])
        assert values.dtype == dtype
        return values[: len(points)]

    def uniform(self, n):
        return np.random.default_rng(self.dim).uniform(self.problem.lower, self.problem.upper, (n, self.dim))

    def near(self, n):
        """Points from 1e-7 to 1e-2 of the range away from the minimizer."""
        steps = np.geomspace(1e-7, 1e-2, n)[:, None] * np.random.default_rng(1).uniform(-1, 1, (n, self.dim))
        return self.problem.minimizer + steps * self.problem.box.width

    def awkward(self):
        """Corners, the centre, the origin, whole numbers, and points that share some coordinates with the minimizer."""
        problem, coin = self.problem, np.random.default_rng(2).random((64, self.dim)) < 0.5
        best = problem.lower if problem.minimizer is None else problem.minimizer
        points = [problem.lower, problem.upper, (problem.lower + problem.upper) / 2, np.zeros(self.dim), best]
        points += [np.where(coin, problem.lower, problem.upper), np.where(coin, best, self.uniform(64))]
        return np.clip(np.vstack([*points, np.round(self.uniform(32))]), problem.lower, problem.upper)


COMPOSITIONS = {entry.name for entry in cec.ENTRIES if "composition" in entry.traits}
# CEC2013's other dimensions bring only other matrices, which their checksums cover.
DIMS = (1, 2, 5, 6, 10, 15, 20, 30, 50, 100)
CASES = [(entry.name, dim) for dim in DIMS for entry in cec.ENTRIES if dim in entry.dims]


def assert_close(values, expected, tolerance=TOLERANCE):
    np.testing.assert_array_less(np.abs(values - expected) / np.maximum(1, np.abs(expected)), tolerance)


def peer(case):
    """Another library's version of the function, where it is known to be the organisers'."""
    suite, number = case.name.split("/f")
    if suite in ("cec2013", "cec2014") and case.name not in ("cec2013/f5", "cec2013/f21"):
        pygmo = pytest.importorskip("pygmo")
        problem = pygmo.problem(getattr(pygmo, suite)(int(number), case.dim))
        return lambda points: np.array([problem.fitness(point)[0] for point in points])
    function = getattr(pytest.importorskip("minionpy"), f"{suite.upper()}Functions")
    return lambda points: np.array(function(int(number.removesuffix("-early")), case.dim)(points.tolist()))


def has_peer(name, dim):
    if name[:7] in ("cec2005", "cec2015") or name in ("cec2011/f4", "cec2013/f5", "cec2013/f21", "cec2020/f4"):
        return False
    refused = {("cec2017/f21", 2), ("cec2017/f22", 2)}  # minionpy raises an error there.
    return (name, dim) not in {("cec2020/f6", 5), ("cec2020/f6", 15), *refused}


@functools.lru_cache(maxsize=1)
def forget_other_dimensions(dim):
    jax.clear_caches()  # Thousands of executables would exhaust the process's memory maps.


@functools.lru_cache(maxsize=1)
def shared_case(name, dim):
    forget_other_dimensions(dim)
    return Case(name, dim)


def matches_the_organisers(case):
    table = check_rows()[case.name, case.dim]
    tolerances = [TOLERANCE] * 3 + [CHAOTIC_TOLERANCE if case.name == CHAOTIC else TOLERANCE] * 3
    assert_close(case(table[:, 1:]), table[:, 0], tolerances)


def matches_a_peer(case):
    theirs, far, near = peer(case), case.uniform(64), case.near(32)
    assert_close(case(far), theirs(far), CHAOTIC_TOLERANCE if case.name == CHAOTIC else TOLERANCE)
    assert_close(case(near), theirs(near))


def has_its_optimum_and_no_nan(case, dtype=np.float64, rounding=1e-12):
    problem, values = case.problem, case(np.vstack([case.awkward(), case.uniform(256)]), dtype)
    assert not np.isnan(values).any()
    assert (case.name, dtype) == ("cec2017/f2", np.float32) or np.isfinite(values).all()
    if problem.optimum is not None:
        assert ((problem.lower <= problem.minimizer) & (problem.minimizer <= problem.upper)).all()
        assert_close(case([problem.minimizer], dtype), problem.optimum, rounding)
        least = min(values.min(), case(case.near(32), dtype).min())
        assert least >= problem.optimum - rounding * max(1, abs(problem.optimum))


def has_its_optimum_and_no_nan_in_float32(case):
    has_its_optimum_and_no_nan(case, np.float32, 1e-6)


def keeps_float32_accurate(case):
    points = (case.near(64) if case.name in OUT_OF_RANGE else case.uniform(64)).astype(np.float32)
    single, double = case(points, np.float32), case(points)
    errors = np.abs(single - double) / np.maximum(1, np.abs(double))
    assert np.median(errors) < (1e-3 if case.name in (CHAOTIC, "cec2005/f22") else 1e-4)


def unless(quick):
    return () if quick else pytest.mark.slow


def checks():
    for name, dim in CASES:
        quick = dim == 10 or name.startswith("cec2011") or (name, dim) in {("cec2020/f5", 5), ("cec2020/f6", 5)}
        double = [matches_the_organisers] * ((name, dim) in check_rows()) + [matches_a_peer] * has_peer(name, dim)
        single = [has_its_optimum_and_no_nan_in_float32, keeps_float32_accurate]
        single *= (name, dim) in check_rows() or dim in (2, 10, 100)
        for check in (*double, has_its_optimum_and_no_nan, *single):
            marks = unless(quick and (name in SAMPLE or (check not in single and name not in COMPOSITIONS)))
            yield pytest.param(name, dim, check, id=f"{name}-{dim}-{check.__name__}", marks=marks)


@pytest.mark.parametrize(("name", "dim", "check"), list(checks()))
def test_function(name, dim, check):
    check(shared_case(name, dim))


def test_every_check_row_is_used():
    assert sum(map(len, check_rows().values())) == 2046
    assert check_rows().keys() <= set(CASES)


def wide_types(jaxpr):
    """Python's own numbers appear as weakly typed scalars, which are narrowed before any arithmetic."""
    for equation in jaxpr.eqns:
        for aval in (variable.aval for variable in equation.outvars):
            if aval.dtype.itemsize == 8 and not (aval.weak_type and aval.shape == ()):
                yield f"{equation.primitive}: {aval}"
    for inner in (
        jax.extend.core.subjaxprs(jaxpr) if hasattr(jax.extend.core, "subjaxprs") else jax.core.subjaxprs(jaxpr)
    ):
        yield from wide_types(inner)


@pytest.mark.parametrize(
    "entry", [pytest.param(entry, id=entry.name, marks=unless(entry.name in SAMPLE)) for entry in cec.ENTRIES]
)
def test_float32_uses_no_wide_type_when_x64_is_on(entry):
    problem = build(entry.name, 10 if 10 in entry.dims else None).astype(np.float32)
    with precision(np.float64):
        traced = jax.make_jaxpr(lambda problem, x: problem(x))(problem, problem.lower)
    assert not list(wide_types(traced.jaxpr))
    assert "DEFAULT" not in str(traced)
    assert str(traced).count("dot_general") == str(traced).count("precision=(Precision.HIGHEST")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_plateau_of_cec2013_f8_is_not_sunk(dtype):
    """The check values' wide tolerance would pass a cosine that is 1 at all huge arguments, and so errors of 20."""
    case = Case(CHAOTIC, 30)
    errors = case(case.uniform(2000), dtype) - case.problem.optimum
    assert errors.min() > 21
    assert errors.mean() == pytest.approx(20 + np.e - np.i0(1 / 30) ** 30, abs=0.02)


def test_the_cosine_of_cec2013_f8_is_that_of_the_rounded_angle_however_large():
    rng = np.random.default_rng(0)
    turns = rng.normal(size=20_000) * 10 ** rng.uniform(-20, 119, 20_000)
    with precision(np.float64):
        cosine = jax.jit(lambda turns: warps.cos_of_large(math.tau * turns))
        np.testing.assert_allclose(cosine(turns), np.cos(math.tau * turns), rtol=0, atol=1e-14)
        np.testing.assert_array_equal(cosine(np.array([0, 1e-12, np.inf, np.nan])), [1, 1, np.nan, np.nan])
        assert jax.grad(warps.cos_of_large)(2.0) == pytest.approx(-math.sin(2), rel=1e-12)


def test_schwefels_function_is_smooth_at_its_peak_in_float32():
    z = np.outer([-1, 1], np.geomspace(1e-3, 0.5, 200)).astype(np.float32).reshape(-1, 1)
    t = z[:, 0].astype(float) + 420.9687462275036
    exact = 418.9828872724338 - t * np.sin(np.sqrt(t))
    np.testing.assert_allclose(jax.jit(jax.vmap(formulas.schwefel))(z), exact, rtol=0.02)


def test_values_quoted_for_the_quirks():
    early = jaxpso.problem("cec2020/f4-early", 20)
    assert_close(np.asarray(early(np.full(20, 10.0))), 1915.984930838467)
    assert not early.minimizer.any()
    assert float(jaxpso.problem("cec2011/f4")(np.array([1.792]))) == pytest.approx(21.078, abs=5e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_reactor_survives_steps_that_overflow(dtype):
    with precision(dtype):
        costs = jax.jit(jax.vmap(jaxpso.problem("cec2011/f4")))(np.linspace(0, 5, 20001, dtype=dtype)[:, None])
    assert np.isfinite(costs).all()
    assert np.asarray(costs).min() > 13.77  # The best known value; accepting a bad step could undercut it.


def test_the_reactor_does_not_hang_on_nan():
    assert np.isnan(jaxpso.problem("cec2011/f4")(np.array([np.nan])))


def test_far_outside_the_box_a_composition_weighs_all_alike():
    case = Case("cec2022/f10", 10)
    points = 1e3 * case.uniform(8)
    assert_close(case(points), peer(case)(points))


@pytest.mark.parametrize("name", ["cec2013/f12", "cec2017/f14", "cec2022/f10"])
def test_gradients_match_differences(name):
    case = Case(name, 10)
    x, direction = case.uniform(2) / [[1], [100]]
    with precision(np.float64):
        slope = np.dot(jax.jit(jax.grad(case.problem))(x), direction)
    low, high = case(np.array([x - 1e-6 * direction, x + 1e-6 * direction]))
    assert slope == pytest.approx((high - low) / 2e-6, rel=1e-5)
