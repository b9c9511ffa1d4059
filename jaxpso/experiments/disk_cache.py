"""Keeping compiled kernels between invocations of the command line."""

import contextlib
import os
import platform
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
from jax.experimental.compilation_cache import compilation_cache


@contextlib.contextmanager
def kernels_on_disk() -> Iterator[None]:
    """Switch on JAX's compilation cache, unless the user has set it up or switched it off.

    The setting is global, which is why ``jaxpso.sweep`` leaves it to its caller. The cache holds machine code, so it
    belongs to one user and one host, and not in a results folder that may be passed on.
    """
    config = jax.config.values
    folder = None if config["jax_compilation_cache_dir"] or not config["jax_enable_compilation_cache"] else _folder()
    if folder is None:
        yield
        return
    settings = {"jax_compilation_cache_dir": str(folder), "jax_persistent_cache_min_compile_time_secs": 0.0}
    earlier = {name: config[name] for name in settings}
    show = warnings.showwarning

    def heal(message: Any, *details: Any, **more: Any) -> None:
        """A full disk or a kill can leave half an entry, which JAX would skip, with a warning, for ever after."""
        if "persistent compilation cache entry" not in str(message):
            return show(message, *details, **more)
        # JAX names only the function. Sparing the others keeps a fault in a small one from costing the large ones.
        function = re.search(r"entry for '(\w+)'", str(message))
        with contextlib.suppress(OSError):
            for entry in folder.glob(f"{function[1]}-*-cache" if function else "*-cache"):
                entry.unlink(missing_ok=True)

    with warnings.catch_warnings():
        warnings.showwarning = heal
        _configure(settings)
        try:
            yield
        finally:
            _configure(earlier)


def _folder() -> Path | None:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxpso/kernels" / platform.node()
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # No home, or a read-only one.
        return None
    return folder


def _configure(settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        jax.config.update(name, value)
    compilation_cache.reset_cache()
