import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox

from vtjax.risk.finite_sample import tail_tests
from vtjax.risk.losses import fz0_loss
from vtjax.risk.statistics import diebold_mariano, dq_test, pit_tests, traffic_light, var_tests


def test_var_tests_agree_with_scipy_and_the_paper():
    pit = np.random.default_rng(0).permutation(np.r_[np.full(44, 0.02), np.full(700, 0.5)])
    hits = pit < 0.05
    found = var_tests(hits, pit, 0.95)
    assert found["p_binomial"] == pytest.approx(0.25, abs=0.005)
    coverage = stats.power_divergence([44, 700], [37.2, 706.8], lambda_=0)
    table = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    clustering = stats.chi2_contingency(table, correction=False, lambda_=0)
    assert found["p_kupiec"] == pytest.approx(coverage.pvalue)
    assert found["p_independence"] == pytest.approx(clustering.pvalue)
    assert found["p_christoffersen"] == pytest.approx(stats.chi2.sf(coverage[0] + clustering[0], 2))


def test_the_basel_zones():
    zones = [traffic_light(count, 250, 0.01) for count in (0, 4, 5, 9, 10)]
    assert zones == ["green", "green", "yellow", "yellow", "red"]


@pytest.mark.parametrize("hit", [False, True])
def test_no_exceptions_and_nothing_else(hit):
    found = var_tests(np.full(250, hit), np.full(250, 0.001 if hit else 0.5), 0.99)
    assert found["p_kupiec"] == pytest.approx(
        stats.chi2.sf(-500 * np.log(0.01 if hit else 0.99), 1)
    )
    assert found["p_independence"] == 1
    assert all(0 <= value <= 1 for name, value in found.items() if name.startswith("p_"))


def test_the_es_test_has_its_size_and_sees_a_deep_tail():
    pits = np.random.default_rng(1).uniform(size=(400, 2000))
    rejections = np.mean([var_tests(pit < 0.05, pit, 0.95)["p_es"] < 0.1 for pit in pits])
    assert rejections == pytest.approx(0.1, abs=0.04)
    deep = np.where(pits[0] < 0.05, pits[0] / 10, pits[0])
    assert var_tests(deep < 0.05, deep, 0.95)["p_es"] < 1e-4


def test_a_hundred_thousand_days():
    pit = np.random.default_rng(2).uniform(size=100_000)
    above = pit >= np.median(pit)
    z = (1 + np.sum(above[1:] != above[:-1]) - 50_001) / np.sqrt(50_000 * 49_999 / 99_999)
    assert pit_tests(pit)["runs"] == pytest.approx(2 * stats.norm.sf(abs(z)))
    assert var_tests(pit < 0.01, pit, 0.99)["p_christoffersen"] > 0.01
    short = pit[:500]
    assert pit_tests(short)["ljung_box"] == pytest.approx(acorr_ljungbox(short, [10]).iloc[0, 1])


def test_diebold_mariano_agrees_with_a_hac_regression():
    advantages = np.convolve(np.random.default_rng(3).normal(0.05, size=1002), [1, 1, 1], "valid")
    fit = OLS(advantages, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert diebold_mariano(advantages).pval == pytest.approx(fit.pvalues[0])


def test_the_dynamic_quantile_test_agrees_with_a_regression():
    rng = np.random.default_rng(4)
    hits, var = rng.uniform(size=800) < 0.05, rng.lognormal(size=800)
    columns = np.c_[np.ones(796), np.transpose([hits[4 - k : -k] for k in range(1, 5)]), var[4:]]
    for given, count in (var, 6), (1e-6 * var, 6), (np.full(800, 2.0), 5):
        fitted = OLS(hits[4:] - 0.05, columns[:, :count]).fit().fittedvalues
        wanted = stats.chi2.sf(fitted @ fitted / (0.05 * 0.95), count)
        assert dq_test(hits, given, 0.95) == pytest.approx(wanted)
    assert dq_test(var < np.quantile(var, 0.05), var, 0.95) < 0.01
    assert np.isnan(dq_test(hits[:5], var[:5], 0.95))


def test_the_fz0_loss_is_least_at_the_true_var_and_es():
    x, var = stats.norm.ppf(np.arange(0.5, 20_000) / 20_000), stats.norm.ppf(0.95)
    es = stats.norm.pdf(var) / 0.05

    def mean(var, es):
        return fz0_loss(pd.DataFrame({"return": x, "var_0.95": var, "es_0.95": es}), 0.95).mean()

    assert mean(var, es) == pytest.approx(np.log(es), abs=1e-4)
    for a, b in (1.05, 1), (0.95, 1), (1, 1.05), (1, 0.95):
        assert mean(a * var, b * es) > mean(var, es)
    assert np.isnan(mean(-2.0, -1.0))


def test_finite_sample_p_values_hold_with_few_exceptions():
    rng = np.random.default_rng(5)
    var, pits = rng.lognormal(0, 0.3, 250), rng.uniform(size=(500, 250))
    p = pd.DataFrame([tail_tests(pit < 0.01, pit, var, 0.99) for pit in pits])
    assert ((p < 0.01).mean() <= 0.02).all()
    assert np.mean([dq_test(pit < 0.01, var, 0.99) < 0.01 for pit in pits]) > 0.04
