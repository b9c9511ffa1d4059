"""Real processes: killed, racing, and working as a cluster on the loopback interface."""

import importlib
import json
import random
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import jaxpso

STUDY = """
runs = {runs}
iterations = 1500
algorithm = [{{name = "pso", particles = 5, inertia = [0.4, 0.6, 0.8]}}]
problem = [{{name = "sphere", dim = 2}}]
"""
OWN_CODE = """
import jax.numpy as jnp, numpy as np, jaxpso
from jaxpso.core.precision import precision
from jaxpso.core.struct import static

with precision("float64"):
    CENTRE = jnp.asarray([0.1, 0.2])

class Wave(jaxpso.schedules.Schedule):
    height: float = 0.1
    power: int = static(default=1)

    def __call__(self, u):
        return self.height * jnp.cos(u) ** self.power

def bowl(x):
    return jnp.sum((x - CENTRE) ** 2)

STUDY = {"wave": jaxpso.pso(particles=5, inertia=Wave(0.7, 2))}, [jaxpso.Problem(bowl, [(-1, 1)] * 2)]
"""


def files(folder):
    return len(list(Path(folder).glob("runs/*.parquet")))


def wait_until(condition, process):
    deadline = time.monotonic() + 600
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture
def launch(spawn, tmp_path):
    def start(out, runs, *more, **options):
        study = tmp_path / f"{runs}.toml"
        if not study.exists():
            study.write_text(STUDY.format(runs=runs))
        return spawn("-m", "jaxpso", "sweep", study, "--out", tmp_path / out, *more, **options)

    return start


@pytest.fixture
def undisturbed(small, contents, tmp_path):
    def run(runs):
        small(inertia=[0.4, 0.6, 0.8], runs=runs, iterations=1500, out=tmp_path / "undisturbed")
        return contents(tmp_path / "undisturbed")

    return run


def finish(process):
    output = process.communicate(timeout=900)[0]
    assert process.returncode == 0, output
    return output


@pytest.mark.slow
def test_a_killed_sweep_resumes_bit_for_bit_from_kernels_on_disk(launch, undisturbed, contents, tmp_path):
    process = launch("out", 600)
    wait_until(lambda: files(tmp_path / "out") >= 2, process)
    process.kill()
    process.wait()
    assert 0 < len(jaxpso.load(tmp_path / "out")) < 1800
    output = finish(launch("out", 600, env={"JAX_LOG_COMPILES": "1"}))
    assert "cache hit for 'jit_advance'" in output
    assert contents(tmp_path / "out") == undisturbed(600)


@pytest.mark.slow
def test_a_sweep_killed_at_random_moments(launch, undisturbed, contents, tmp_path):
    expected, dice, kills = undisturbed(1000), random.Random(0), 0
    for out in (tmp_path / name for name in "ab"):
        while True:
            before, process = files(out), launch(out, 1000)
            if dice.random() < 0.7:  # Most kills fall among the writes; the others during start-up or compilation.
                wait_until(lambda: files(out) > before, process)  # noqa: B023
                time.sleep(dice.uniform(0, 0.2))
            else:
                time.sleep(dice.uniform(0, 5))
            if process.poll() is not None:
                break
            process.kill()
            process.wait()
            kills += 1
            if files(out):
                assert len(pd.read_parquet(out / "runs", columns=["run"])) == len(jaxpso.load(out))
        finish(process)
        assert contents(out) == expected
        assert not list(out.glob("*.tmp"))
    print(f"{kills} kills")
    assert kills >= 3


@pytest.mark.slow
def test_half_a_kernel_on_disk_is_replaced(launch, undisturbed, contents, tmp_path):
    finish(launch("a", 40))
    entries = list((tmp_path / "cache").rglob("*advance*"))
    assert entries
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:100])
    sound = {entry: entry.stat().st_mtime_ns for entry in (tmp_path / "cache").rglob("*start*")}
    assert finish(launch("b", 40)).count("\n") == 1
    assert sound
    assert sound == {entry: entry.stat().st_mtime_ns for entry in sound}
    assert all(entry.stat().st_size > 100 for entry in entries)
    assert contents(tmp_path / "b") == undisturbed(40)


