"""The rule behind the verdicts, on made-up runs."""

import math

import numpy as np
import pytest
from scipy import stats

import jaxpso
from jaxpso.replication import floors, intervals
from jaxpso.replication.contradictions import PossibleRange, contradictions
from jaxpso.replication.evidence import CellRuns
from jaxpso.replication.protocol import Table
from jaxpso.replication.rounding import reading
from jaxpso.replication.verdicts import judge

TABLE = Table("made up", (), digits=4)

SHAPES = {
    "narrow": lambda rng, n: rng.normal(100, 5, n),
    "negative": lambda rng, n: rng.normal(-9, 0.3, n),
    "skewed": lambda rng, n: rng.exponential(1, n),
    "one run sets the mean": lambda rng, n: 10 ** rng.normal(-100, 8, n),
    "a fifth are zero": lambda rng, n: rng.exponential(1, n) * (rng.uniform(size=n) < 0.8),
}


@pytest.mark.parametrize("name", intervals.STATISTICS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("ours", "theirs"), [(30, 30), (5, 50)])
def test_another_study_of_the_same_thing_falls_in_the_interval(name, shape, ours, theirs):
    if (name, shape, ours) == ("min", "a fifth are zero", 5):
        pytest.skip("five runs often have no zero among them, and an exact zero cannot be foreseen")
    rng, draw = np.random.default_rng(0), SHAPES[shape]
    ends = np.array([intervals.interval(name, draw(rng, ours), theirs) for _ in range(40)])
    others = np.array([[intervals.statistic(name, draw(rng, theirs))] for _ in range(100)])
    assert np.mean((ends[:, 0] <= others) & (others <= ends[:, 1])) >= 0.95


@pytest.mark.parametrize("name", intervals.RARER_STATISTICS)
@pytest.mark.parametrize("shape", ["narrow", "skewed", "one run sets the mean"])
def test_so_does_its_median_and_its_mean_deviation(name, shape):
    rng, draw = np.random.default_rng(0), SHAPES[shape]
    ends = np.array([intervals.interval(name, draw(rng, 30), 51) for _ in range(20)])
    others = np.array([[intervals.statistic(name, draw(rng, 51))] for _ in range(100)])
    assert np.mean((ends[:, 0] <= others) & (others <= ends[:, 1])) >= 0.95


def test_the_median_and_the_mean_deviation_of_normal_values_have_their_known_spread():
    values = stats.norm.ppf((np.arange(1000) + 0.5) / 1000, 100, 5)
    unit = stats.norm.ppf(0.995) * 5 * math.sqrt(2 / 1000)
    known = {"median": (100, math.pi / 2), "mean_deviation": (5 * math.sqrt(2 / math.pi), 1 - 2 / math.pi)}
    for name, (centre, variance) in known.items():
        found = np.array(intervals.interval(name, values, 1000)) - centre
        np.testing.assert_allclose(found, np.array([-1, 1]) * unit * math.sqrt(variance), rtol=0.2)


def test_for_normal_values_it_is_little_wider_than_students_and_fishers():
    values = np.random.default_rng(0).normal(100, 5, 1000)
    half = stats.t.ppf(0.995, 999) * values.std(ddof=1) * math.sqrt(2 / 1000)
    found = np.array(intervals.interval("mean", values, 1000))
    np.testing.assert_allclose(found - values.mean(), [-half, half], rtol=0.2)
    ratios = np.array(intervals.interval("variance", values, 1000)) / values.var(ddof=1)
    np.testing.assert_allclose(ratios, stats.f.ppf([0.005, 0.995], 999, 999), rtol=0.06)


@pytest.mark.parametrize(("shape", "factor"), [("narrow", 1.03), ("skewed", 1.5), ("one run sets the mean", 1e60)])
def test_a_study_of_something_else_falls_outside(shape, factor):
    rng = np.random.default_rng(0)
    low, high = intervals.interval("mean", SHAPES[shape](rng, 1000), 1000)
    other = SHAPES[shape](rng, 1000).mean()
    assert other / factor < low < high < other * factor


@pytest.mark.parametrize("values", [[0.0] * 5, [1e-200, 3e-200, 2e-210], [0, 1, np.inf], [1e-320, 1e200], [-1, -1]])
@pytest.mark.parametrize("name", intervals.STATISTICS)
@pytest.mark.filterwarnings("error")
def test_extreme_values_give_an_interval_around_our_own_statistic(name, values):
    estimate = CellRuns(np.array(values, float), np.full(len(values), -1), size=len(values)).estimate(name)
    assert estimate.low <= estimate.ours <= estimate.high


def side(metric, printed, errors=(1.0, 2.0), hits=(-1,) * 1000, table=TABLE, floor=0.0, offset=0.0):
    return judge(table, metric, printed, CellRuns(np.array(errors), np.array(hits), 1000, offset), floor).side


@pytest.mark.parametrize(
    ("value", "form", "expected"),
    [
        (0.6667, {}, None),
        (0.6666, {}, "lower"),
        (0.6666, {"truncated": True}, None),
        (0.67, {}, "higher"),
        (0.67, {"digits": 2}, None),
        (0.66661, {"digits": 2}, "lower"),
        (0.67, {"decimals": 2}, None),
        (0.67, {"decimals": {"std": 2}}, "higher"),
    ],
)
def test_printed_rounding_is_allowed_for(value, form, expected):
    assert side("mean", {"mean": value}, [2 / 3] * 50, table=Table("made up", (), **form)) == expected


