import json
import sys

import numpy as np
import pandas as pd
import pytest

import vtjax
from tests.portfolios import CHEAP, FLAGS, frame_of, returns_of
from tests.support import compilations
from vtjax import DataWarning, InputError
from vtjax.cli import main
from vtjax.jobs.batch.task import Task


def batch(data, task="fit", **options):
    return vtjax.batch(data, task, **{"workers": 0, **CHEAP, **options})


@pytest.fixture
def done(monkeypatch):
    """The lengths of the series that were worked on, with a sum in place of each fit."""
    lengths = []

    def rows(self, returns):
        lengths.append(len(returns))
        if len(returns) < 50:
            raise InputError("too short")
        return [{"nobs": len(returns), "total": returns.sum(), "es": np.inf, "se": np.nan}]

    monkeypatch.setattr(Task, "_rows", rows)
    return lengths


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setattr("vtjax.support.runtime.configure_jax", lambda: None)

    def run(*args):
        with pytest.raises(SystemExit) as ending:
            main(["batch", *map(str, args), *FLAGS, "--workers", "0"])
        return ending.value.code, *capsys.readouterr()

    return run


def write_prices(path, returns):
    (100 * np.exp(returns.cumsum() / 100)).to_csv(path, index_label="Date")


def test_fits_equal_single_fits_and_share_their_programs():
    frame = frame_of(3)
    alone = vtjax.fit(frame["s0"].dropna(), **CHEAP)
    change_point = alone.change_point
    with compilations() as compiled:
        table = batch(frame).set_index("series")
    assert not compiled
    assert list(table["nobs"]) == [300, 310, 320]
    assert table.loc["s0", "aic"] == alone.aic
    assert table.loc["s0", "change_point"] == change_point
    for name, value in alone.params.items():
        assert table.loc["s0", f"params.{name}"] == value
        assert table.loc["s0", f"std_err.{name}"] == alone.std_err[name]


@pytest.mark.slow
def test_forecasts_equal_single_forecasts(tmp_path):
    x, out = returns_of(0), tmp_path / "out.csv"
    alone = vtjax.fit(x, **CHEAP).forecast(levels=[0.9, 0.99])
    table = batch({"a": x}, "forecast", levels=[0.9, 0.99], out=out)
    pd.testing.assert_frame_equal(table[alone.columns], alone, check_dtype=False, check_exact=True)
    pd.testing.assert_frame_equal(batch({"a": x}, "forecast", levels=(0.9, 0.99), out=out), table)


@pytest.mark.parametrize("model", [CHEAP, {"model": "garch", "margin": "normal", "order": 1}])
def test_backtests_equal_single_backtests(model):
    x, options = returns_of(0), {"window": 280, "refit_every": 7, **model}
    alone = vtjax.backtest(x, **options)
    table = vtjax.batch({"a": x}, "backtest", workers=0, **options).set_index("level")
    tests = alone.var_tests
    pd.testing.assert_frame_equal(table[tests.columns], tests, check_dtype=False)
    assert set(table["mean_log_score"]) == {alone.mean_log_score}
    assert set(table["v_pit_ks"]) == {alone.pit_tests.loc["v_pit", "ks"]}


def test_bad_series_are_reported_and_stop_nothing():
    x = returns_of(0)
    stale = x.mask(np.arange(len(x)) % 10 == 0, 0)
    data = {"flat": np.ones(99), "good": x, "short": x[:9], "text": ["a"], "stale": stale}
    with pytest.warns(DataWarning, match="3 of 5 series failed.*'flat'.*constant"):
        table = batch(data).set_index("series")
    assert list(table.index) == list(data)
    assert list(table["error"].notna()) == [True, False, True, True, False]
    assert list(table.index[table["warnings"].notna()]) == ["stale"]
    assert (table["nobs"].dtype, table["converged"].dtype) == ("Int64", "boolean")


def test_gaps_in_a_column_are_skipped_and_named(done):
    frame = frame_of(2)
    frame.iloc[100:103, 1] = np.nan
    table = batch(frame)
    assert done == [300, 307]
    assert list(table["warnings"].fillna("")) == [
        "",
        "Missing returns inside the series were skipped: 3.",
    ]