@pytest.mark.slow
def test_two_processes_write_to_one_folder(launch, undisturbed, contents, tmp_path):
    outputs = [finish(process) for process in [launch("out", 2000), launch("out", 2000)]]
    assert sum("another sweep is writing" in output for output in outputs) == 1
    assert contents(tmp_path / "out") == undisturbed(2000)


@pytest.fixture
def cluster(spawn, tmp_path):
    """A scheduler's address, its process and those of two workers, each in an empty folder of its own."""
    distributed = pytest.importorskip("distributed")
    card = tmp_path / "scheduler.json"
    common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", card

    def start(name, *arguments):
        (tmp_path / name).mkdir()
        return spawn("-m", "dask", *arguments, *common, cwd=tmp_path / name, stdout=subprocess.DEVNULL)

    scheduler = start("scheduler", "scheduler", "--port", "0")
    workers = [start(name, "worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".") for name in "vw"]
    wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"), scheduler)
    address = json.loads(card.read_text())["address"]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
    return address, scheduler, workers


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_stores_the_same(cluster, launch, undisturbed, contents, tmp_path, monkeypatch):
    address, _, workers = cluster
    process = launch("out", 600, "--scheduler", address)
    wait_until(lambda: files(tmp_path / "out") >= 4, process)
    workers[0].kill()
    stored_then = files(tmp_path / "out")
    finish(process)
    assert stored_then < files(tmp_path / "out") - 4
    assert contents(tmp_path / "out") == undisturbed(600)

    # The worker that is left cannot import the user's module.
    (tmp_path / "code").mkdir()
    (tmp_path / "code/only_on_the_client.py").write_text(OWN_CODE)
    monkeypatch.syspath_prepend(tmp_path / "code")
    study = importlib.import_module("only_on_the_client").STUDY
    monkeypatch.syspath_prepend(Path(__file__).parent / "data")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    own, options = importlib.import_module("own_problems"), {"runs": 3, "iterations": 12, "diversity": True}
    with sys.modules["distributed"].Client(address, set_as_default=False) as client:
        featured = jaxpso.sweep([own.lean], own.ALL, client=client, **options)
        remote = jaxpso.sweep(*study, iterations=30, client=client)
        assert client.status == "running"
    assert (len(remote), len(featured), featured.failures) == (30, 15, [])
    assert own.plain(featured.to_pandas()) == own.plain(jaxpso.sweep([own.lean], own.ALL, **options).to_pandas())
    pd.testing.assert_frame_equal(remote.to_pandas(), jaxpso.sweep(*study, iterations=30).to_pandas(), check_exact=True)


@pytest.mark.slow
def test_losing_the_scheduler_leaves_a_resumable_folder(cluster, launch, undisturbed, contents, tmp_path):
    address, scheduler, _ = cluster
    process = launch("out", 2000, "--scheduler", address, env={"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s"})
    wait_until(lambda: files(tmp_path / "out") >= 2, process)
    scheduler.kill()
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 2
    assert "jaxpso: lost the Dask scheduler" in output
    assert not jaxpso.load(tmp_path / "out").failures
    finish(launch("out", 2000))
    assert contents(tmp_path / "out") == undisturbed(2000)


def test_an_address_where_no_scheduler_answers(small, tmp_path):
    dask = pytest.importorskip("dask")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="no Dask scheduler answers at"):
            small(client=f"tcp://127.0.0.1:{closed.getsockname()[1]}", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_million_short_runs_fit_in_two_gigabytes(spawn):
    script = Path(__file__).parents[2] / "benchmarks/scaling.py"
    code = f"import json, runpy; print(json.dumps(runpy.run_path({str(script)!r})['measure'](1_000_000)))"
    figures = json.loads(finish(spawn("-c", code)).splitlines()[-1])
    assert figures["sweep GB"] < 1
    assert figures["with table GB"] < 2
