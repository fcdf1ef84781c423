from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vtjax import BacktestResult
from vtjax.jobs.rolling import Schedule
from vtjax.margins import Weibull
from vtjax.page.assessment import Assessment, Backtests, Plan
from vtjax.page.grading import Grade
from vtjax.page.verdict import judge, judge_backtest
from vtjax.report.words import amount

RETURNS = np.random.default_rng(0).permutation(stats.norm.ppf(np.arange(0.5, 1000) / 1000))
# Right in the lower tail, and wrong elsewhere.
LOPSIDED = np.where(RETURNS > 0, RETURNS / 3, RETURNS)


def backtest(sd, x=RETURNS, levels=(0.95,), failures=(None,)):
    """Normal forecasts, with the standard deviation `sd`, of the returns `x`."""
    z = x / sd
    table = {"return": x, "u_pit": stats.norm.cdf(z), "v_pit": np.nan}
    table["log_score"] = stats.norm.logpdf(z) - np.log(sd)
    table |= {f"var_{level}": sd * stats.norm.ppf(level) for level in levels}
    fits = pd.DataFrame({"model": "d-vine(9), t", "failure": failures})
    return BacktestResult(pd.DataFrame(table), levels, fits, 0)


def verdict_of(result, own, theirs, level=None):
    forecasts = pd.DataFrame([{"horizon": 1, "date": 7, "level": 0.95, "var": 1.5, "es": 2.0}])
    both = Backtests(own, theirs, "GJR", Schedule(), level) if own else "Too short."
    aic = pd.DataFrame({"aic": [10.0, 20.0]}, ["gjr", "dvine"])
    return judge(Assessment(result, forecasts, aic, both, Plan([0.95], None, 50, 1000, 0)))


@pytest.mark.parametrize(
    ("result", "status", "words"),
    [
        (backtest(1), "passed", "95% VaR on 50 (50.0 expected)"),
        (backtest(1.14), "doubtful", "too seldom"),
        (backtest(1, LOPSIDED), "doubtful", "as a whole had the wrong shape"),
        (backtest(1, failures=[None, "no"]), "doubtful", "1 of its 2 fits"),
        (backtest(0.8), "failed", "ES was too low"),
        (backtest(0.7), "failed", "exceeded too often"),
        (backtest(5), "failed", "exceeded too seldom"),
        (backtest(1, np.sort(RETURNS)), "failed", "depended on the day before"),
        (backtest(2), "failed", "as a whole had the wrong shape"),
        (backtest(np.nan), "failed", "no forecast on 1,000"),
    ],
)
def test_the_backtest_in_words(result, status, words):
    finding = judge_backtest(result)
    assert finding.status == Grade(result).status == status
    assert words in finding.detail


@pytest.mark.parametrize("deciding_level", [None, 0.95])
@pytest.mark.parametrize(
    ("own", "theirs", "status"), [(1, 2, "better"), (2, 1, "worse"), (1, 1.01, "level")]
)
def test_the_winner_is_the_better_forecaster(given, own, theirs, status, deciding_level):
    verdict = verdict_of(given(), backtest(own), backtest(theirs), deciding_level)
    assert ("In sample, the model fits worse" in verdict.garch.detail) == (status != "worse")
    assert verdict.garch.status == status
    assert verdict.forecast.headline == "For the next day, the 95% VaR is 1.50 and the ES is 2.00."


def test_no_exceptions_say_nothing_of_the_es():
    detail = judge_backtest(backtest(5)).detail
    assert "ES" not in detail
    assert "foreseen" not in detail


@pytest.mark.parametrize(
    ("days", "runs"),
    [(250, 300), *(pytest.param(n, 2000, marks=pytest.mark.slow) for n in (250, 1000))],
)
def test_perfect_forecasts_pass_and_poor_ones_do_not(days, runs):
    rng, sd = np.random.default_rng(1), np.ones((days + 1, runs))
    x = rng.normal(size=(days, runs))
    for t in range(days):
        x[t] *= sd[t]
        sd[t + 1] = np.sqrt(0.02 + 0.1 * x[t] ** 2 + 0.88 * sd[t] ** 2)

    def statuses(factor, count):
        results = (backtest(factor * sd[:-1, i], x[:, i], (0.95, 0.99)) for i in range(count))
        return np.array([Grade(result).status for result in results])

    perfect = statuses(1, runs)
    print(f"{days} days, {runs} runs:", pd.Series(perfect).value_counts().to_dict())
    assert np.mean(perfect != "passed") <= 0.05
    assert np.mean(perfect == "failed") <= 0.015
    assert np.mean(statuses(0.7, 30) != "passed") >= 0.9


@pytest.mark.parametrize("failures", [["no"] + [None] * 9, [None] * 7 + ["no"] * 3])
def test_an_unsound_rival_is_not_beaten(given, failures):
    finding = verdict_of(given(), backtest(1), backtest(2, failures=failures)).garch
    assert (finding.status, finding.headline) == (
        "untested",
        "The comparison with GJR is withheld.",
    )


def test_aic_does_not_decide_where_dropped_zeros_flatter_it(given, series):
    margin, x = Weibull(1.0, 1.0, 1.0, 1.0, 0.5), series.where(series.abs() > 0.04, 0.0)
    assert verdict_of(given(margin=margin), None, None).garch.status == "worse"
    finding = verdict_of(given(margin=margin, x=x), None, None).garch
    assert finding.status == "untested"
    assert "hole at 0" in finding.detail


def test_the_verdict_names_both_models_and_the_units(given):
    verdict = verdict_of(replace(given(), scale=10), backtest(1), backtest(1))
    assert verdict.forecast.headline.endswith(
        "VaR is 1.50 and the ES is 2.00, in 10 x log-returns."
    )
    assert "a fall in price of 13.93%" in verdict.forecast.detail
    assert "d-vine(2), normal margin" in verdict.forecast.detail
    assert "a different form: d-vine(9), t margin" in verdict.backtest.detail


def test_amounts_have_no_exponent():
    values = [4.6e-5, 0.025, 2.5, 12.345, 8000.4, 0, np.nan]
    wanted = ["0.0000460", "0.0250", "2.50", "12.35", "8,000", "0.00", "not available"]
    assert list(map(amount, values)) == wanted
