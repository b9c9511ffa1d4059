"""How many runs make a block, and who runs the blocks."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import psutil

from jaxpso.core.checks import count
from jaxpso.core.compile_cache import cached, signature
from jaxpso.core.threads import cores
from jaxpso.core.types import PyTree
from jaxpso.engine.history import Recorder
from jaxpso.engine.memory import device_bytes, require_memory, swarm_bytes
from jaxpso.engine.spec import RunSpec
from jaxpso.runtime.column_major import FEWEST_RUNS, MOST_COORDINATES
from jaxpso.runtime.footprint import footprint

# Coordinates per block on a CPU. Under deferred updating the whole block should stay in a core's share of the last
# cache, within limits beyond which nothing is gained. Under immediate updating a turn touches one particle per run, and
# needs more runs to outweigh the cost of launching its loops.
_DEFERRED_COORDINATES = 32_000, 128_000
_LAST_CACHE_SIZE = Path("/sys/devices/system/cpu/cpu0/cache/index3/size")
_SECOND_CACHE_SIZE = Path("/sys/devices/system/cpu/cpu0/cache/index2/size")
_CACHE_BYTES_PER_COORDINATE = 64  # Four float64 arrays, and as much again to spare.
_IMMEDIATE_TURN_COORDINATES = 2_560
_HOST_SHARE = 0.25  # Of its memory; the objective's needs are unknown.
ACCELERATOR_SHARE = 0.75  # Of what JAX may use there. The rest is for the user's own arrays, and for fragmentation.

# A fixed block is padded when runs are few, so it is no larger than it takes to run at nearly full speed.
# A change of these sizes changes how the further runs of a stored sweep round.
_FIXED_CPU_RUNS = 32
_FIXED_DEFERRED_COORDINATES = 16_000
_FIXED_COLUMN_MAJOR_COORDINATES = 40_000  # That layout halves the time, which pays for a larger block.


class Layout(NamedTuple):
    """``size`` runs per block, the device of each worker thread, and whether the size was left to us."""

    size: int
    workers: list[jax.Device]
    chosen: bool


def chosen_devices(devices: Sequence[jax.Device] | jax.Device | None) -> list[jax.Device]:
    """The user's devices; by default JAX's default device if one is set, else all local ones."""
    if devices is None:
        default = jax.default_device.value
        return [default] if isinstance(default, jax.Device) else jax.local_devices(backend=default)
    listed = list(devices) if isinstance(devices, list | tuple) else [devices]
    if not listed or not all(isinstance(device, jax.Device) for device in listed):
        raise ValueError(f"devices must be some of jax.local_devices(), got {devices!r}")
    return listed


def worker_devices(devices: list[jax.Device]) -> list[jax.Device]:
    """The device of each thread: one per accelerator, or one per core."""
    threads = max(len(devices), cores() if devices[0].platform == "cpu" else 0)
    return [devices[i % len(devices)] for i in range(threads)]


def lay_out(
    spec: RunSpec,
    runs: int,
    recorder: Recorder | None,
    block_size: int | None,
    devices: list[jax.Device],
    batch_args: tuple[PyTree, ...],
    resident: bool,
) -> Layout:
    """Equal blocks that keep every worker busy, or ``MemoryError`` if the work cannot fit.

    ``batch_args`` has the runs' own data. All blocks are in memory at once if they are ``resident``.
    """
    on_cpu = devices[0].platform == "cpu"
    workers = worker_devices(devices)
    history_bytes = 0 if recorder is None else recorder.bytes_per_run(spec)
    own_bytes = sum(leaf.nbytes // len(leaf) for leaf in jax.tree.leaves(batch_args))
    run_bytes = swarm_bytes(spec) + history_bytes + own_bytes * spec.size  # A temporary of that size per point.
    if block_size is not None:
        size = min(runs, count("block_size", block_size, least=1))
    elif on_cpu:
        fitting = int(_HOST_SHARE * device_bytes(devices[0]) / run_bytes) // cores()
        size = even_share(runs, cores(), min(fitting, _cached_runs(spec, _deferred_coordinates())))
        size = min(size, _share_in_second_cache(spec, runs, cores()))
    else:
        one = spec.replace(per_run_args=jax.tree.map(lambda leaf: leaf[0], batch_args)), recorder
        platform = devices[0].platform
        taken = cached((footprint, platform, signature(one)), lambda: footprint(*one, platform))
        size = even_share(runs, len(devices), taken.fitting(ACCELERATOR_SHARE * device_bytes(devices[0])))
    workers = workers[: -(-runs // size)]

    # Beside its point, a run's result has a few counters, a pointer to its message and two numbers per threshold.
    thresholds = 0 if spec.budget.threshold is None else spec.budget.threshold.size
    result_bytes = (spec.box.dim + 1) * spec.dtype.itemsize + 8 * thresholds + 48
    needs = {"the results": runs * result_bytes, "the history": runs * history_bytes}
    held = size * run_bytes + (runs // len(workers) * (swarm_bytes(spec) + history_bytes) if resident else 0)
    if on_cpu:
        needs["the swarms"] = len(workers) * held
    else:
        require_memory({"the swarms on a device": held}, device_bytes(devices[0]))
    require_memory(needs, psutil.virtual_memory().total)
    return Layout(size, workers, block_size is None)


def fixed_block_size(spec: RunSpec) -> int:
    """A CPU's size that depends on neither the number of runs nor the machine. Each size rounds in its own way."""
    if spec.box.dim <= MOST_COORDINATES and _cached_runs(spec, _FIXED_COLUMN_MAJOR_COORDINATES) >= FEWEST_RUNS:
        return FEWEST_RUNS
    largest = min(_FIXED_CPU_RUNS, _cached_runs(spec, _FIXED_DEFERRED_COORDINATES))
    return 1 << max(0, largest.bit_length() - 1)


