import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from scipy.integrate import cumulative_trapezoid
from scipy.stats import kstest, norm

import vtjax
from vtjax.bayes.diagnostics import ess_bulk, pareto_smoothed, rhat
from vtjax.cli import main


def next_density(draws, last, x):
    """Of the return after `last`, at `x`, with a row for each draw."""
    names = ["margin.loc", "margin.scale", "lag1.theta", "delta"]
    loc, scale, theta, delta = draws[names].to_numpy().T[..., None]
    law = norm(loc, scale)
    a, b = (np.minimum(law.cdf(y) / delta, law.sf(y) / (1 - delta)) for y in (last, x))
    copula = (1 + theta) * (a * b) ** (-1 - theta) * (a**-theta + b**-theta - 1) ** (-2 - 1 / theta)
    return law.pdf(x) * copula


@pytest.fixture(scope="module")
def exported(posterior):
    return posterior.to_arviz()


def test_groups(exported, posterior, returns):
    assert exported.posterior["tau"].sel(lag=1).shape == (4, 1000)
    assert exported.sample_stats["diverging"].dtype == bool
    assert list(exported.observed_data["time"].values) == list(returns.index)
    expected = np.log(next_density(posterior.draws, *returns.iloc[-2:]))
    np.testing.assert_allclose(exported.log_likelihood["x"][..., -1], expected.reshape(4, -1))
    replicas = exported.posterior_predictive["x"]
    assert replicas.shape == (4, 1000, 150)
    x = np.linspace(-18, 18, 2001)
    density = next_density(posterior.draws.iloc[::40], returns.iloc[-2], x).mean(axis=0)
    cdf = cumulative_trapezoid(density, x, initial=0)
    assert kstest(np.interp(replicas[..., -1].values.ravel(), x, cdf), "uniform").pvalue > 0.001
    whole = posterior.to_arviz(predictive=25).posterior_predictive["x"]
    assert whole.shape == (4, 25, 150)
    assert float(whole.std()) == pytest.approx(returns.std(), rel=0.1)


@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")  # inside ArviZ 1.x
def test_loo_pit_is_near_the_fit_s(az, exported, fit):
    found = az.loo_pit(exported, y="x") if az.__version__ < "1" else az.loo_pit(exported)["x"]
    assert np.abs(np.asarray(found) - fit.risk()["u_pit"].to_numpy()).mean() < 0.025


def test_a_saved_posterior_opens_whole_and_follows_new_returns(posterior, returns, tmp_path):
    posterior.save(path := tmp_path / "p.json")
    for loaded in vtjax.load(path), vtjax.Posterior.load(path):
        pd.testing.assert_frame_equal(loaded.summary(), posterior.summary())
        pd.testing.assert_frame_equal(loaded.fulcrum, posterior.fulcrum)
    day = returns.index[-1] + pd.offsets.BDay()
    row = loaded.update(pd.Series([-5.0], [day])).forecast(levels=[0.95]).iloc[0]
    x = np.linspace(-18, 18, 6001)
    density = next_density(posterior.draws.iloc[::10], -5.0, x).mean(axis=0)
    var = -np.interp(0.05, cumulative_trapezoid(density, x, initial=0), x)
    assert (row["date"], row["var"]) == (day + pd.offsets.BDay(), pytest.approx(var, rel=1e-4))

    posterior.fit.save(tmp_path / "m.json")
    with pytest.raises(vtjax.InputError, match="holds a model, and this needs a posterior"):
        vtjax.Posterior.load(tmp_path / "m.json")
    content = json.loads(path.read_text())
    content["vectors"]["lag1.theta"].pop()
    path.write_text(json.dumps(content))
    with pytest.raises(vtjax.InputError, match="damaged"):
        vtjax.load(path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vtjax.ConvergenceWarning", "ignore::vtjax.DataWarning")
def test_the_default_model_s_summary_is_short_and_its_missing_grid_explained(returns):
    found = vtjax.sample(returns, sampler="laplace", draws=50)
    assert list(found.summary().index) == list(found.params.index)
    assert "lag5.tau" in found.summary(all_lags=True).index
    assert found.fulcrum.empty
    assert "no grid of fulcrums" in repr(found.fulcrum)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # ArviZ 0.23 under pandas 3.1
def test_arviz_reads_it(az, exported, posterior, fit):
    ours, theirs = posterior.summary().loc[fit.params.index], az.summary(exported, round_to=6)
    for name, tolerance in {"mean": 1e-4, "r_hat": 1e-4, "ess_bulk": 0.05}.items():
        np.testing.assert_allclose(ours[name], theirs.loc[ours.index, name], rtol=tolerance)
    loo = az.loo(exported)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(
        -fit.aic / 2, abs=2
    )
    worse = exported.copy()
    worse.log_likelihood["x"] = worse.log_likelihood["x"] * 1.1
    assert list(az.compare({"worse": worse, "better": exported}).index) == ["better", "worse"]


def test_netcdf(az, exported, tmp_path):
    exported.to_netcdf(tmp_path / "draws.nc")
    with az.rc_context({"data.load": "eager"} if az.__version__ < "1" else {}):
        loaded = az.from_netcdf(tmp_path / "draws.nc")
    np.testing.assert_array_equal(loaded.posterior["tau"], exported.posterior["tau"])


def test_diagnostics_on_known_cases():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(4, 5000))
    assert ess_bulk(noise[:, 1:] + noise[:, :-1]) == pytest.approx(10_000, rel=0.1)
    assert rhat(noise) < 1.002 < 1.05 < rhat(noise * [[1], [1], [1], [3]])
    for shape in (0.2, 0.9):
        weights, found = pareto_smoothed(-shape * np.log(rng.uniform(size=200_000)))
        assert (weights.sum(), found) == pytest.approx((1, shape), abs=0.12)


