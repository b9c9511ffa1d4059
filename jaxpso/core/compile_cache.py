"""The one cache of compiled kernels.

JAX's own keeps thousands of executables. Each holds about a hundred memory mappings, of which a process may have
65,000, so a loop over fresh objectives would crash it. Here every executable has a ``jit`` of its own, and is freed
with it.
"""

import collections
import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar, cast

import jax
import numpy as np

from jaxpso.core.devices import cpu_device
from jaxpso.core.precision import resolve_dtype
from jaxpso.core.threads import cores
from jaxpso.core.types import PyTree

Made = TypeVar("Made")
Returned = TypeVar("Returned")

_MOST_KEPT = 96
_MOST_PARTS = 8

CompilerOptions = dict[str, bool | int | str]

# Worth a third and a half on some problems. They are given per executable, and not every XLA knows them.
_CPU_OPTIONS: CompilerOptions = {
    "xla_cpu_prefer_vector_width": 512,
    # The YNNPACK library multiplies matrices three times faster than Eigen, but its sums are slower than fused ones.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}
# Matrix products go to cuBLAS. Fused with their neighbours, some fail to compile: XLA finds no tiles for them.
_GPU_OPTIONS: CompilerOptions = {"xla_gpu_enable_triton_gemm": False}


@dataclasses.dataclass
class _Slot:
    lock: threading.Lock = dataclasses.field(default_factory=threading.Lock)
    made: object = None


_slots: collections.OrderedDict[Hashable, _Slot] = collections.OrderedDict()
_slots_lock = threading.Lock()
_compilers: list[None] = []  # An item for each thread that is compiling; a list needs no lock.


def cached(key: Hashable, make: Callable[[], Made]) -> Made:
    """What ``make`` gave for this key. If another thread is making it, this one waits."""
    with _slots_lock:
        slot = _slots.setdefault(key, _Slot())
        _slots.move_to_end(key)
        if len(_slots) > _MOST_KEPT:
            _slots.popitem(last=False)
    with slot.lock:
        if slot.made is None:
            slot.made = make()
        return cast(Made, slot.made)


def is_cached(key: Hashable) -> bool:
    """Whether it is made, or being made."""
    return key in _slots


def clear() -> None:
    with _slots_lock:
        _slots.clear()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Marks work that a progress bar should not take for running."""
    _compilers.append(None)
    try:
        yield
    finally:
        _compilers.pop()


def is_compiling() -> bool:
    return bool(_compilers)


def signature(tree: PyTree) -> Hashable:
    """Equal for arguments that one executable can take."""
    leaves, structure = jax.tree.flatten(tree)
    kinds = tuple((getattr(leaf, "shape", ()), getattr(leaf, "dtype", type(leaf))) for leaf in leaves)
    return cast(Hashable, (structure, kinds, resolve_dtype(None)))


class Kernel(Generic[Returned]):
    """A decorator like ``jax.jit``, whose executables are kept here."""

    def __init__(self, function: Callable[..., Returned]) -> None:
        self._function = function

    def __call__(self, *arguments: PyTree) -> Returned:
        key = self, signature(arguments)
        with contextlib.nullcontext() if is_cached(key) else compiling():
            return cached(key, self._new_jit)(*arguments)

    def jitted(self, *arguments: PyTree) -> jax.stages.Wrapped:
        return cached((self, signature(arguments)), self._new_jit)

    def _new_jit(self) -> jax.stages.Wrapped:
        return jax.jit(functools.partial(self._function))


def compiler_options(platform: str, effort: int | None = None) -> CompilerOptions:
    """XLA's options for a kernel. One with an ``effort`` of 1, or still more of 0, compiles sooner and runs slower."""
    hasty: CompilerOptions = {}
    if effort is not None:
        hasty = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": effort}
    # XLA would cut the code in 32 parts, and spends a third of its time on that.
    parts: CompilerOptions = {"xla_cpu_parallel_codegen_split_count": 1 if effort == 0 else min(cores(), _MOST_PARTS)}
    wanted = {"cpu": _CPU_OPTIONS | hasty | parts, "gpu": _GPU_OPTIONS}.get(platform, {})
    return {name: value for name, value in wanted.items() if _accepted(name, value)}


@functools.cache
def _accepted(name: str, value: bool | int | str) -> bool:
    """Whether this version of XLA knows a compiler option."""
    nothing = jax.device_put(np.int32(0), cpu_device())
    try:
        jax.jit(lambda x: x, compiler_options={name: value}).lower(nothing).compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True
