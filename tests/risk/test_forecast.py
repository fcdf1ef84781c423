import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import vtjax
from tests.support import TRUTH, check_derivatives, compilations
from vtjax import DVine, InputError, Model, VTProcess
from vtjax.copulas import Frank, Gaussian
from vtjax.margins import Empirical, Normal, StudentT
from vtjax.risk.dates import following
from vtjax.risk.forecast import simulate_ahead
from vtjax.risk.losses import sample_risk
from vtjax.vtransforms import Degenerate, Linear, Power

PAST = np.array([0.5, -3.0, 2.5])


@pytest.mark.slow
def test_a_gaussian_autoregression_has_its_textbook_forecasts():
    model = Model(Normal(0.0, 2.0), VTProcess(DVine([Gaussian(0.6)]), Degenerate()))
    table = vtjax.FixedResult(model).update(PAST).forecast(3, [0.95], paths=40_000)
    steps = np.arange(1, 4)
    weights = 1.6 * 0.6 ** np.arange(3)
    z, tail = stats.norm.ppf(0.95), stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    day = 2.5 * 0.6**steps, np.sqrt(np.cumsum(weights**2))
    total = np.cumsum(day[0]), np.sqrt(np.cumsum(np.cumsum(weights) ** 2))
    for prefix, (mean, spread) in [("", day), ("cumulative_", total)]:
        for name, factor in [("var", z), ("es", tail)]:
            error = table[prefix + name] - (factor * spread - mean)
            assert np.all(np.abs(error) <= 3.5 * table[f"{prefix}{name}_se"] + 1e-6)
    expected_se = np.sqrt(0.95 * 0.05 / 40_000) / stats.norm.pdf(z) * day[1]
    assert_allclose(table["var_se"][1:], expected_se[1:], rtol=0.3)
    assert_allclose(table["volatility"], day[1], rtol=0.015)


@pytest.mark.parametrize("vtransform", [Linear(0.3), Power(0.3, 1.6, 0.8)], ids=lambda vt: vt.name)
@pytest.mark.slow
def test_gvt_forecasts_agree_with_simulation(vtransform):
    model = Model(Normal(0.1, 2.0), VTProcess(DVine([Frank(3.0)]), vtransform, Frank(-3.0)))
    ahead, levels = model.predict(PAST), np.array([0.5, 0.99])
    keys = jax.random.split(jax.random.key(0), 200_000)
    draws = np.asarray(jax.vmap(lambda key: model.simulate(key, 1, PAST))(keys))[:, 0]
    exact = {"var": ahead.value_at_risk(levels), "es": ahead.expected_shortfall(levels)}
    for i, level in enumerate(levels):
        simulated = sample_risk(draws, level)
        for name, values in exact.items():
            assert abs(values[i] - simulated[name]) < 3.5 * simulated[f"{name}_se"]
    lower, upper = ahead.vivar(0.9)
    assert np.mean((lower < draws) & (draws < upper)) == pytest.approx(0.9, abs=0.003)


@pytest.mark.slow
def test_the_predictive_updates_inverts_and_differentiates():
    ahead = TRUTH.predict(PAST[:2]).update(PAST[2])
    assert_allclose(ahead.log_prob(1.0), TRUTH.pointwise_log_prob(np.append(PAST, 1.0))[-1])
    assert_allclose(ahead.cdf(ahead.quantile(np.array([1e-9, 0.7]))), [1e-9, 0.7])
    check_derivatives(
        lambda both: both[0].predict(both[1]).expected_shortfall(0.99), (TRUTH, PAST), hessian=False
    )


def test_other_levels_and_days_compile_nothing(fitted):
    fitted.forecast()
    with compilations() as seen:
        fitted.forecast(levels=[0.9, 0.95, 0.975, 0.999])
        fitted.risk([0.99])
    assert seen == []


def test_heavy_tails_give_exact_moments_or_infinity():
    def white_noise(df):
        return Model(StudentT(df, 0.0, 1.0), DVine([])).predict()

    q = stats.t.ppf(0.99, 2.5)
    shortfall = (2.5 + q**2) / 1.5 * stats.t.pdf(q, 2.5) / 0.01
    assert_allclose(white_noise(2.5).expected_shortfall(0.99), shortfall, rtol=1e-7)
    assert_allclose(white_noise(2.5).volatility(), stats.t.std(2.5), rtol=1e-7)
    assert white_noise(1.9).volatility() == np.inf
    assert white_noise(1.0).expected_shortfall(0.99) == np.inf


def test_in_sample_rows_are_the_forecasts_for_their_dates(fitted):
    table = fitted.risk()
    assert table.index.equals(fitted.data.index)
    assert table["log_score"].sum() == pytest.approx(fitted.loglikelihood)
    assert ((table["return"] < -table["var_0.95"]) == (table["u_pit"] < 0.05)).all()
    inside = table["return"].between(table["vivar_lower_0.95"], table["vivar_upper_0.95"])
    assert (inside == (table["v_pit"] < 0.95)).all()
    assert (table["return"] / fitted.conditional_volatility).std() == pytest.approx(1, abs=0.05)
    row = fitted.update(fitted.data[:300]).forecast().iloc[1]
    assert row["date"] == table.index[300]
    wanted = table.iloc[300][["var_0.99", "es_0.99", "volatility"]]
    assert_allclose(row[["var", "es", "volatility"]].astype(float), wanted)


def test_simulation_is_seeded_and_starts_from_the_data(fitted):
    first, again, other = (simulate_ahead(fitted, 3, 9000, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert len(np.unique([first, other])) == 2 * first.size
    assert first[0].std() == pytest.approx(fitted.forecast()["volatility"][0], rel=0.03)


@pytest.mark.parametrize("empirical", [False, True])
def test_a_return_far_outside_the_data_gets_a_finite_score_and_a_sane_forecast(fitted, empirical):
    margin = Empirical.from_data(fitted.data) if empirical else fitted.model.margin
    calm = vtjax.FixedResult(Model(margin, fitted.model.process)).update(fitted.data)
    with pytest.warns(vtjax.DataWarning, match="split"):
        crashed = calm.update(pd.Series([-200.0], [pd.Timestamp("2021-12-01")]))
    assert np.isfinite(crashed.risk().to_numpy()).all()
    assert crashed.risk()["log_score"].iloc[0] == pytest.approx(
        float(margin.log_prob(fitted.data.iloc[0]))
    )
    assert calm.forecast()["var"][1] < crashed.forecast()["var"][1] < 400


def test_update_joins_by_date_and_guards_the_units(fitted):
    later = pd.Series([1.0, 0.0], pd.to_datetime(["2021-12-01", "2021-12-02"]))
    assert len(fitted.update(later).data) == 501
    assert fitted.update(later).forecast()["date"][0] == pd.Timestamp("2021-12-03")
    with pytest.raises(InputError, match=r"0\.01 times the size"):
        fitted.update(fitted.data / 100)
    with pytest.raises(InputError, match="need them too"):
        fitted.update([1.0])
    with pytest.raises(InputError, match="holds no returns"):
        vtjax.FixedResult(TRUTH).forecast()
    with pytest.raises(InputError, match="needs at least 10,000 paths"):
        fitted.forecast(2, [0.999], paths=500)


@pytest.mark.parametrize("frequency", ["B", "D", "h", "W-FRI", "ME", "MS", "QE"])
def test_forecast_dates_continue_the_calendar(frequency):
    dates = pd.date_range("2020-01-01", periods=107, freq=frequency)
    assert list(following(dates[:100], 7)) == list(dates[100:])
