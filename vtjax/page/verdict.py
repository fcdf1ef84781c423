"""An assessment in plain words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from vtjax.io.beside import RANGE
from vtjax.io.places import format_label
from vtjax.mle.records import columns_of
from vtjax.page.assessment import Assessment, Backtests
from vtjax.page.grading import DOUBT, Grade
from vtjax.report.canvas import percent
from vtjax.report.subjects import data_of
from vtjax.report.words import (
    amount,
    held,
    listed,
    meaning,
    meaning_in_money,
    money,
    p_value,
    units,
)
from vtjax.results.backtest import BacktestResult
from vtjax.risk.garch import BASELINES
from vtjax.risk.statistics import shortfall
from vtjax.risk.zeros import explanation

_HEADLINES = {
    "passed": "The backtest passed.",
    "doubtful": "The backtest leaves doubts.",
    "failed": "The backtest failed.",
}
_OF_THE_RIVAL = {
    "passed": "passed its own backtest",
    "doubtful": "left doubts in its own backtest",
    "failed": "failed its own backtest",
}
_OF_THE_WHOLE = {
    "ks": "the forecast distribution as a whole had the wrong shape",
    "runs": "returns fell on one side of the forecast median in runs too long or too short",
    "ljung_box": "the forecast errors were correlated with those of earlier days",
}


class Finding(NamedTuple):
    """`status` is one word, for programs."""

    status: str
    headline: str
    detail: str


class Verdict(NamedTuple):
    forecast: Finding
    backtest: Finding
    garch: Finding


def judge(assessment: Assessment) -> Verdict:
    backtests, by_aic = assessment.backtests, _by_aic(assessment)
    if isinstance(backtests, str):
        untested = Finding("untested", "The model was not backtested.", backtests)
        return Verdict(_forecast(assessment), untested, by_aic)
    own, rival = judge_backtest(backtests.own), _against_baseline(backtests)
    own = own._replace(detail=f"{own.detail} {_what_was_tested(assessment, backtests)}")
    if "untested" not in (by_aic.status, rival.status) and by_aic.status != rival.status:
        rival = rival._replace(detail=f"{rival.detail} {by_aic.headline}")
    if columns := columns_of(assessment.result.model):
        extra = listed(["the highs and lows" if name == RANGE else name for name in columns])
        rival = rival._replace(
            detail=f"{rival.detail} The model also sees {extra}; the rival does not."
        )
    return Verdict(_forecast(assessment), own, rival)


def judge_backtest(result: BacktestResult) -> Finding:
    grade = Grade(result)
    if grade.missing:
        detail = f"The model gave no forecast on {grade.missing:,} of {result.nobs:,} days."
        return Finding("failed", _HEADLINES["failed"], detail)
    counts = [
        f"the {percent(level)} VaR on {row['exceptions']:,} ({row['expected']:,.1f} expected)"
        for level, row in zip(result.levels, result.var_tests.to_dict("records"), strict=True)
    ]
    detail = f"In the last {result.nobs:,} days, losses exceeded {listed(counts)}. "
    if faults := [f"{words} ({p_value(p)})" for words, p in _faults(grade)]:
        detail += f"The tests find that {listed(faults)}."
    else:
        detail += f"Allowing for their number, none of the {grade.tests} tests finds a fault."
    if result.failed_fits:
        detail += f" {result.failed_fits:,} of its {len(result.fits):,} fits did not succeed."
    return Finding(grade.status, _HEADLINES[grade.status], detail)


def _faults(grade: Grade) -> Iterator[tuple[str, float]]:
    result = grade.result
    for level, row in zip(result.levels, result.var_tests.to_dict("records"), strict=True):
        name, p = percent(level), grade.tail.to_dict("index")[level]
        often = "often" if row["exceptions"] > row["expected"] else "seldom"
        deep = shortfall(result.table["u_pit"].to_numpy(), 1 - level) > 0
        words = {
            "coverage": f"the {name} VaR was exceeded too {often}",
            "independence": f"exceptions to the {name} VaR depended on the day before",
            "es": f"the {name} ES was too {'low' if deep else 'high'}",
        }
        # The dynamic quantile test also rejects for either of the first two reasons.
        if not any(p[test] < grade.threshold for test in ("coverage", "independence")):
            words["dq"] = f"exceptions to the {name} VaR could be foreseen from the days before"
        yield from ((words[test], p[test]) for test in words if p[test] < grade.threshold)
    yield from ((_OF_THE_WHOLE[str(k)], p) for k, p in grade.whole.items() if p < grade.threshold)


def _what_was_tested(assessment: Assessment, backtests: Backtests) -> str:
    """The model of the headline has seen the backtest's days, so it is never the one tested."""
    tested, schedule = backtests.own.fits["model"].iloc[0], backtests.schedule
    headlined = assessment.result.title
    words = (
        "This tests the method, not the very model behind the forecast above: it was fitted "
        f"afresh to the latest {schedule.window:,} returns every {schedule.refit_every:,} days"
    )
    if tested == headlined:
        return f"{words}, in the same form."
    return f"{words}, and took a different form: {tested} margin."