def even_share(runs: int, lanes: int, largest: int) -> int:
    """The size, up to ``largest``, that gives each lane equally many blocks.

    It is 1, 2, 4 or a multiple of 8. Other sizes leave a few runs to scalar code, which rounds differently.
    """
    largest = largest // 8 * 8 or 1 << max(0, largest.bit_length() - 1)
    rounds = -(-runs // (largest * lanes))
    size = -(-runs // (rounds * lanes))
    return -(-size // 8) * 8 if size > 4 else 1 << (size - 1).bit_length()


def _deferred_coordinates() -> int:
    """The least, unless Linux tells the size of the last cache. Sharing it among all cores errs on the small side."""
    least, most = _DEFERRED_COORDINATES
    return min(most, max(least, _cache_bytes(_LAST_CACHE_SIZE) // (os.cpu_count() or 1) // _CACHE_BYTES_PER_COORDINATE))


def _share_in_second_cache(spec: RunSpec, runs: int, lanes: int) -> int:
    """A size near what a core's own cache holds, if that is enough for the column-major layout; else a whole share.

    That layout waits on memory, and there takes a fifth less time. The size is never cut below what the layout needs.
    """
    held = _cached_runs(spec, 2 * _cache_bytes(_SECOND_CACHE_SIZE) // _CACHE_BYTES_PER_COORDINATE) // 8 * 8
    if spec.turn_size < spec.size or spec.box.dim > MOST_COORDINATES or held < FEWEST_RUNS:
        held = runs
    rounds = max(1, runs // (held * lanes))
    return -(-runs // (8 * rounds * lanes)) * 8


def _cache_bytes(file: Path) -> int:
    """0 unless Linux tells."""
    try:
        return 1024 * int(file.read_text().strip().removesuffix("K"))
    except (OSError, ValueError):
        return 0


def _cached_runs(spec: RunSpec, coordinates: int) -> int:
    if spec.turn_size == spec.size:
        return coordinates // (spec.size * spec.box.dim)
    return _IMMEDIATE_TURN_COORDINATES // spec.box.dim