@pytest.mark.slow
def test_forecast_is_the_mixture_over_draws(posterior, fit, returns):
    table = posterior.forecast(2, paths=1000)
    plain = ["horizon", "date", "level", "var", "es", "var_se", "cumulative_es", "vivar_lower"]
    assert set(plain) < set(table)
    assert table["date"].iloc[0] == returns.index[-1] + pd.offsets.BDay()
    x = np.linspace(-18, 18, 6001)
    densities = next_density(posterior.draws.iloc[::10], returns.iloc[-1], x)
    cdfs = cumulative_trapezoid(densities, x, initial=0)
    partial_means = cumulative_trapezoid(x * densities.mean(axis=0), x, initial=0)
    for row in table[table["horizon"] == 1].itertuples():
        var = -np.interp(1 - row.level, cdfs.mean(axis=0), x)
        es = -np.interp(-var, x, partial_means) / (1 - row.level)
        each = [-np.interp(1 - row.level, cdf, x) for cdf in cdfs]
        assert (row.var, row.es) == pytest.approx((var, es), rel=1e-4)
        ends = np.quantile(each, [0.025, 0.975])
        assert (row.var_lower, row.var_upper) == pytest.approx(ends, rel=0.01)
        assert row.volatility == pytest.approx(
            np.sqrt(np.cov(x, aweights=densities.mean(0), ddof=0)), rel=1e-3
        )

    # With one weak lag, day 2 is close to the margin, whose quantiles are known for each draw.
    later = table[table["horizon"] == 2].iloc[0]
    each = -norm.ppf(0.05, posterior.draws["margin.loc"], posterior.draws["margin.scale"])
    assert later["var"] == pytest.approx(each.mean(), rel=0.04)
    ends = np.quantile(each, [0.025, 0.975])
    assert list(later[["var_lower", "var_upper"]]) == pytest.approx(ends, rel=0.06)


def test_plot(posterior):
    plt.switch_backend("agg")
    figure = posterior.plot()
    fulcrum, taus = figure.axes
    areas = [bar.get_height() * bar.get_width() for bar in fulcrum.patches]
    assert areas == pytest.approx(list(posterior.fulcrum["probability"]))
    assert taus.lines[-1].get_ydata() == pytest.approx(posterior.draws["lag1.tau"].median())
    plt.close(figure)


@pytest.mark.slow
def test_command(returns, posterior, tmp_path, capsys):
    def run(*more):
        model = ["--margin", "normal", "--pairs", "clayton180", "--fulcrum", "0.2,0.4,0.5,0.6,0.8"]
        with pytest.raises(SystemExit) as ending:
            main(["sample", str(tmp_path / "x.csv"), "--returns", *model, *map(str, more)])
        return ending.value.code, *capsys.readouterr()

    returns.to_csv(tmp_path / "x.csv", header=["return"], index_label="Date")
    saved = str(tmp_path / "p.json")
    status, out, _ = run("--json", "--out", tmp_path / "draws.csv", "--save", saved)
    found = json.loads(out)
    assert (status, found["divergences"]) == (0, 0)
    assert found["max_rhat"] <= 1.01
    assert found["min_ess_bulk"] >= 400
    means = {name: row["mean"] for name, row in found["params"].items()}
    assert means == pytest.approx(posterior.params.to_dict(), abs=0.02)
    assert found["fulcrum"]["grid"] == pytest.approx([0.2, 0.4, 0.5, 0.6, 0.8], abs=0.01)
    assert sum(found["fulcrum"]["probability"]) == pytest.approx(1)
    assert len(pd.read_csv(tmp_path / "draws.csv")) == 4000
    with pytest.raises(SystemExit):
        main(["forecast", str(tmp_path / "x.csv"), "--returns", "--load", saved, "--json"])
    rows = json.loads(capsys.readouterr().out)["forecasts"]
    assert [row["var"] for row in rows] == pytest.approx(list(vtjax.load(saved).forecast()["var"]))
    assert "Pareto k" in run("--sampler", "laplace")[1]
    status, out, err = run("--chains", 0)
    assert (status, out) == (2, "")
    assert "chains must be" in err


def test_only_a_fit_can_be_sampled(fit):
    with pytest.raises(vtjax.InputError, match="not fitted"):
        vtjax.sample(vtjax.FixedResult(fit.model))
