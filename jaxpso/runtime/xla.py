"""The backend for traced objectives: a block of runs is one compiled kernel."""

import concurrent.futures
import functools
from collections.abc import Callable, Hashable
from typing import NamedTuple, cast

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr

from jaxpso.core.budget import ENDED_NORMALLY
from jaxpso.core.compile_cache import Kernel, cached, compiler_options, compiling, is_cached, signature
from jaxpso.core.precision import cast_floats, despite_stale_constants, precision
from jaxpso.core.random import Draws
from jaxpso.core.swarm import Counters
from jaxpso.core.types import Array, PyTree
from jaxpso.engine import block as blocks
from jaxpso.engine import polish
from jaxpso.engine.best import Best, best_of, needs_evaluating
from jaxpso.engine.block import GPU_STRIDE, Block, FinalState, Strides
from jaxpso.engine.resampling import Race
from jaxpso.engine.spec import RunSpec
from jaxpso.objective.problem import Problem
from jaxpso.runtime.backend import Batch, Launch
from jaxpso.runtime.brevity import brief_effort, has_light_start, without_fast_math
from jaxpso.runtime.column_major import ColumnMajor
from jaxpso.runtime.records import RunRecords
from jaxpso.storage.checkpoint import Arrays, from_arrays, to_arrays


class _Executables(NamedTuple):
    """A block's two kernels, and the structure of the spec and recorder that they were compiled for.

    ``flip`` takes a block to the layout that ``advance`` works in, and back, if that is not the usual one.
    """

    start: jax.stages.Compiled
    advance: jax.stages.Compiled
    structure: PyTree
    flip: Callable[[Block], Block] | None


class XlaBackend:
    """Its ``launch`` holds a traced problem.

    Args:
        code: what tells this kernel from others of the same structure, such as the hash of a user's algorithm.
        brief: whether to compile sooner and run slower.
        by_code_alone: whether ``code`` says all. A copy of a user's function, as each task on a cluster brings, is not
            equal to the original.
        strides: for a caller who never needs a block to stop at a given iteration.
    """

    def __init__(
        self,
        launch: Launch,
        code: Hashable = "",
        brief: bool = False,
        by_code_alone: bool = False,
        strides: Strides | None = None,
    ) -> None:
        self.launch, self._code, self._brief, self._by_code_alone = launch, code, brief, by_code_alone
        self.strides = strides
        self._placed: dict[jax.Device, PyTree] = {}

    def start(self, batch: Batch, device: jax.Device, saved: Arrays | None) -> "_XlaBlock":
        with precision(self.launch.spec.dtype):
            spec, recorder, *rest = inputs = self._inputs(batch, device)
            kernels = cached(self._key(inputs, device), lambda: self._compile(inputs, device))
            shared = jax.tree.unflatten(kernels.structure, jax.tree.leaves((spec, recorder)))
            block = kernels.start(*shared, *rest)
            if saved is not None:
                block = jax.device_put(from_arrays(saved, block), device)
            if kernels.flip is not None:
                block = kernels.flip(block)  # ``advance`` takes NumPy's views far sooner than ``device_put`` does.
        return _XlaBlock(self.launch, shared[0], functools.partial(kernels.advance, *shared), block, kernels.flip)

    def compile(self, batch: Batch, device: jax.Device, wait: bool = True) -> None:
        """Compile for batches like this one. If another thread is at it, ``wait`` for that or return."""
        with precision(self.launch.spec.dtype):
            inputs = self._inputs(batch, device)
            key = self._key(inputs, device)
            if wait or not is_cached(key):
                cached(key, lambda: self._compile(inputs, device))

    def _inputs(self, batch: Batch, device: jax.Device) -> tuple[PyTree, ...]:
        """The arguments of ``block.start``; ``advance`` takes the first two."""
        if device not in self._placed:
            self._placed[device] = jax.device_put(self.launch[:4], device)
        spec, recorder, key, x0 = self._placed[device]
        own = batch.indices, batch.algorithm, cast_floats(batch.per_run_args, spec.dtype)
        indices, algorithm, per_run_args = jax.device_put(own, device)
        spec = spec.replace(
            algorithm=algorithm or spec.algorithm, stacked=algorithm is not None, per_run_args=per_run_args
        )
        return spec, recorder, key, indices, x0

    def _key(self, inputs: tuple[PyTree, ...], device: jax.Device) -> Hashable:
        weak = tuple(leaf.weak_type for leaf in jax.tree.leaves(inputs))
        return (
            self._code,
            self._brief,
            self.strides,
            device,
            weak,
            signature(jax.tree.leaves(inputs) if self._by_code_alone else inputs),
        )

    def _compile(self, inputs: tuple[PyTree, ...], device: jax.Device) -> _Executables:
        def abstract(leaf: PyTree) -> jax.ShapeDtypeStruct:
            return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=inputs[3].sharding, weak_type=leaf.weak_type)

        def compile_both() -> _Executables:
            is_light = self._brief or has_light_start(self.launch.spec, inputs[0].per_run_args, len(inputs[3]))
            start_kernel, advance_kernel = kernels(device.platform, self.strides, is_light)
            start = start_kernel.trace(*inputs)
            block, until = jax.tree.map(abstract, (start.out_info, jax.typeof(np.int32(0))))
            # The longer kernel gets a head start: tracing and lowering hold Python's lock, and compiling does not.
            with concurrent.futures.ThreadPoolExecutor(1, "jaxpso-compiler") as pool:
                advance, flip = advance_kernel.trace(*inputs[:2], block, until), None
                if device.platform == "cpu" and (layout := ColumnMajor.if_faster(block, advance.jaxpr)):
                    advance = _traced_in(layout, advance.jaxpr, inputs[:2], block, until)
                    flip = functools.partial(layout.flipped, like=block)
                effort = brief_effort(self.launch.spec) if self._brief else None
                later = pool.submit(_compiled, advance.lower(), device.platform, effort)
                first = _compiled(start.lower(), device.platform, 0 if is_light else None)
                return _Executables(first, later.result(), jax.tree.structure(inputs[:2]), flip)

        with compiling():
            return despite_stale_constants(compile_both)


