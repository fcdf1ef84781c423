"""The option --unoptimised: most programs run once or twice, so compiling is all their cost."""

import os
from functools import partial
from unittest import mock

import jax

from vtjax.support import programs

_OFF = "jax_disable_most_optimizations"


def begin():
    flags = "--xla_cpu_parallel_codegen_split_count=1"
    if jax.__version_info__[:2] == (0, 10):
        flags += " --xla_cpu_use_fusion_emitters=false"
    os.environ.setdefault("XLA_FLAGS", flags)
    # Subprocesses read the first, and so share the programs.
    os.environ[_OFF.upper()] = "1"
    jax.config.update(_OFF, True)
    fetch = programs._fetch

    def fetch_some_optimised(folder, key, build):
        return fetch(folder, key, partial(_optimised_if_hot, key, build))

    mock.patch.object(programs, "_fetch", fetch_some_optimised).start()


def _is_hot(function, fixed, structure, *forms):
    """The chains, and a d-vine's likelihood, which selection calls thousands of times."""
    if function.__name__ == "_kernel":
        return b"vtjax.mle.vine" in programs._pickled(structure)
    return function.__name__ == "_block"


def _optimised_if_hot(key, build):
    jax.config.update(_OFF, not _is_hot(*key))
    try:
        return build()
    finally:
        jax.config.update(_OFF, True)
