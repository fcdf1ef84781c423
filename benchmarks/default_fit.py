"""The default model's fit: python -m benchmarks.default_fit [speed] [samplers] [coverage]."""

import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
import pandas as pd
from arch import arch_model

import vtjax
from benchmarks.common import closes, in_turns, markets, show
from vtjax.mle.sample import Days, Sample
from vtjax.models.table import spec_for

SP500 = vtjax.log_returns(vtjax.read_bars("example:sp500"))
LENGTH = 2000


@jax.jit(static_argnums=2)
def _draw(model: vtjax.Model, key: jax.Array, n: int) -> tuple[jax.Array, jax.Array]:
    z = vtjax.Model(model.margin, model.process).simulate(key, n)
    return model.scale.continuation(model.scale.initial_state(z.dtype), z, key)


def simulated(model: vtjax.Model, seed: int, n: int) -> Any:
    x, ranges = map(np.asarray, _draw(model, jax.random.key(seed), n))
    return pd.DataFrame({"return": x, "range": ranges}) if model.scale.uses_ranges else x


def speed() -> None:
    for label, x in ("ranges", SP500[-LENGTH:]), ("closes", closes(SP500)[-LENGTH:]):
        gjr, model = arch_model(closes(x), o=1, dist="skewt"), vtjax.fit(x).model
        short, long = (simulated(model, 0, n) for n in (LENGTH, 10 * LENGTH))
        works = {
            "fit": (lambda x=x: vtjax.fit(x).std_err, 5),
            "gjr": (lambda gjr=gjr: gjr.fit(disp="off"), 5),
            "short": (lambda x=short: vtjax.fit(x).std_err, 5),
            "long": (lambda x=long: vtjax.fit(x).std_err, 1),
        }
        times = in_turns(works, 7)
        show(f"2000 returns, {label}", times["fit"], "one GJR fit", times["gjr"])
        show(f"20,000 simulated returns, {label}", times["long"], "2000 of them", times["short"])


def samplers() -> None:
    fit = vtjax.fit(SP500[-LENGTH:])
    for sampler in "gibbs", "metropolis":
        vtjax.sample(fit, sampler=sampler, draws=25, warmup=20)
        start = time.perf_counter()
        summary = vtjax.sample(fit, sampler=sampler).summary()
        spent, least = time.perf_counter() - start, summary["ess_bulk"].min()
        print(
            f"  {sampler:11} R-hat at most {summary['r_hat'].max():.3f}, least ESS {least:.0f} in "
            f"{spent:.1f} s: {least / spent:.0f} a second"
        )


def truths(has_ranges: bool) -> dict[str, Iterator[vtjax.Model]]:
    series = [x if has_ranges else closes(x) for x in markets().values() if x.ndim == 2]

    def from_prior() -> Iterator[vtjax.Model]:
        x, rng = series[-1][-LENGTH:], np.random.default_rng(0)
        days = Days.of(closes(x), x[["range"]] if has_ranges else None)
        likelihood, mode, prior = spec_for({}).search(Sample(days)).best
        while True:
            point = rng.multivariate_normal(prior.mean, np.linalg.inv(prior.precision))
            # The prior says nothing of the margin's scale, which must suit the averages' unit.
            point[3] = mode.x[3]
            if all(
                c.lower < p < c.upper for c, p in zip(likelihood.coordinates, point, strict=True)
            ):
                yield likelihood.build(point)

    fits = [vtjax.fit(x[-LENGTH:]).model for x in series]
    return {"drawn from the prior": from_prior(), "fitted to markets": iter(fits * 10)}


def true_params(model: vtjax.Model) -> pd.Series:
    """A fit reports the margin of a day on which the averages are at their long-run level."""
    scale, (x, ranges) = model.scale, _draw(model, jax.random.key(10**6), 15 * LENGTH)
    usual = scale.initial_state(x.dtype)
    levels = np.abs(x).mean() / scale.size, ranges.mean() / (scale.size * scale.range_ratio)
    usual = usual._replace(sizes=levels[0] * usual.sizes, ranges=levels[1] * usual.ranges)
    margin = model.margin.rescale(float(np.exp(scale.log_sigma(usual))))
    return vtjax.FixedResult(vtjax.Model(margin, model.process, scale)).params


def coverage(count: int = 288) -> None:
    """How often a 95% interval holds the truth, in series of 2000 simulated returns."""
    for has_ranges in False, True:
        for label, models in truths(has_ranges).items():
            held = []
            for seed, model in zip(range(count), models, strict=False):
                truth = true_params(model)
                interval = vtjax.fit(simulated(model, seed, LENGTH)).conf_int()
                held.append((interval["lower"] < truth) & (truth < interval["upper"]))
            shares = 100 * pd.DataFrame(held).mean()
            print(f"{'Ranges' if has_ranges else 'Closes'}, truth {label}: {shares.mean():.1f}%")
            print("  " + ", ".join(f"{name} {share:.0f}" for name, share in shares.items()))


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["speed", "samplers", "coverage"]:
        {"speed": speed, "samplers": samplers, "coverage": coverage}[part]()
