"""From draws of the coordinates to tables of parameters in the units of the data."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array, lax

from vtjax.bayes.chains import Draws
from vtjax.bayes.target import Observed
from vtjax.parameters import to_vector
from vtjax.processes.dvine import Vine
from vtjax.processes.vt import volatility_of
from vtjax.support.module import filled
from vtjax.support.programs import program


def tabulate(draws: Draws, observed: Observed, scale: float) -> tuple[pd.DataFrame, np.ndarray]:
    """The named parameters, the taus and delta; and each draw's model as a vector."""
    x, k = draws.x.reshape(draws.k.size, -1), draws.k.ravel()
    columns, vectors = jax.device_get(_named(observed, scale, x, k))
    table = {name: columns[name] for name in observed.layout.names}
    table |= {f"lag{i}.tau": tau for i, tau in enumerate(columns["tau"].T, 1)}
    table |= {name: columns[name] for name in ("signs.tau", "delta") if name in columns}
    return by_chain(table, draws.k.shape), vectors


def by_chain(columns: dict[str, np.ndarray], shape: tuple[int, ...]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([range(size) for size in shape], names=["chain", "draw"])
    return pd.DataFrame(columns, index, dtype=float)


@program
def _named(observed: Observed, scale: Array, x: Array, k: Array) -> tuple[dict[str, Array], Array]:
    layout = observed.layout

    def one(draw: tuple[Array, Array]) -> tuple[dict[str, Array], Array]:
        x, delta = draw[0], observed.delta(*draw)
        named = layout.parameters(x, scale, delta) | {"tau": jnp.zeros(0)}
        model = layout.model(x, scale, delta)
        if (vine := volatility_of(model.process)) is not model.process:
            named["delta"] = delta
        if isinstance(vine, Vine):
            named["tau"] = vine.tau()
        for name, _, copula, i in layout.design.own_pairs(layout.first):
            if name == "signs":
                named["signs.tau"] = filled(copula, x[i:]).tau()
        return named, to_vector(model if layout.family else model.process)

    return lax.map(one, (x, k))
