"""A posterior as JSON values. docs/saved-format.md describes them."""

from typing import Any

import numpy as np
import pandas as pd

from vtjax.bayes.naming import by_chain
from vtjax.bayes.record import GRID_COLUMNS, Sampled
from vtjax.mle.records import Fitted
from vtjax.parameters import names_of
from vtjax.results.saved import decode, encode
from vtjax.results.saved_series import encode_numbers


def encode_posterior(posterior: Sampled) -> dict[str, Any]:
    def columns(table: Any) -> dict[str, Any]:
        return {name: encode_numbers(np.ravel(values)) for name, values in table.items()}

    return {
        "fit": encode(posterior.fit),
        "seen": encode(posterior.seen),
        "sampler": posterior.sampler,
        "pareto_k": posterior.pareto_k and encode_numbers(np.array([posterior.pareto_k]))[0],
        "shape": posterior.shape,
        "draws": columns(posterior.draws),
        "stats": columns(posterior.stats),
        "grid": columns(posterior.grid),
        "vectors": columns(pd.DataFrame(posterior.vectors, columns=names_of(posterior.seen.model))),
    }


def decode_posterior(content: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Sampled`."""
    fit, seen = decode(content["fit"]), decode(content["seen"])
    shape, pareto_k = tuple(map(int, content["shape"])), content["pareto_k"]
    vectors = np.array([content["vectors"][name] for name in names_of(seen.model)], float).T
    if not isinstance(fit, Fitted) or len(shape) != 2 or len(vectors) != shape[0] * shape[1]:
        raise ValueError("its draws do not match its fit")
    draws = by_chain({k: np.array(v, float) for k, v in content["draws"].items()}, shape)
    if not np.isfinite(vectors).all() or draws[seen.params.index].isna().any(axis=None):
        raise ValueError("some of its draws are not numbers")
    stats = {
        name: np.array(values, float if str in map(type, values) else None).reshape(shape)
        for name, values in content["stats"].items()
    }
    return {
        "fit": fit,
        "seen": seen,
        "sampler": str(content["sampler"]),
        "pareto_k": None if pareto_k is None else float(pareto_k),
        "draws": draws,
        "stats": stats,
        "grid": pd.DataFrame({name: content["grid"][name] for name in GRID_COLUMNS}, dtype=float),
        "vectors": vectors,
    }