def test_a_rerun_does_only_what_changed(done, tmp_path):
    data, out = {i: returns_of(i) for i in range(3)}, tmp_path / "out.csv"

    def redone(**options):
        done.clear()
        table = batch(data, out=out, **options)
        work = list(done)
        pd.testing.assert_frame_equal(table, batch(data, **options), check_exact=True)
        assert list(pd.read_csv(out)["series"]) == list(data)
        return work

    assert redone() == [300, 310, 320]
    assert redone() == redone(pairs="Frank", method="joint") == []
    data[1] = data[1] * 1.0000001
    data[3] = returns_of(3)
    del data[0]
    assert redone() == [310, 330]
    data[2] = data[2].shift(freq="D")
    assert redone() == [320]
    out.unlink()
    assert redone() == []
    assert redone(method="ifm") == [310, 320, 330]


def test_an_interrupted_run_keeps_what_it_finished(done, tmp_path, monkeypatch):
    frame, out, real = frame_of(4), tmp_path / "out.csv", Task.run

    def until_third(self, returns):
        if len(done) == 1:
            assert list(pd.read_csv(out)["series"]) == ["s0"]
        if len(done) == 2:
            raise KeyboardInterrupt
        return real(self, returns)

    with monkeypatch.context() as patch:
        patch.setattr(Task, "run", until_third)
        with pytest.raises(KeyboardInterrupt):
            batch(frame, out=out)
    assert list(pd.read_csv(out)["series"]) == ["s0", "s1"]
    assert len(batch(frame, out=out)) == 4
    assert done == [300, 310, 320, 330]


def test_only_an_error_that_may_pass_is_tried_again(done, tmp_path, monkeypatch):
    data, out = {"short": returns_of(0)[:9], "good": returns_of(0)}, tmp_path / "out.csv"
    real = Task._rows
    with monkeypatch.context() as patch:
        patch.setattr(Task, "_rows", lambda self, x: real(self, x) if len(x) < 50 else 1 / 0)
        with pytest.warns(DataWarning, match="2 of 2"):
            assert batch(data, out=out)["error"][1].startswith("ZeroDivisionError")
    with pytest.warns(DataWarning, match="1 of 2"):
        batch(data, out=out)
    assert done == [9, 300]


def test_damaged_lines_of_the_journal_are_done_again(done, tmp_path):
    frame, out = frame_of(3), tmp_path / "out.csv"
    first, journal = batch(frame, out=out), tmp_path / "out.csv.resume.jsonl"
    header, one, two, three = journal.read_text().splitlines(keepends=True)
    assert json.loads(header) == {"format": "vtjax-batch", "version": 1}
    journal.write_text(header + one.replace('"rows": [', '"rows": [1, ') + two + three[:-20])
    for _ in range(2):
        pd.testing.assert_frame_equal(batch(frame, out=out), first)
    assert done[3:] == [300, 320]


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": "vtjax-batch", "version": 2}\n', "version 2"), ("notes", "not the record")],
)
def test_a_foreign_journal_is_refused_and_left_alone(tmp_path, text, message):
    journal = tmp_path / "out.csv.resume.jsonl"
    journal.write_text(text)
    with pytest.raises(InputError, match=message):
        batch(frame_of(1), out=tmp_path / "out.csv")
    assert journal.read_text() == text


