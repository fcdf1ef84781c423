"""Compiled programs kept on disk.

JAX runs whatever it finds in its cache, so nobody else may be able to write there. It also writes
each entry in place and never replaces one, so an entry that was cut short must be removed.
"""

import functools
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
from jax.experimental.compilation_cache.compilation_cache import reset_cache
from platformdirs import user_cache_path

from vtjax.support.programs import KEPT, SHELF

_SETTING = "jax_compilation_cache_dir"
_ENTRY = "{key}-cache"


class _ExposedError(OSError):
    """Another user could put code in this folder."""


def keep_compiled_programs() -> list[str]:
    """Use the folder chosen for JAX, or else vtjax's own. Returns why any was passed over."""
    chosen, folder, problems = jax.config.values[_SETTING], None, []
    for find in (lambda: _checked(chosen), _own_folder)[chosen is None :]:
        try:
            folder = find()
            break
        except _ExposedError as error:
            problems.append(
                f"Other users can write to {error}, so no compiled code is loaded from it. Set "
                "JAX_COMPILATION_CACHE_DIR to a folder that only you can write to (chmod 700)."
            )
        except OSError:
            continue
    if folder != chosen:
        jax.config.update(_SETTING, folder)
        reset_cache()
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    SHELF.folder = Path(folder) if folder and "://" not in folder else None
    _mend_entries()
    return problems


def _checked(chosen: str) -> str:
    """The user's choice keeps its permissions. An empty one turns the cache off."""
    if chosen and "://" not in chosen:
        Path(chosen).mkdir(0o700, parents=True, exist_ok=True)
        if _open_to_others(Path(chosen).stat()):
            raise _ExposedError(chosen)
    return chosen


def _own_folder() -> str:
    home = user_cache_path("vtjax")
    home.mkdir(0o700, parents=True, exist_ok=True)
    home = home.resolve()
    for parent in home.parents:
        # Whoever can rename a folder can put another in its place.
        found = parent.stat()
        if _writable_by_others(found) and not found.st_mode & stat.S_ISVTX:
            raise _ExposedError(parent)
    for folder in (home, home / "compiled"):
        folder.mkdir(0o700, exist_ok=True)
        _make_private(folder)
    if not os.access(folder, os.W_OK):
        raise PermissionError
    return str(folder)


def _make_private(folder: Path) -> None:
    """Close a folder to others, and drop the entries that they could have written."""
    found = folder.stat()
    if _foreign(found) or _foreign(folder.lstat()):
        raise _ExposedError(folder)
    if os.name != "posix" or not found.st_mode & 0o077:
        return
    folder.chmod(0o700)
    for entry in [*folder.glob(_ENTRY.format(key="*")), *folder.glob(KEPT.format(key="*"))]:
        with suppress(FileNotFoundError):
            if _writable_by_others(found) or _open_to_others(entry.lstat()):
                entry.unlink()
    # Some file systems ignore chmod.
    if _writable_by_others(folder.stat()):
        raise _ExposedError(folder)


def _open_to_others(found: os.stat_result) -> bool:
    return _foreign(found) or _writable_by_others(found)


def _foreign(found: os.stat_result) -> bool:
    return os.name == "posix" and found.st_uid not in (0, os.geteuid())


def _writable_by_others(found: os.stat_result) -> bool:
    if os.name != "posix":
        return False
    by_group = found.st_mode & stat.S_IWGRP and not _is_personal_group(found.st_gid)
    return bool(by_group or found.st_mode & stat.S_IWOTH)


def _is_personal_group(number: int) -> bool:
    """Many systems give each user a group of their own, and let it write to all that they make."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return False
    return {group.gr_name, *group.gr_mem} == {user}


@functools.cache
def _mend_entries() -> None:
    """Make an unreadable entry a miss, which JAX then compiles and writes afresh.

    JAX has no public hook for this. If these two functions move, it warns and compiles as before.
    """
    try:
        from jax._src import compilation_cache as cache

        read, write = cache.get_executable_and_time, cache.put_executable_and_time
    except (ImportError, AttributeError):
        return

    def remove(key: str) -> None:
        with suppress(OSError):
            Path(jax.config.values[_SETTING], _ENTRY.format(key=key)).unlink()

    def read_or_remove(cache_key: str, *args: Any, **keywords: Any) -> Any:
        try:
            return read(cache_key, *args, **keywords)
        except Exception:  # each decompressor, and XLA, has errors of its own
            remove(cache_key)
            return None, None

    def write_or_remove(cache_key: str, *args: Any, **keywords: Any) -> None:
        try:
            write(cache_key, *args, **keywords)
        except OSError:  # a full disk, or a folder that is read-only
            remove(cache_key)

    vars(cache).update(
        get_executable_and_time=read_or_remove, put_executable_and_time=write_or_remove
    )
