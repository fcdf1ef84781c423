"""Dates and missing-value codes in what is passed from Python."""

import numpy as np
import pandas as pd
import pytest

from vtjax import DataWarning, InputError
from vtjax.io.returns import log_returns, prepare_returns

DAYS = pd.bdate_range("2021-01-04", periods=80)
RETURNS = np.random.default_rng(0).normal(size=80)
PRICES = 80 * np.exp(RETURNS.cumsum() / 100)
LABELS = {
    **{form: DAYS.strftime(form) for form in ("%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%d%m%Y")},
    **{f"int {form}": DAYS.strftime(form).astype(int) for form in ("%Y%m%d", "%y%m%d", "%d%m%Y")},
    "float": DAYS.strftime("%Y%m%d").astype(float),
    "months": pd.period_range("1990-01", periods=80, freq="M").strftime("%Y%m").astype(int),
    "epoch": pd.Index(DAYS.as_unit("ms").asi8),
    "serial": (DAYS - pd.Timestamp("1899-12-30")).days,
    "ticker and date": pd.MultiIndex.from_product([["AAA"], DAYS]),
}


@pytest.mark.parametrize("form", LABELS)
def test_an_index_of_dates_in_any_form_must_ascend(form):
    prices = pd.Series(PRICES, LABELS[form])
    assert log_returns(prices).index.equals(prices.index[1:])
    with pytest.raises(InputError, match="must ascend"):
        log_returns(prices[::-1])


@pytest.mark.parametrize("start", [0, 10_101, 45_000, 200_101])
def test_row_numbers_may_descend(start):
    prices = pd.Series(PRICES, np.arange(start, start + 80)[::-1])
    np.testing.assert_allclose(log_returns(prices), RETURNS[1:])


def test_an_index_of_damaged_dates_draws_a_warning():
    labels = [*DAYS[1:].strftime("%m/%d/%Y"), "Total"]
    with pytest.warns(DataWarning, match="could not be checked: 'Total'"):
        log_returns(pd.Series(PRICES, labels))


@pytest.mark.parametrize(
    ("unit", "code", "dtype"),
    [(1, -99.99, "f8"), (1, -999, "f4"), (0.01, -99.99 / 100, "f8"), (0.01, -88, "f4")],
)
def test_codes_in_an_array_are_skipped_with_a_warning(unit, code, dtype):
    clean = (unit * RETURNS).astype(dtype)
    with pytest.warns(DataWarning, match=f"Skipped 3 returns that are {code:g}.*position 5"):
        values = prepare_returns(np.insert(clean, [5, 5, 30], code)).values
    assert values.tolist() == clean.tolist()
