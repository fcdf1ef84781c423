"""JAX's settings in the processes that are vtjax's own: commands and batch workers."""

import os

import jax

from vtjax.errors import warn
from vtjax.support.compilation_cache import keep_compiled_programs


def configure_jax() -> None:
    """Call this before JAX computes anything."""
    for problem in _configure():
        warn(problem, UserWarning)


def configure_worker() -> None:
    """The same in a worker, which shares its machine and has no terminal to warn on."""
    # JAX reads this at its first computation, not on import. It would claim 75% of a GPU's memory.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    _configure()


def _configure() -> list[str]:
    # Every result is needed at once, so handing a program to another thread only adds a wait.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return keep_compiled_programs()
