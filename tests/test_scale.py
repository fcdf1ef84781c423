"""The moving scale in the pure core, against a plain loop."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import vtjax
from tests.support import TRUTH
from vtjax import DVine, InputError, Model, MovingScale
from vtjax.margins import Normal

SCALE = MovingScale(
    [0.1, 0.2],
    [0.3, 0.25],
    falls=[0.5],
    rises=[-0.2],
    slopes=[0.1],
    decays=(0.5, 0.9),
    size=0.8,
    range_ratio=1.9,
    regressors=["vix"],
    carry=[0.7],
)
MODEL = Model(TRUTH.margin, TRUTH.process, SCALE)
rng = np.random.default_rng(0)
X = rng.standard_t(4, 60)
RANGES, VIX = np.abs(X) + rng.exponential(0.7, 60), rng.normal(size=60)
X[[7, 8]], RANGES[[8, 20, 21]], RANGES[30], VIX[[12, 13]] = 0, np.nan, 500, np.nan
GIVEN = {"ranges": RANGES, "regressors": VIX}


def by_loop():
    """sigma on each day and on the next, as docs/mathematics.md defines it."""
    decays, sizes, ranges, signed, vix, found = np.array([0.5, 0.9]), *np.ones((2, 2)), 0, 0, []

    def g(a):
        return np.log((a + 0.25) / (a + 30) * 31 / 1.25) / 0.85

    for x, r, v in zip([*X / 0.8, 0], [*RANGES / 0.8, 0], [*VIX, 0], strict=True):
        trend = signed / (sizes[1] + 0.02)
        lean = -0.5 * trend if trend < 0 else -0.2 * trend
        found.append(g(sizes) @ [0.1, 0.2] + g(ranges) @ [0.3, 0.25] + lean + 0.1 * vix)
        vix = 0.7 * vix if np.isnan(v) else v
        if x != 0 or r > 0:
            usual = 0.9 * sizes.mean()
            r = abs(x) + (usual if np.isnan(r) else min(r - abs(x), 6 * usual))
            sizes, ranges = (
                decays * a + (1 - decays) * m for a, m in [(sizes, abs(x)), (ranges, r / 1.9)]
            )
            signed = 0.9 * signed + 0.1 * x
    return np.exp(found)


SIGMA = by_loop()


def test_the_density_is_that_of_the_unscaled_returns():
    assert_allclose(MODEL.sigma(X, **GIVEN), SIGMA[:-1])
    wanted = TRUTH.pointwise_log_prob(X / SIGMA[:-1]) - np.log(SIGMA[:-1])
    assert_allclose(MODEL.pointwise_log_prob(X, **GIVEN), wanted)


def test_nothing_of_a_day_reaches_its_own_scale():
    day = np.arange(60) == 40
    for x, ranges, vix in (X + day, RANGES, VIX), (X, RANGES + day, VIX), (X, RANGES, VIX + day):
        changed = MODEL.sigma(x, ranges=ranges, regressors=vix) != MODEL.sigma(X, **GIVEN)
        assert np.argmax(changed) == 41


@pytest.mark.slow
def test_prediction_and_streaming_follow_the_filter():
    law = MODEL.predict(X[:50], ranges=RANGES[:50], regressors=VIX[:50])
    terms, pits = MODEL.pointwise_log_prob(X, **GIVEN), MODEL.pit(X, **GIVEN)
    for t in range(50, 60):
        assert_allclose([law.log_prob(X[t]), law.cdf(X[t])], [terms[t], pits[t]])
        law = law.update(X[t], ranges=RANGES[t], regressors=VIX[t])
    plain = TRUTH.predict(X / SIGMA[:-1])
    for name in "value_at_risk", "expected_shortfall", "vivar":
        wanted = SIGMA[-1] * np.array(getattr(plain, name)(0.99))
        assert_allclose(getattr(law, name)(0.99), wanted)
    assert_allclose(law.volatility(), SIGMA[-1] * plain.volatility())


@pytest.mark.slow
def test_a_simulated_series_has_uniform_pits_under_its_distribution():
    model = Model(TRUTH.margin, TRUTH.process, MovingScale([0.4, 0.5], size=1.6))
    law = vtjax.SeriesDistribution(model, 3000, batch_shape=(2,))
    x = law.sample(jax.random.key(0))
    assert stats.kstest(model.pit(x[1]), "uniform").pvalue > 0.01
    assert_allclose(law.log_prob(x)[1], model.log_prob(x[1]))
    assert np.ptp(np.log(model.sigma(x[1]))) > 1


def test_a_halt_leaves_the_scale_and_no_path_explodes():
    model = Model(Normal(0.0, 1.0), DVine([]), MovingScale([1.0, 1.0], size=0.5))
    sigma = model.sigma(np.r_[X[:7], np.zeros(53)])
    assert_array_equal(sigma[7:], sigma[7])
    assert np.abs(model.simulate(jax.random.key(0), 2000)).max() < 1e6


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: MovingScale([0.9]), "needs 2 weights"),
        (lambda: MovingScale([0.9], decays=[1.0]), r"must lie in \[0, 1\)"),
        (lambda: MovingScale([0.4, 0.5], slopes=[1.0]), "needs 0 slopes"),
        (lambda: Model(TRUTH.margin, TRUTH.process, 2.0), "must be a MovingScale"),
        (lambda: MODEL.log_prob(X), "needs the regressors vix"),
        (lambda: MODEL.log_prob(X, ranges=RANGES[1:], regressors=VIX), "ranges have shape"),
        (lambda: TRUTH.log_prob(X, ranges=RANGES), "does not use ranges"),
    ],
)
def test_slips_are_named(slip, message):
    with pytest.raises(InputError, match=message):
        slip()