def test_names_stay_text_in_a_spreadsheet(done, tmp_path):
    risky, safe = ["=SUM(A1)", "+1", "-x", "@a", "\t=1", "'q"], ['a,"b', "a\r=1", "日経", "^GSPC"]
    table = batch(dict.fromkeys(risky + safe, -returns_of(0).abs()), out=tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv")
    assert list(table["series"]) == risky + safe
    assert list(written["series"]) == [f"'{name}" for name in risky] + safe
    assert (written["total"] < 0).all()


@pytest.mark.parametrize("ending", ["csv.gz", "tsv", "xlsx", "parquet", "json", "jsonl"])
def test_each_format_resumes_inside_the_folder_of_the_data(done, tmp_path, ending):
    readers = {
        "csv.gz": pd.read_csv,
        "tsv": pd.read_table,
        "xlsx": lambda path: pd.read_excel(path, engine="openpyxl"),
        "parquet": pd.read_parquet,
        "json": pd.read_json,
        "jsonl": lambda path: pd.read_json(path, lines=True),
    }
    out = tmp_path / f"out.{ending}"
    for i in range(2):
        write_prices(tmp_path / f"s{i}.csv", returns_of(i))
        table = batch(tmp_path, out=out)
    assert done == [299, 309]
    written = readers[ending](out)
    assert list(written["series"]) == ["s0", "s1"]
    np.testing.assert_allclose(written[["total", "es"]].astype(float), table[["total", "es"]])
    (tmp_path / f"out.{ending}.resume.jsonl").unlink()
    pd.testing.assert_frame_equal(batch(tmp_path, out=out), table)


def test_a_nan_is_written_and_a_failed_series_is_empty(done, tmp_path):
    with pytest.warns(DataWarning, match="1 of 2"):
        batch({"a": np.ones(50), "b": np.ones(9)}, out=tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert lines[1:] == ["a,50,50.0,inf,NaN,,", "b,,,,,,too short"]


def test_no_link_leads_the_table_onto_a_file_of_the_folder(done, tmp_path):
    (folder := tmp_path / "prices").mkdir()
    for path in (folder / "a.csv", folder / ".hidden.csv", tmp_path / "b.csv"):
        write_prices(path, returns_of(0))
    (folder / "b.csv").symlink_to(tmp_path / "b.csv")
    (tmp_path / "hard.csv").hardlink_to(folder / "a.csv")
    for out in ("b.csv", "hard.csv", "prices/../prices/a.csv", "prices/.hidden.csv"):
        with pytest.raises(InputError, match="overwrite its own data"):
            batch(folder, out=tmp_path / out)
    assert not done


def test_a_folder(done, tmp_path):
    for name in ("a.csv", "b.csv", "b.txt", "c.v2.csv.gz", ".hidden.csv"):
        write_prices(tmp_path / name, returns_of(0))
    write_prices(tmp_path / "wide.csv", frame_of(2))
    (tmp_path / "notes.md").write_text("Prices from the vendor.")
    for out in ("out.csv", "out.csv", "other.csv"):
        with pytest.warns(DataWarning, match="1 of 7.*'notes'"):
            table = batch(tmp_path, out=tmp_path / out, scale=1)
        assert " ".join(table["series"]) == "a b.csv b.txt c.v2 notes wide/s0 wide/s1"
    assert len(done) == 12
    assert table["total"][0] == pytest.approx(returns_of(0)[1:].sum() / 100)
    for source in (tmp_path, tmp_path / "a.csv"):
        with pytest.raises(InputError, match="overwrite its own data"):
            batch(source, out=tmp_path / "a.csv")


def test_a_folder_of_json_and_stacked_files_with_codes(done, tmp_path):
    returns = returns_of(0)[:60].round(4)
    coded = (
        returns.mask(returns.index == returns.index[3], -99.99).rename("RET").rename_axis("date")
    )
    coded.reset_index().to_json(tmp_path / "a.json", orient="records", date_format="iso")
    stacked = pd.concat({10107: returns, 14593: returns[5:]}, names=["PERMNO", "date"])
    pd.DataFrame({"PRC": 5.5, "RET": stacked}).to_csv(tmp_path / "b.csv")
    table = batch(tmp_path, column="RET", returns=True).set_index("series")
    assert table["nobs"].to_dict() == {"a": 59, "b/10107": 60, "b/14593": 55}
    assert "-99.99" in table.loc["a", "warnings"]


def test_a_polars_frame_is_dated_by_its_column_of_dates(done):
    import polars

    returns = returns_of(0)[:60]
    frame = polars.DataFrame({"a": returns.to_numpy(), "day": returns.index.date.tolist()})
    for form in (frame, frame.lazy(), frame.drop("day")):
        assert batch(form)["total"].tolist() == [pytest.approx(returns.sum())]
    with pytest.warns(DataWarning, match="fail"):
        assert "must ascend" in batch(frame.reverse()).loc[0, "error"]


def test_a_wide_file_with_its_options(done, tmp_path):
    frame, path = frame_of(2), tmp_path / "wide.csv"
    frame.to_csv(path, index_label="Date")
    table = batch(path, returns=True, column="s1", start="2020-03", end="2020-08")
    assert list(table["series"]) == ["s1"]
    assert table["total"][0] == pytest.approx(frame["s1"]["2020-03":"2020-08"].sum())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1.0, 2.0], {}, "not list"),
        ({}, {}, "no series"),
        ({1: [0.1], "1": [0.2]}, {}, "two series have the name '1'"),
        ("missing.csv", {}, "missing.csv"),
        ("missing.csv", {"scale": -1}, "positive number"),
        (None, {"task": "plot"}, "unknown task"),
        (None, {"horizon": 5}, "horizon applies to the task forecast"),
        (None, {"margn": "t"}, "unknown option 'margn'"),
        (None, {"margin": "cauchy"}, "unknown margin"),
        (None, {"task": "backtest", "window": 3}, "window must be"),
        (None, {"task": "forecast", "levels": [99]}, "a level is"),
        (None, {"scale": 10}, "applies to files"),
        (None, {"workers": -1}, "workers must be"),
        (None, {"scheduler": "tcp://127.0.0.1:1"}, "not both"),
        (None, {"workers": None, "scheduler": ""}, "must be an address"),
        (None, {"out": "no/such/folder.csv"}, "does not exist"),
    ],
)
def test_bad_options_are_refused_before_any_work(done, data, options, message):
    with pytest.raises(InputError, match=message):
        batch(frame_of(1) if data is None else data, **options)
    assert not done


