"""The figures and the verdict of a portfolio's report."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from vtjax.errors import DataWarning, InputError
from vtjax.io.beside import with_columns
from vtjax.jobs.book.backtest import backtest_book
from vtjax.jobs.book.holdings import Holdings
from vtjax.jobs.rolling import Schedule
from vtjax.models.table import spec_for
from vtjax.page.assessment import HORIZON, LEAST_DAYS, PATHS, Plan
from vtjax.page.grading import DOUBT, Grade
from vtjax.page.verdict import Finding, forecast_in_money, judge_backtest
from vtjax.report.book_summary import last_contributions
from vtjax.report.canvas import percent
from vtjax.report.words import listed, money, p_value
from vtjax.results.backtest import BacktestResult
from vtjax.results.portfolio import PortfolioForecast, PortfolioResult
from vtjax.risk.book.calendar import account
from vtjax.support.progress import Progress


class BookVerdict(NamedTuple):
    forecast: Finding
    backtest: Finding
    rivals: Finding


@dataclass(frozen=True)
class BookAssessment:
    """`backtest` is a sentence, where there is none, that says why."""

    ahead: PortfolioForecast
    backtest: BacktestResult | str
    schedule: Schedule

    @property
    def next_day(self) -> PortfolioForecast:
        table, parts = (t[t["horizon"] == 1] for t in (self.ahead.table, self.ahead.contributions))
        return replace(self.ahead, table=table, contributions=parts)

    @property
    def headline(self) -> pd.Series:
        return self.next_day.table.sort_values("level").iloc[-1]

    @property
    def contributions(self) -> pd.DataFrame:
        return last_contributions(self.next_day).sort_values("money_es", ascending=False)

    @property
    def grades(self) -> list[tuple[str, Grade]]:
        assert not isinstance(self.backtest, str)
        named = {"this method": self.backtest, **self.backtest.rivals}
        return [(name.capitalize(), Grade(result)) for name, result in named.items()]  # type: ignore[arg-type]

    @property
    def notes(self) -> list[str]:
        return list(account(self.ahead.book.returns))

    @property
    def verdict(self) -> BookVerdict:
        first, parts = forecast_in_money(self.headline), self.contributions
        most = (
            f" The largest contribution is {parts.index[0]}'s, {parts['share'].iloc[0]:.0%} of "
            "the ES."
        )
        first = first._replace(detail=first.detail + most * (len(parts) > 1))
        if self.ahead.book.failures:
            first = Finding("doubtful", first.headline, f"{first.detail} A fit did not converge.")
        if isinstance(self.backtest, str):
            untested = Finding("untested", "The model was not backtested.", self.backtest)
            return BookVerdict(
                first, untested, Finding("untested", "It met no rival.", "That needs a backtest.")
            )
        return BookVerdict(first, judge_backtest(self.backtest), _against_rivals(self.backtest))


def assess_book(
    book: PortfolioResult, plan: Plan, progress: Progress, **pool: Any
) -> BookAssessment:
    ahead = book.forecast(HORIZON, plan.levels, paths=PATHS, seed=plan.seed)
    shortest = min(book.assets, key=lambda name: len(book.assets[name].returns))
    schedule = plan.schedule(length := len(book.assets[shortest].returns))
    if book.options is None:
        return BookAssessment(ahead, "The portfolio does not record how it was fitted.", schedule)
    if length < schedule.window + LEAST_DAYS:
        reason = (
            f"A backtest needs a window of {schedule.window:,} returns and {LEAST_DAYS} more to "
            f"forecast, and {shortest} has {length:,}. Use more data or a shorter --window."
        )
        return BookAssessment(ahead, reason, schedule)
    returns = {
        name: with_columns(own.context.with_zeros(own.returns), own.context.beside)
        for name, own in book.assets.items()
    }
    scales = dict(zip(book.assets, book.scales.tolist(), strict=True))
    held = Holdings(returns, scales, book.positions, spec_for(book.options), **pool)
    try:
        # The fit has said what there is to say about the data.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            tested = backtest_book(held, schedule, plan.levels, progress, plan.days)
    except InputError as error:
        return BookAssessment(ahead, f"It could not be run. {error}", schedule)
    return BookAssessment(ahead, tested, schedule)


def _against_rivals(own: BacktestResult) -> Finding:
    """By the tick loss at the highest level, which is that of the headline."""
    level, outcomes, figures = max(own.levels), dict[str, list[str]](), []
    for name, rival in own.rivals.items():
        test = own.diebold_mariano(rival, level=level)
        status = "level" if not test.pval < DOUBT else "better" if test.advantage > 0 else "worse"
        outcomes.setdefault(status, []).append(name := f"the {name}" if "model" in name else name)
        figures.append(
            f"{money(rival.var_tests['tick_loss'][level])} for {name} ({p_value(test.pval)})"
        )
    words = {"better": "better than", "worse": "worse than", "level": "about as well as"}
    headline = ", and ".join(
        f"{words[status]} {listed(names)}" for status, names in outcomes.items()
    )
    detail = (
        f"On the same days its {percent(level)} tick loss was "
        f"{money(own.var_tests['tick_loss'][level])}, "
        f"against {listed(figures)}. Lower is better, and a p above {DOUBT} is within chance."
    )
    status = next(status for status in ("worse", "level", "better") if status in outcomes)
    return Finding(status, f"The model forecast {headline}.", detail)
