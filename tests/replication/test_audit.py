"""The audit flags what it should, and nothing that geometry alone explains."""

import re

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import jaxpso
from jaxpso.cli import app
from jaxpso.replication.audit import RandomSearch, _contrast, audit


class Biased(RandomSearch):
    """Random search, squeezed toward the centre of the box or toward its diagonal."""

    to_centre: float
    to_diagonal: float

    def propose(self, rows, turn):
        x = super().propose(rows, turn)
        return (1 - self.to_centre) * (x + self.to_diagonal * (jnp.mean(x, axis=1, keepdims=True) - x))


class Broken(RandomSearch):
    def propose(self, rows, turn):
        raise RuntimeError("no idea")


def biased(to_centre=0.0, to_diagonal=0.0):
    return Biased.build("biased", 20, None, "random", to_centre=to_centre, to_diagonal=to_diagonal)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("audit")


@pytest.fixture(scope="module")
def table(folder):
    algorithms = {"random": biased(), "centre": biased(to_centre=0.7), "diagonal": biased(to_diagonal=0.9)}
    with pytest.warns(RuntimeWarning, match="no idea"):
        return audit(algorithms | {"broken": Broken.build("broken", 20, None, "random")}, max_evals=200, out=folder)


def flags(table, algorithm, bias):
    return table.query("algorithm == @algorithm and bias == @bias")["flagged"]


def test_a_centre_seeker_is_flagged_on_every_function(table):
    assert flags(table, "centre", "centre").tolist() == [True] * 4
    assert table.query("algorithm == 'centre' and bias == 'centre'")["a12"].min() > 0.9


@pytest.mark.slow
def test_a_diagonal_seeker_is_flagged_on_every_function(table):
    assert flags(table, "diagonal", "diagonal").tolist() == [True] * 4


def test_random_search_is_cleared_though_its_errors_change_with_the_placement(table, folder):
    rows = table.query("algorithm == 'random'")
    assert len(rows) == 12
    assert not rows["flagged"].any()
    assert rows["p_adjusted"].min() > 0.05
    errors = jaxpso.load(folder).to_pandas().query("algorithm == 'random'").groupby("problem")["error"]
    assert stats.mannwhitneyu(*map(errors.get_group, ["sphere centred", "sphere shifted"])).pvalue < 0.05


def test_a_failing_algorithm_is_left_out(table):
    assert table["algorithm"].unique().tolist() == ["random", "centre", "diagonal"]


def test_the_effect_size_is_mann_and_whitneys_where_random_search_is_beaten():
    first, second = np.random.default_rng(0).poisson([[3], [4]], (2, 50)).astype(float)
    a12, _ = _contrast([first, second], [np.full(9, 100.0), np.full(9, 200.0)])
    assert a12 == pytest.approx(stats.mannwhitneyu(second, first).statistic / 50**2)
    assert _contrast([first, first], [np.full(9, 100.0)] * 2) == (0.5, 1.0)


def test_the_p_value_is_nearly_calibrated_when_only_the_geometry_differs():
    random, scales = np.random.default_rng(0), np.array([[1], [3]])
    draws = ((scales * random.exponential(size=(2, n)) for n in (32, 256)) for _ in range(200))
    assert 0.01 < np.mean([_contrast(*map(list, pair))[1] < 0.05 for pair in draws]) < 0.12


@pytest.mark.parametrize(("options", "message"), [({"dim": 1}, "at least 2"), ({"runs": 3}, "at least 16")])
def test_too_small_an_audit_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        audit("pso", **options)


@pytest.mark.slow
def test_the_command_prints_its_verdicts_and_keeps_the_table(tmp_path):
    result = CliRunner().invoke(app, ["audit", "pso", "--max-evals", "200", "--runs", "16", "--out", str(tmp_path)])
    assert result.exit_code == 0
    kept = pd.read_csv(tmp_path / "audit.csv").groupby("bias", sort=False)
    means, verdicts = zip(*re.findall(r"(\d\.\d\d) \((clear|flagged)", result.output), strict=True)
    assert list(map(float, means)) == pytest.approx(kept["a12"].mean().tolist(), abs=0.0051)
    assert [verdict == "flagged" for verdict in verdicts] == kept["flagged"].any().tolist()


@pytest.mark.slow
def test_pso_depends_on_the_axes_and_the_default_does_not_unless_it_may_use_them():
    flagged = audit({"free": jaxpso.algorithm("auto", axes=False), "pso": "pso"}).query("flagged")
    assert "axes" in set(flagged.query("algorithm == 'pso'")["bias"])
    # That one comparison is at the edge of a flag, for the reason that the next test shows.
    assert flagged.query("algorithm == 'free' and (bias != 'diagonal' or function != 'rastrigin')").empty


@pytest.mark.slow
def test_the_default_minds_how_near_the_walls_an_optimum_is_but_not_the_diagonal():
    def rastrigin(z):
        return jnp.sum(z * z - 10 * jnp.cos(2 * np.pi * z) + 10)

    def errors(optimum):
        problem = jaxpso.Problem(lambda x, at: rastrigin(x - at), [(-5.12, 5.12)] * 10, args=(5.12 * optimum,))
        free = jaxpso.algorithm("auto", axes=False)
        return jaxpso.minimize(problem, algorithm=free, runs=256, max_evals=10_000, dtype="float64").fun

    def chance_of_less(ours, theirs):
        return (
            np.mean(ours[:, None].round(3) < theirs.round(3)) + np.mean(ours[:, None].round(3) == theirs.round(3)) / 2
        )

    diagonal, signs = errors(np.full(10, 0.44)), (-1) ** np.arange(10)
    assert chance_of_less(diagonal, errors(0.44 * signs)) == pytest.approx(0.5, abs=0.08)  # Three standard errors.
    unequal = np.linspace(0, 1, 10)
    assert chance_of_less(diagonal, errors(0.44 * unequal / np.sqrt(np.mean(unequal**2)))) > 0.58


@pytest.mark.slow
def test_the_default_is_flagged_for_the_axes_alone_and_says_why():
    output = CliRunner().invoke(app, ["audit", "auto", "--runs", "16"]).output
    assert re.search(r"auto +\S+ \(clear\) +\S+ \(clear\) +\S+ \(flagged: rastrigin\)", output)
    assert "auto uses the axes on purpose" in output
