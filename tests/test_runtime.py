"""The cache of compiled programs, and a worker's share of a GPU."""

import os
import subprocess
import sys
import zlib
from pathlib import Path

import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache.compilation_cache import reset_cache

import vtjax
from tests.own_families import Logistic
from tests.support import compilations
from vtjax.margins import Normal, StudentT
from vtjax.margins.base import quantiles
from vtjax.support import programs
from vtjax.support.programs import SHELF
from vtjax.support.runtime import configure_jax

SETTING = "jax_compilation_cache_dir"


@pytest.fixture
def own(tmp_path, monkeypatch):
    """vtjax's own cache folder, which does not exist yet."""
    monkeypatch.setattr(
        "vtjax.support.compilation_cache.user_cache_path", lambda name: tmp_path / name
    )
    names = SETTING, "jax_persistent_cache_min_compile_time_secs", "jax_cpu_enable_async_dispatch"
    before = {name: jax.config.values[name] for name in names}
    monkeypatch.setattr(SHELF, "folder", None)
    monkeypatch.setattr(SHELF, "loaded", {})
    jax.config.update(SETTING, None)
    yield tmp_path / "vtjax" / "compiled"
    for name, value in before.items():
        jax.config.update(name, value)
    reset_cache()


def is_loaded_from_disk():
    """Run a small program that this process does not remember."""
    events = []

    def listen(event, **_):
        events.append(event)

    jax.monitoring.register_event_listener(listen)
    try:
        assert jax.jit(lambda x: 3 * x + 1)(np.float64(2)) == 7
    finally:
        jax.monitoring.unregister_event_listener(listen)
    return "/jax/compilation_cache/cache_hits" in events


def mode(path):
    return path.stat().st_mode & 0o777


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: data[:200] + bytes(20) + data[220:],
        lambda data: zlib.compress(b"no program at all"),
    ],
    ids=["truncated", "empty", "overwritten", "not a program"],
)
def test_a_damaged_entry_is_repaired_without_a_warning(own, damage):
    configure_jax()
    assert [is_loaded_from_disk(), is_loaded_from_disk()] == [False, True]
    for entry in own.iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    assert [is_loaded_from_disk(), is_loaded_from_disk()] == [False, True]


@pytest.mark.parametrize(
    ("folder", "file", "trusted"),
    [(0o755, 0o644, True), (0o777, 0o644, False), (0o755, 0o666, False)],
)
def test_the_folder_is_private_and_keeps_nothing_that_others_could_write(
    own, folder, file, trusted
):
    configure_jax()
    assert (mode(own), mode(own.parent), is_loaded_from_disk()) == (0o700, 0o700, False)
    for path in (own, own.parent, *own.iterdir()):
        path.chmod(folder if path.is_dir() else file)
    jax.config.update(SETTING, None)
    configure_jax()
    assert (mode(own), mode(own.parent), is_loaded_from_disk()) == (0o700, 0o700, trusted)


def test_a_chosen_folder_is_used_unless_others_can_write_to_it(own, tmp_path):
    jax.config.update(SETTING, str(chosen := tmp_path / "chosen"))
    reset_cache()
    configure_jax()
    assert (mode(chosen), is_loaded_from_disk(), own.exists()) == (0o700, False, False)
    chosen.chmod(0o777)
    with pytest.warns(UserWarning, match="Other users can write to .*chosen"):
        configure_jax()
    assert (mode(chosen), is_loaded_from_disk()) == (0o777, False)
    assert jax.config.values[SETTING] == str(own)


def test_no_cache_inside_a_folder_that_others_can_rearrange(own, tmp_path):
    tmp_path.chmod(0o777)
    with pytest.warns(UserWarning, match="Other users can write"):
        configure_jax()
    assert jax.config.values[SETTING] is None
    tmp_path.chmod(0o1777)
    configure_jax()
    assert jax.config.values[SETTING] == str(own)


def test_no_cache_in_another_users_folder(own, monkeypatch):
    own.mkdir(parents=True)
    if os.geteuid() == 0:
        os.chown(own, 12345, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: own.stat().st_uid + 1)
    with pytest.warns(UserWarning, match="Other users can write"):
        configure_jax()
    assert jax.config.values[SETTING] is None


@pytest.mark.slow
def test_a_dask_worker_declines_the_gpus_memory_before_jax_looks_for_devices():
    code = """
import os
from jax._src import xla_bridge
from jaxlib.xla_client import generate_pjrt_gpu_plugin_options as options
from vtjax import __version__
from vtjax.jobs.batch import cluster

class Probe:
    def run(self, returns):
        print(xla_bridge.backends_are_initialized(), options().get("preallocate"))

os.environ.pop("XLA_PYTHON_CLIENT_PREALLOCATE", None)
cluster.run_on_worker(Probe(), None, __version__)
"""
    root = Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=root)
    assert done.stdout == "False False\n", done.stderr


@pytest.fixture
def shelf(own):
    """Run a small program as a new process would, and count what JAX had to lower."""
    configure_jax()

    def run():
        SHELF.loaded.clear()
        with compilations() as seen:
            found = quantiles(Normal(1.0, 2.0), np.array([0.5, 0.975]))
        np.testing.assert_allclose(found, [1, 1 + 2 * 1.959963984540054])
        return len(seen)

    return run


def test_a_kept_program_is_not_traced_again_unless_it_is_damaged(own, shelf):
    assert [shelf(), shelf()] == [1, 0]
    (entry,) = own.glob("vtjax*")
    entry.write_bytes(entry.read_bytes()[:-100] + bytes(100))
    assert [shelf(), shelf()] == [1, 0]


def test_a_kept_program_serves_a_process_that_dispatches_otherwise(shelf):
    shelf()
    jax.config.update("jax_cpu_enable_async_dispatch", True)
    programs._setting.cache_clear()
    assert shelf() == 0


def test_a_kept_program_serves_only_its_own_source_form_and_precision(own, shelf, monkeypatch):
    shelf()
    assert quantiles(StudentT(1.0), np.array([0.5, 0.75]))[1] == pytest.approx(1)
    assert quantiles(Normal(1.0, 2.0), np.array([0.5])).shape == (1,)
    with jax.enable_x64(False):
        assert quantiles(Normal(1.0, 2.0), np.array([0.5, 0.975])).dtype == np.float32
    monkeypatch.setattr("vtjax.support.programs._setting", lambda: b"another source")
    assert shelf() == 1
    assert len([*own.glob("vtjax*")]) == 5


def test_nothing_is_kept_that_involves_a_users_code(own, shelf, own_tables):
    quantiles(Logistic(), np.array([0.5]))
    vtjax.register(Logistic)
    shelf()
    assert [*own.glob("vtjax*")] == []


@pytest.mark.slow
def test_a_kept_program_can_call_lapack_in_a_new_process(tmp_path):
    code = """
import numpy as np, vtjax
from vtjax.risk.book.record import _last_state
from vtjax.support.runtime import configure_jax

configure_jax()
u = vtjax.extend.Tails(*np.array([[[0.2, np.nan]], [[0.8, np.nan]]]))
print(_last_state(vtjax.MovingCorrelation([[1, 0.5], [0.5, 1]]), u).products)
"""
    run = [sys.executable, "-c", code]
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output(run, env=environment) for _ in range(2))
    assert first == second
    assert b"lapack_" in next(tmp_path.glob("vtjax_last_state*")).read_bytes()


def test_a_kept_program_that_others_could_write_is_dropped(own, shelf):
    shelf()
    own.chmod(0o777)
    jax.config.update(SETTING, None)
    configure_jax()
    assert shelf() == 1
