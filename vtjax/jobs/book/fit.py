"""`vtjax.portfolio`: a model for each asset that is held, and a copula across them."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

from vtjax.errors import NOT_CONVERGED, ConvergenceWarning, warn
from vtjax.jobs.book.holdings import Holdings, followed
from vtjax.mle.correlation import fit_correlation
from vtjax.mle.records import Fixed
from vtjax.models.table import spec_for
from vtjax.results.model import FixedResult, with_origin
from vtjax.results.portfolio import PortfolioResult
from vtjax.risk.book.record import Assets
from vtjax.support.precision import in_float64
from vtjax.support.progress import Progress, progress_bar


def portfolio(
    data: Any,
    positions: Any,
    *,
    scale: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> PortfolioResult:
    """Fit a model to each asset that is held, and join them by a copula with moving correlations.

    Args:
        data: What `vtjax.batch` takes: a DataFrame or a mapping of log-returns, or the path of a
            wide file or a folder of prices. Series that are not held are passed over.
        positions: The amount of money in each asset, negative if short, all in one currency: a
            mapping by name, or a table or a file with the columns `name` and `amount`.
        scale: The factor on the log-returns, such as 100 for percent, if they do not come from
            `log_returns` or a file of prices.
        workers: The number of local processes. By default a small portfolio uses none.
        scheduler: The address of a Dask scheduler, whose workers then fit the assets.
        progress: Draw a progress bar on a terminal.
        options: Those of `vtjax.fit`, for every asset. With a path, also those of `vtjax.batch`
            for reading it.

    Raises:
        InputError: An asset has no prices, or cannot be fitted. None is ever left out.
    """
    options |= {"scale": scale, "workers": workers, "scheduler": scheduler}
    with progress_bar(progress) as report:
        return fit_book(Holdings.read(data, positions, options), report)


@in_float64
def fit_book(held: Holdings, progress: Progress) -> PortfolioResult:
    held.panel()
    fits = held.each(partial(_fit, held.spec.options), held.returns, 1, progress)
    assets = Assets(
        {n: replace(with_origin(fits[n], x), scale=held.scales[n]) for n, x in held.returns.items()}
    )
    progress("Fitting the correlations", 0, 1)
    copula, failure = fit_correlation(assets.pits.to_numpy())
    if failure:
        held.remarks.append(f"The fit of the correlations {NOT_CONVERGED}: {failure}.")
        warn(held.remarks[-1], ConvergenceWarning)
    known = {"options": held.spec.options, "remarks": tuple(held.remarks)}
    book = PortfolioResult(assets.results, copula, held.amounts, **known)  # type: ignore[arg-type]
    vars(book)["members"] = assets
    return book


def update_book(book: PortfolioResult, data: Any, reading: Mapping[str, Any]) -> PortfolioResult:
    assets, remarks = followed(book.assets, data, reading)
    return book.following(assets, remarks)


def _fit(options: dict[str, Any], x: Any) -> FixedResult:
    """Without the standard errors, which would be computed to be sent back."""
    fit = spec_for(options).fit(x)
    return FixedResult(**{field.name: getattr(fit, field.name) for field in fields(Fixed)})
