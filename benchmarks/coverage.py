"""How often 95% intervals hold the truth: python -m benchmarks.coverage [PART ...].

The parts are errors, bootstrap and fulcrum. Each series is simulated from the model that is fitted.
"""

import sys
import time
import warnings
from typing import Any

import jax
import numpy as np
import pandas as pd

import vtjax
from benchmarks.common import markdown
from vtjax import ARMA, ArmaDVine, CrossDVine, DVine, Model, VTProcess
from vtjax.copulas import Clayton, Frank, Gumbel
from vtjax.margins import JohnsonSU
from vtjax.vtransforms import Linear

N, MARGIN = 1000, JohnsonSU(0.1, 1.3, 0.1, 1.0)
VINE = DVine([Gumbel(1.25), Clayton(0.3, rotation=180), Frank(0.8)])
PAIRS, DECAY = {"pairs": ["gumbel", "clayton180", "frank"]}, ([0.9], [-0.7])
LONG = {"families": ["clayton180"], "order": 20}
# For each model: the true process, and the options that fit its form.
MODELS: dict[str, tuple[Any, dict[str, Any]]] = {
    "dvine": (VINE, PAIRS),
    "arma": (ARMA(*DECAY), {"arma": (1, 1)}),
    "arma-dvine": (ArmaDVine("clayton180", *DECAY, order=20), LONG),
    "cross-dvine": (
        CrossDVine("clayton180", *DECAY, order=20, delta_past=0.6, delta_present=0.5),
        LONG,
    ),
}
METHODS = {
    "joint": {"margin": "johnsonsu"},
    "ifm": {"margin": "johnsonsu", "method": "ifm"},
    "ranks": {"margin": "empirical"},
    "sequential": {"margin": "johnsonsu", "method": "sequential"},
    "tau": {"margin": "johnsonsu", "method": "tau"},
}


def held(name: str, method: str, count: int, **interval: Any) -> dict[str, str]:
    process, options = MODELS[name]
    if name != "cross-dvine":
        process, options = (
            VTProcess(process, Linear(float(MARGIN.cdf(0.0)))),
            options | {"fulcrum": "zero"},
        )
    truth, hits = vtjax.FixedResult(Model(MARGIN, process)), []
    for x in truth.simulate(N, paths=count, seed=1).T:
        ends = vtjax.fit(x, model=name, **options, **METHODS[method]).conf_int(**interval)
        true = truth.params[ends.index]
        hits.append(
            ((ends["lower"] <= true) & (true <= ends["upper"])).where(ends["lower"].notna())
        )
    table = pd.DataFrame(hits, dtype=float)
    shares = 100 * table.mean()
    return {
        "method": method,
        "series": str(count),
        "all": f"{shares.mean():.1f}",
        "least": f"{shares.min():.1f} (`{shares.idxmin()}`)",
        "most": f"{shares.max():.1f}",
        "no interval": f"{100 * table.isna().mean(axis=None):.1f}",
    }


def errors(count: int = 300) -> None:
    cases = [
        (name, method) for name in MODELS for method in list(METHODS)[: 5 if name == "dvine" else 3]
    ]
    rows = [held(name, method, count) for name, method in cases]
    print(markdown(pd.DataFrame(rows, [name for name, _ in cases])))


def bootstrap(count: int = 60) -> None:
    print(markdown(pd.DataFrame([held("dvine", "joint", count, bootstrap=100)], ["dvine"])))


def fulcrum(count: int = 200, sampled: int = 50) -> None:
    """The true delta is uniform from 0.3 to 0.7, and there are 3000 returns."""
    for method in "joint", "ranks":
        hits, widths, start = {"fit": [], "sample": []}, [], time.perf_counter()
        for seed, delta in enumerate(np.random.default_rng(0).uniform(0.3, 0.7, count)):
            truth = vtjax.FixedResult(Model(MARGIN, VTProcess(VINE, Linear(delta))))
            fit = vtjax.fit(
                truth.simulate(3000, seed=seed), model="dvine", **PAIRS, **METHODS[method]
            )
            lower, upper = fit.fulcrum_interval()
            hits["fit"].append(lower <= delta <= upper)
            if seed < sampled:
                row = vtjax.sample(fit, chains=1, warmup=100, draws=300).summary().loc["delta"]
                hits["sample"].append(row["lower"] <= delta <= row["upper"])
                widths.append(row["upper"] - row["lower"])
        counts = ", ".join(f"{name} {sum(found)} of {len(found)}" for name, found in hits.items())
        print(f"{method}: {counts}; the posterior's median width is {np.median(widths):.3f}")
        print(f"  in {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["errors", "bootstrap", "fulcrum"]:
        {"errors": errors, "bootstrap": bootstrap, "fulcrum": fulcrum}[part]()
