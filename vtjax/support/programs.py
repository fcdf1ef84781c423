"""Programs that a later process runs without tracing them.

JAX's cache finds a compiled program by its text, so each process must first trace it again, and
that takes longer than a default fit. Here a program is found by its function and the form of its
arguments. That is sound only while vtjax's source settles what the function computes, so nothing
is kept that involves a user's code.
"""

import hashlib
import io
import math
import os
import pickle
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

KEPT = "{key}-program"
_LEAST_TIME = "jax_persistent_cache_min_compile_time_secs"
_KNOWN_CODE = {"vtjax", "jax", "jaxlib", "numpy", "builtins", "functools", "copyreg"}


class _Shelf:
    """The folder of programs, if there is one, and those that this process has in hand."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self.has_users_code = False
        self.loaded: dict[Any, Any] = {}
        self.lock = threading.RLock()


SHELF = _Shelf()


def program(function: Callable[..., Any], static_argnums: int | tuple[int, ...] = ()) -> Any:
    """`jax.jit` for a function of positional arguments that is called from the host."""
    jitted = jax.jit(function, static_argnums=static_argnums)
    static = (static_argnums,) if isinstance(static_argnums, int) else static_argnums

    def build(args: tuple[Any, ...]) -> Any:
        # What JAX loads from its own cache cannot be stored again. Under this name it holds none.
        def kept(*args: Any) -> Any:
            return function(*args)

        least = jax.config.values[_LEAST_TIME]
        jax.config.update(_LEAST_TIME, math.inf)
        try:
            return jax.jit(kept, static_argnums=static).lower(*args).compile()
        finally:
            jax.config.update(_LEAST_TIME, least)

    @wraps(function)
    def call(*args: Any) -> Any:
        if SHELF.folder is None or SHELF.has_users_code:
            return jitted(*args)
        moving = [value for i, value in enumerate(args) if i not in static] if static else args
        leaves, structure = jax.tree.flatten(tuple(moving))
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return jitted(*args)
        fixed, x64 = tuple(args[i] for i in static), jax.enable_x64.value
        key = call, fixed, structure, x64, *map(_form, leaves)
        if key not in SHELF.loaded:
            with SHELF.lock:
                if key not in SHELF.loaded:
                    SHELF.loaded[key] = _fetch(SHELF.folder, key, partial(build, args))
        return jitted(*args) if (found := SHELF.loaded[key]) is None else found(*moving)

    return call


def _form(leaf: Any) -> Any:
    if not hasattr(leaf, "dtype"):
        return type(leaf)
    return leaf.shape, leaf.dtype, getattr(leaf, "weak_type", False)


def _fetch(folder: Path, key: tuple[Any, ...], build: Callable[[], Any]) -> Any:
    """The program from the folder, or else compiled and put there. None if it cannot be kept."""
    if jax.default_backend() != "cpu" or jax.device_count() > 1:
        return None
    try:
        name = hashlib.sha256(_setting() + _pickled(key)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError, ImportError):
        return None
    path = folder / KEPT.format(key=f"vtjax{key[0].__name__}-{name}")
    with suppress(Exception):  # an entry that is missing or damaged is written afresh
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            if b"lapack_" in content:
                # JAX sets up LAPACK as it lowers a call to it. Before that, a call would crash.
                jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))
            return serialize_executable.deserialize_and_load(*pickle.loads(content[32:]))
    compiled = build()
    with suppress(OSError, ValueError, NotImplementedError, pickle.PicklingError):
        content = pickle.dumps(serialize_executable.serialize(compiled))
        _write(path, hashlib.sha256(content).digest() + content)
    return compiled


def _write(path: Path, content: bytes) -> None:
    handle, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


class _Pickler(pickle.Pickler):
    # Without the memo, equal values give equal bytes.
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True

    def reducer_override(self, value: Any) -> Any:
        is_code = isinstance(value, type | FunctionType)
        if is_code and value.__module__.partition(".")[0] not in _KNOWN_CODE:
            raise pickle.PicklingError(value)
        return NotImplemented


def _pickled(value: Any) -> bytes:
    _Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


@cache
def _setting() -> bytes:
    """All else that a program depends on: the source, the versions, the options, the processor."""
    from jaxlib.xla_client import get_topology_for_devices

    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    versions = sys.version, *map(version, ("jax", "jaxlib", "numpy", "numpyro", "optax"))
    # These say where programs lie and how they are started. The precision is in each key.
    apart = re.compile("cache|async_dispatch|x64")
    options = {name: value for name, value in jax.config.values.items() if not apart.search(name)}
    processor = get_topology_for_devices(jax.devices()).fingerprint()
    return digest.digest() + repr((versions, options, os.getenv("XLA_FLAGS"), processor)).encode()