def test_a_raw_value_includes_the_optimum_but_its_spread_does_not():
    errors = np.linspace(1, 3, 100)
    assert [side("mean", {"mean": value}, errors, offset=-330) for value in (-328, 2)] == [None, "higher"]
    assert side("std", {"std": 0.58}, errors, offset=-330) is None


@pytest.mark.parametrize(
    ("name", "same", "other"),
    [
        ("sphere", 1e-300, 1e-200),
        ("ackley", 7.99e-15, 1e-12),
        ("levy", 1.5e-32, 1e-25),
        ("mishra_7", (2**-31) ** 2, 1e-14),
    ],
)
def test_values_at_the_limit_of_float64_are_the_same_result(name, same, other):
    floor = floors.resolution(jaxpso.problem(name, 10))
    assert [side("mean", {"mean": v}, [0.0] * 30, floor=floor) for v in (same, other)] == [None, "higher"]
    assert side("mean", {"mean": 0.0}, [same] * 30, floor=floor) is None
    assert side("mean", {"mean": 0.0}, [other] * 30, floor=floor) == "lower"


def test_a_mean_that_rare_runs_set_is_remarked_on():
    stuck = np.append(np.zeros(48), [1e4, 1e4])
    printed = {"mean": stuck.mean(), "std": stuck.std(ddof=1)}
    few, many = (judge(TABLE, "mean", printed, CellRuns(np.ones(n), np.full(n, -1), 50)) for n in (50, 500))
    assert (few.side, many.side, many.estimate.remark) == ("higher", "higher", "")
    assert few.estimate.remark.startswith("about 2 of its 50 runs")


def test_agreement_through_the_fitted_tail_alone_is_called_weak():
    sample = CellRuns(10.0 ** np.arange(-57, 1, 3), np.full(20, -1), 20)
    near, far = (judge(TABLE, "mean", {"mean": printed}, sample) for printed in (0.5, 100.0))
    assert (near.side, far.side, near.estimate.remark) == (None, None, "")
    assert far.estimate.remark.startswith("weak")


def test_a_std_may_have_underflowed():
    assert [side("std", {"std": 0.0}, np.linspace(1, 2, 50) * size) for size in (1e-180, 1e-100)] == [None, "lower"]


def test_successes_and_their_absence():
    none, some = {"success_rate": 0, "mean_iterations": math.nan}, {"success_rate": 20, "mean_iterations": 50}
    fifth = [-1] * 800 + list(range(100)) * 2
    assert [side(metric, none) for metric in none] == [None, None]
    assert [side(metric, none, hits=fifth) for metric in none] == ["lower", "higher"]
    assert [side(metric, some) for metric in some] == ["higher", "lower"]
    assert [side(metric, some, hits=fifth) for metric in some] == [None, None]
    assert side("mean_iterations", some, hits=[-1] * 3) is None


def test_imagined_studies_vary_as_real_ones_do():
    rng = np.random.default_rng(0)
    sample = CellRuns(rng.normal(100, 5, 400), np.where(np.arange(400) < 4, 7, -1), size=100)
    assert sample.imagined("mean").std() == pytest.approx(5 * math.sqrt(1 / 100 + 1 / 400), rel=0.15)
    assert sample.imagined("success_rate").mean() == pytest.approx(1, rel=0.1)
    assert np.isnan(sample.imagined("min_iterations")).mean() == pytest.approx(0.8**4, abs=0.05)


def impossible(printed, **limits):
    readings = {metric: reading(TABLE, metric, value) for metric, value in printed.items()}
    return set(contradictions(readings, PossibleRange(**{"size": 30, "least": 0} | limits)))


@pytest.mark.parametrize(
    ("printed", "limits", "expected"),
    [
        ({"mean": -3}, {}, {"mean"}),
        ({"mean": 541, "std": 100}, {"most": 2.25}, {"mean"}),
        ({"mean": 1e-9, "min": 1e-5, "std": 0.03}, {}, {"mean"}),
        ({"mean": 1, "std": 5.5, "variance": 30.25}, {}, {"std", "variance"}),
        ({"mean": 1, "std": 1.2}, {"most": 2}, {"std"}),
        ({"mean": 5, "min": 1, "std": 0.5}, {}, {"std"}),
        ({"std": 2, "variance": 2}, {}, {"std", "variance"}),
        ({"mean_iterations": 40, "min_iterations": 50}, {}, {"mean_iterations"}),
        ({"success_rate": 10, "min": 2}, {"threshold": 1}, {"success_rate"}),
        ({"success_rate": 0, "min": 0.5}, {"threshold": 1}, {"success_rate"}),
        ({"success_rate": 100, "mean": 2}, {"threshold": 1}, {"success_rate"}),
        ({"success_rate": 50, "mean": 0.1}, {"threshold": 1}, {"success_rate"}),
    ],
)
def test_contradictions_are_found_and_laid_on_the_right_number(printed, limits, expected):
    assert impossible(printed, **limits) == expected


@pytest.mark.parametrize("ddof", [0, 1])
def test_no_real_study_contradicts_itself_once_rounded(ddof):
    rng = np.random.default_rng(0)
    studies = [SHAPES[shape](rng, 30) for shape in SHAPES if shape != "negative" for _ in range(50)]
    for values in [*studies, np.eye(30)[0], 1 - np.eye(30)[0], np.arange(30.0) % 2, np.zeros(30)]:
        found = {"mean": values.mean(), "min": values.min(), "max": values.max(), "std": values.std(ddof=ddof)}
        found |= {"variance": values.var(ddof=1), "success_rate": 100 * np.mean(values <= 0.5)}
        printed = {metric: float(f"{value:.4g}") for metric, value in found.items()}
        assert not impossible(printed, threshold=0.5, most=max(values.max(), 1)), printed