def kernels(
    platform: str, strides: Strides | None = None, light_start: bool = False
) -> tuple[jax.stages.Wrapped, jax.stages.Wrapped]:
    """``start`` and ``advance`` under new ``jit``s, which reuse no earlier trace."""

    def start(spec: RunSpec, *inputs: PyTree) -> Block:
        # Unoptimized, the fast functions are slower than XLA's.
        return blocks.start(without_fast_math(spec) if light_start else spec, *inputs)

    advance = functools.partial(blocks.advance, stride=GPU_STRIDE if platform == "gpu" else 1)
    if strides is not None:
        advance = functools.partial(blocks.advance_in_strides, strides=strides)
    return jax.jit(start), jax.jit(advance, donate_argnames="block")


def _traced_in(
    layout: ColumnMajor, trace: ClosedJaxpr, shared: tuple[PyTree, ...], block: Block, until: PyTree
) -> jax.stages.Traced:
    """``advance`` for a block in this layout, from its usual trace."""

    def advance(spec: RunSpec, recorder: PyTree, block: Block, until: jax.Array) -> Block:
        results = layout.run(trace, jax.tree.leaves((spec, recorder)), jax.tree.leaves((block, until)))
        return cast(Block, jax.tree.unflatten(jax.tree.structure(block), results))

    def flipped(leaf: jax.ShapeDtypeStruct) -> jax.ShapeDtypeStruct:
        return leaf.update(shape=tuple(leaf.shape[axis] for axis in layout.order(leaf.shape)))

    return jax.jit(advance, donate_argnames="block").trace(*shared, jax.tree.map(flipped, block), until)


def _compiled(lowered: jax.stages.Lowered, platform: str, effort: int | None) -> jax.stages.Compiled:
    options = compiler_options(platform, effort)
    if options and "atan" in lowered.as_text():  # XLA computes it wrongly in 512-bit vectors.
        options.pop("xla_cpu_prefer_vector_width", None)
    return lowered.compile(options or None)  # type: ignore[arg-type]


class _XlaBlock:
    def __init__(
        self,
        launch: Launch,
        spec: RunSpec,
        advance: Callable[[Block, np.int32], Block],
        block: Block,
        flip: Callable[[Block], Block] | None,
    ) -> None:
        self._launch, self._spec, self._advance, self._held, self._flip = launch, spec, advance, block, flip
        self._finished: FinalState | None = None
        self._std_error: np.ndarray | None = None

    @property
    def _block(self) -> Block:
        return self._held if self._flip is None else self._flip(self._held)

    @property
    def nit(self) -> int | None:
        return None if np.asarray(self._held.outcome.counters.status).all() else int(np.asarray(self._held.nit))

    def advance(self, until: int, deadline: float) -> None:
        with precision(self._launch.spec.dtype):
            self._held = self._advance(self._held, np.int32(until))
        self._held.nit.block_until_ready()

    def finish(self) -> None:
        if self._launch.spec.budget.resampling is not None:
            with precision(self._spec.dtype):
                found = _resampled(self._spec.replace(algorithm=None), self._block.outcome, self._block.swarms.stream)
            x, score, self._std_error, counters = jax.device_get(found)
            self._finished = FinalState(x, score, counters)
        if self._launch.polish:
            x, score, counters = vars(jax.device_get(self._block.outcome)).values()
            allowed = np.where(np.isin(counters.status, ENDED_NORMALLY), self._launch.polish, 0).astype(np.int32)
            with precision(score.dtype):
                x, score, spent = polish.polished(self._spec.problem, self._spec.per_run_args, x, score, allowed)
            self._finished = FinalState(x, score, polish.counted(self._launch.spec.budget, counters, score, spent))

    def records(self, history: bool) -> RunRecords:
        final, problem = self._finished or jax.tree.map(np.array, self._block.outcome), self._launch.spec.problem
        assert problem is not None
        if needs_evaluating(problem):
            with precision(final.fun.dtype):
                best = jax.device_get(_best(self._spec.problem, self._spec.per_run_args, final.x, final.fun))
        else:
            zeros = np.zeros_like(final.fun)
            best = Best(problem.space.round(final.x, np), problem.signed(final.fun), zeros, zeros == 0)
        if problem.noisy:
            best = best.replace(
                std_error=np.full_like(final.fun, np.nan) if self._std_error is None else self._std_error
            )
        samples = {name: np.asarray(buffer) for name, buffer in self._block.history.items()} if history else {}
        return RunRecords(best, final.counters.replace(shortlist=None), samples)

    def state(self) -> Arrays:
        return to_arrays(self._block)


@Kernel
def _resampled(spec: RunSpec, final: FinalState, streams: Draws) -> tuple[Array, Array, Array, Counters]:
    def resampled(row: PyTree, final: FinalState, stream: Draws) -> tuple[Array, Array, Array, Counters]:
        race = Race.new(spec.dtype).run(spec.replace(per_run_args=row), final.counters, stream)
        return race.outcome(spec.budget, spec.box, final.counters, final.x, final.fun)

    return jax.vmap(resampled)(spec.per_run_args, final, streams)


@Kernel
def _best(problem: Problem, rows: PyTree, positions: Array, scores: Array) -> Best:
    return jax.vmap(functools.partial(best_of, problem))(positions, scores, rows)
