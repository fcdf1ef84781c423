"""A portfolio's backtest, report and daily job, from Python and from the shell."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vtjax
from tests.support import run

pytestmark = pytest.mark.slow
HELD = {"A": 1e6, "B": 5e5, "C": -3e5}
SCHEDULE = {"window": 250, "refit_every": 65}


@pytest.fixture
def files(prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices.to_csv("wide.csv")
    prices[:-3].to_csv("old.csv")
    prices[-3:].to_csv("new.csv")
    prices[-2:].to_csv("gap.csv")
    (tmp_path / "book.csv").write_text('name,amount\nA,"1,000,000"\nB,500000\nC,"(300,000)"\n')
    return tmp_path


@pytest.fixture(scope="module")
def tested(assets):
    return vtjax.backtest(assets, positions=HELD, **SCHEDULE)


def test_the_backtest_is_in_money_and_has_its_rivals(tested, prices):
    profits = prices.ffill().pct_change().fillna(0) @ pd.Series(HELD)
    assert tested.table.index[0] == prices.index[351]
    assert_allclose(tested.table["profit"], profits[351:], atol=1e-6)
    past = tested.rivals["historical simulation"].table["var_0.99"]
    assert_allclose(past, -profits.rolling(250).quantile(0.01).shift()[351:])
    single = vtjax.backtest(profits[101:].to_numpy(), **SCHEDULE).table["var_0.99"]
    assert_allclose(tested.rivals["single-series model"].table["var_0.99"], single, rtol=1e-3)
    assert tested.pit_tests.loc["u_pit", "ks"] > 0.01
    assert "once C, whose history" in " ".join(tested.summary().split())


def test_its_first_stretch_is_a_fit_to_the_days_before(assets):
    both = {name: assets[name].loc[assets["C"].index] for name in "AC"}
    table = vtjax.backtest(both, positions={"A": 1, "C": 2}, window=350, refit_every=65).table
    book = vtjax.portfolio({n: x[:350] for n, x in both.items()}, {"A": 1, "C": 2})
    assert_allclose(table["log_score"], book.model.pointwise_log_prob(pd.DataFrame(both))[350:])
    assert table["var_0.95"].iloc[0] == pytest.approx(book.forecast().table["money_var"][0], 0.04)


def test_no_day_sees_its_own_returns(tested, assets):
    day = tested.table.index[70]
    changed = {name: x.mask(x.index >= day, -3 * x) for name, x in assets.items()}
    other = vtjax.backtest(changed, positions=HELD, scale=100, **SCHEDULE)
    assert_allclose(other.table["var_0.99"][:day], tested.table["var_0.99"][:day])


def test_the_daily_job(files, book, capsys):
    fit = "portfolio", "wide.csv", "--positions", "book.csv", "--json"
    found = json.loads(run(capsys, *fit, "--stress", "A=-5%", "--workers", 1)[1])
    assert_allclose(
        [r["money_es"] for r in found["forecasts"]], book.forecast().table["money_es"], 1e-4
    )
    assert found["stress"][0]["losses"]["A"] == pytest.approx(5e4)
    assert {"name", "horizon", "level", "money_es"} < found["contributions"][0].keys()

    assert (
        run(capsys, "portfolio", "old.csv", "--positions", "book.csv", "--save", "b.json")[0] == 0
    )
    whole, new = (run(capsys, "portfolio", f, "--load", "b.json") for f in ("wide.csv", "new.csv"))
    assert whole[1] == new[1]
    assert "2021-11-03" in new[1]
    for arguments, words in {
        ("gap.csv", "--load", "b.json"): "A cannot be used: Returns are missing",
        ("wide.csv",): "Give --positions",
        ("wide.csv", "--load", "b.json", "--stress", "A=10"): "with its sign and %",
        ("wide.csv", "--positions", "book.csv", "--out", "book.csv"): "overwrite",
    }.items():
        status, out, err = run(capsys, "portfolio", *arguments)
        assert (status, out) == (2, "")
        assert words in err
    assert "holds a portfolio" in run(capsys, "forecast", "wide.csv", "--load", "b.json")[2]


def test_a_batch_saves_and_loads(files, assets, capsys):
    common = {"workers": 0, "out": "t.csv"}
    vtjax.batch("old.csv", save="models", **common)
    (files / "models" / "B.json").unlink()
    assert (
        "2 from an earlier run"
        in run(capsys, "batch", "old.csv", "--save", "models", "--workers", 1, "--out", "t.csv")[2]
    )
    assert vtjax.load("models/B.json").scale == 100
    table = vtjax.batch("new.csv", "forecast", load="models", save="models", **common)
    expected = vtjax.fit(assets["B"][:-3]).update(assets["B"]).forecast()
    assert_allclose(table.query("series == 'B'")["var"], expected["var"], rtol=1e-5)
    assert vtjax.load("models/B.json").data.index[-1] == assets["B"].index[-1]
    (files / "models" / "C.json").unlink()
    with pytest.warns(vtjax.DataWarning, match="No model of this name was saved"):
        vtjax.batch("wide.csv", "forecast", load="models", workers=0)
    assert "--task forecast" in run(capsys, "batch", "wide.csv", "--load", "models")[2]


def test_the_backtest_command(files, tested, capsys):
    options = "--window", 250, "--refit-every", 65, "--out", "t.csv", "--json"
    found = json.loads(run(capsys, "backtest", "wide.csv", "--positions", "book.csv", *options)[1])
    assert list(found["rivals"]) == list(tested.rivals)
    table = pd.read_csv("t.csv", index_col="date")
    assert_allclose(
        table[["profit", "var_0.99", "log_score"]],
        tested.table[["profit", "var_0.99", "log_score"]],
        rtol=1e-3,
    )


def test_the_reports_are_in_money_and_keep_names_as_text(files, prices, book, capsys):
    prices.rename(columns={"A": "<b>$\\x$"}).to_csv("odd.csv")
    (files / "odd-book.csv").write_text("name,amount\n<b>$\\x$,1e6\nB,5e5\nC,-3e5")
    options = "--window", 250, "--refit-every", 65, "--json"
    found = json.loads(run(capsys, "report", "odd.csv", "--positions", "odd-book.csv", *options)[1])
    page, var = (files / "report.html").read_text(), book.forecast().table["money_var"][1]
    assert f"99% VaR is {var:,.0f} " in found["verdict"]["forecast"]["headline"]
    assert "&lt;b&gt;$" in page
    assert "<b>$" not in page
    for words in "Contributions", "Correlations", "Historical simulation, 99%":
        assert words in page
    found = json.loads(
        run(capsys, "report", "wide.csv", "--column", "A", "--position", -1e6, *options)[1]
    )
    var = book.assets["A"].forecast(position=-1e6)["money_var"][1]
    assert f"{var:,.0f} and" in found["verdict"]["forecast"]["headline"]
    assert "short position of 1,000,000" in (files / "report.html").read_text()
    assert np.isfinite(found["backtest"]["mean_log_score"])
