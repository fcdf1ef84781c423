import gc
import os
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import jax
import pytest

import vtjax
from tests import unoptimised
from tests.support import TRUTH, dated
from vtjax.copulas.table import copula_named
from vtjax.support.programs import SHELF
from vtjax.support.runtime import configure_jax

jax.config.update("jax_enable_x64", True)
# Workers and subprocesses share what they compile. The folder can be deleted at any time.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".jax_cache"))
jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
configure_jax()
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
# Tracing makes millions of objects, which the collector would otherwise walk again and again.
gc.set_threshold(100_000)


def pytest_addoption(parser):
    parser.addoption(
        "--unoptimised", action="store_true", help="compile three times sooner, into slower code"
    )


def pytest_configure(config):
    if config.option.unoptimised:
        unoptimised.begin()


def pytest_sessionfinish():
    """The collections that end a run would take seconds."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def _release_programs():
    """Linux lets a process map 65,530 regions, and each compiled kernel takes a few."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_text().count("\n") > 25_000:
        jax.clear_caches()
        SHELF.loaded.clear()
        gc.collect()


@pytest.fixture(scope="session")
def data_dir():
    """The folder of third-party data, which is not part of the repository."""
    folder = os.environ.get("VTJAX_DATA")
    if folder:
        return Path(folder)
    if os.environ.get("CI"):
        pytest.fail("VTJAX_DATA must be set in CI")
    pytest.skip("set VTJAX_DATA to the folder of reference data to run this test")


@pytest.fixture(scope="session")
def returns():
    """500 dated returns from a small vt-d-vine. Tests that share a size share their programs."""
    return dated(vtjax.FixedResult(TRUTH).simulate(500, seed=1))


@pytest.fixture(scope="session")
def fitted(returns):
    return vtjax.fit(returns, model="dvine", margin="normal", max_order=4)


@pytest.fixture
def own_tables():
    """Families that a test registers are forgotten after it."""
    with ExitStack() as stack:
        for table, _, _ in vtjax.extend._SORTS.values():
            stack.enter_context(mock.patch.dict(table))
        stack.enter_context(mock.patch.dict(vars(SHELF)))
        yield
    copula_named.cache_clear()