def forecast_in_money(row: pd.Series) -> Finding:
    level, var, es = row[["level", "money_var", "money_es"]]
    headline = _headline(row, money(var), money(es))
    return Finding("ready", f"{headline}.", meaning_in_money(level, var, es))


def _headline(row: pd.Series, var: str, es: str) -> str:
    day = format_label(row["date"]) if isinstance(row["date"], pd.Timestamp) else "the next day"
    return f"For {day}, the {percent(row['level'])} VaR is {var} and the ES is {es}"


def _forecast(assessment: Assessment) -> Finding:
    result, row = assessment.result, assessment.next_day.sort_values("level").iloc[-1]
    var, es = amount(row["var"]), amount(row["es"])
    headline, detail = (
        _headline(row, var, es),
        meaning(row["level"], row["var"], row["es"], result.scale),
    )
    if position := assessment.plan.position:
        _, headline, detail = forecast_in_money(row)
        headline = f"{headline[:-1]}, on {held(position)}"
    elif result.scale is not None:
        headline += f", in {units(result.scale)}"
    detail += (
        f" The model is {result.title} margin, and has seen all {len(data_of(result)):,} returns."
    )
    if getattr(result, "converged", True):
        return Finding("ready", f"{headline}.", detail)
    return Finding("doubtful", f"{headline}.", f"{detail} The fit did not converge, so take care.")


def _against_baseline(backtests: Backtests) -> Finding:
    own, rival = backtests.own, backtests.baseline
    level, name, grade = backtests.deciding_level, backtests.baseline_name, Grade(rival)
    withheld = f"The comparison with {name} is withheld."
    if grade.poorly_fitted:
        detail = (
            f"{rival.failed_fits:,} of {name}'s {len(rival.fits):,} fits failed, so it would not "
            "be a fair rival. A longer --window may help."
        )
        return Finding("untested", withheld, detail)
    test = own.diebold_mariano(rival, level=level)
    if level is None:
        score, good = "mean log score", "higher"
        ours, theirs = (f"{result.mean_log_score:.4f}" for result in (own, rival))
    else:
        score, good = f"{percent(level)} tick loss", "lower"
        ours, theirs = (amount(r.var_tests["tick_loss"][level], 4) for r in (own, rival))
    if math.isnan(test.pval):
        return Finding("untested", withheld, f"The {score} of one of the two is not finite.")
    detail = (
        f"On the same days its {score} was {ours} against {name}'s {theirs}, and {good} is "
        f"better. The difference is {'beyond' if test.pval < DOUBT else 'within'} chance "
        f"({p_value(test.pval)}). {name}, the best of GARCH, GJR and EGARCH by AIC, "
        f"{_OF_THE_RIVAL[grade.status]}."
    )
    if own.zero_hole:
        detail += f" {explanation(own.zero_hole)} So the tick loss decides."
    if test.pval >= DOUBT:
        return Finding("level", f"There is no clear winner against {name}.", detail)
    status = "better" if test.advantage > 0 else "worse"
    return Finding(status, f"The model forecast {status} than {name}.", detail)


def _by_aic(assessment: Assessment) -> Finding:
    table, untested = assessment.in_sample, "The model was not compared with GARCH."
    is_baseline = table.index.isin(BASELINES)
    if is_baseline.all():
        detail = (
            "There is no backtest, and the AIC of a saved model or of a margin of ranks cannot be "
            "set beside GARCH's."
        )
        return Finding("untested", untested, detail)
    if share := assessment.zero_hole:
        detail = f"There is no backtest, and AIC would be unfair. {explanation(share)}"
        return Finding("untested", untested, detail)
    own, rival = table[~is_baseline].iloc[0], table[is_baseline].iloc[0]
    if not rival.get("converged", True):
        return Finding("untested", untested, "None of GARCH, GJR and EGARCH could be fitted.")
    name, lead = BASELINES[str(rival.name)], rival["aic"] - own["aic"]
    detail = (
        f"Its AIC is {abs(lead):.1f} {'lower' if lead > 0 else 'higher'} than that of {name}, the "
        "best of GARCH, GJR and EGARCH. That measures the fit to the past, not forecasts."
    )
    if abs(lead) < 2:
        return Finding("level", f"In sample, there is no clear winner against {name}.", detail)
    status = "better" if lead > 0 else "worse"
    return Finding(status, f"In sample, the model fits {status} than {name}.", detail)