def test_a_scheduler_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"vtjax\[dask\]"):
        batch(frame_of(1), workers=None, scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_command(run, tmp_path):
    path, out = tmp_path / "wide.csv", tmp_path / "out.csv"
    write_prices(path, frame_of(2).assign(flat=0.0))
    for resumed in (0, 3):
        levels = "--level", 0.9, "--level", 0.99
        status, text, err = run(path, "--task", "forecast", *levels, "--out", out, "--json")
        found = json.loads(text)
        assert (status, found["series"], found["resumed"], found["failed"]) == (0, 3, resumed, 1)
        assert "Failed: flat: The series is constant" in err
    assert [row["level"] for row in found["rows"]] == [0.9, 0.99, 0.9, 0.99, None]
    assert found["rows"][0]["date"] == pd.read_csv(out)["date"][0]
    status, text, _ = run(path)
    assert [line.split()[0] for line in text.splitlines()] == ["series", "s0", "s1"]


def test_command_fails_if_every_series_does(run, tmp_path):
    write_prices(tmp_path / "short.csv", returns_of(0)[:20])
    status, text, err = run(tmp_path)
    assert (status, text) == (2, "")
    assert "every series failed. The first: Too few returns" in err


def test_command_shows_the_loss_over_all_days(run, tmp_path, monkeypatch):
    def rows(self, returns):
        return [
            {"horizon": day, "date": f"2021-03-{day:02}", "level": level}
            | {"var": day + 0.1, "es": day + 0.2, "volatility": 1.0}
            | {"cumulative_var": 100 * day + level, "cumulative_es": 200 * day + level}
            for day in range(1, 11)
            for level in (0.95, 0.99)
        ]

    monkeypatch.setattr(Task, "_rows", rows)
    write_prices(path := tmp_path / "wide.csv", frame_of(2))
    options = path, "--task", "forecast", "--horizon", 10
    lines = [" ".join(line.split()) for line in run(*options)[1].splitlines()]
    assert lines[0] == "series level first day last day 1-day VaR 1-day ES 10-day VaR 10-day ES"
    assert lines[4] == "s1 0.99 2021-03-01 2021-03-10 1.1 1.2 1000.99 2000.99"
    assert "10-day VaR and ES are cumulative_var" in run(*options, "--out", tmp_path / "out.csv")[2]
