# ruff: noqa: RUF001
import gzip
import io
import json
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from vtjax import InputError, limits
from vtjax.io.series import read_columns, read_series, read_with_details

DAYS = pd.DatetimeIndex(["2024-01-30", "2024-01-31", "2024-02-01"])
VALUES = [998.5, 1002.25, 1010.0]
PLAIN = "Date,Close\n2024-01-30,998.5\n2024-01-31,1002.25\n2024-02-01,1010\n"


@pytest.fixture
def write(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


def table(header, row):
    """The three days under `header`, with {d} and {v} in `row` for the date and the value."""
    rows = [
        row.format(d=d.date(), v=v, i=i) for i, (d, v) in enumerate(zip(DAYS, VALUES, strict=True))
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def assert_is_the_series(series):
    assert series.tolist() == VALUES
    assert series.index.tolist() == DAYS.tolist()


def test_vendor_exports_match_their_manifest(data_dir):
    for entry in json.loads((data_dir / "exports/manifest.json").read_text(encoding="utf-8")):
        path = data_dir / "exports" / entry["file"]
        several = entry["column"] in ("AAPL", "Mkt-RF", "USD")
        if several:
            with pytest.raises(InputError, match="--column"):
                read_series(path)
        series = read_series(path, entry["column"] if several else None)
        found = {
            "column": series.name,
            "n_values": len(series),
            "first_date": str(series.index[0].date()),
            "first_value": series.iloc[0],
            "last_date": str(series.index[-1].date()),
            "last_value": series.iloc[-1],
        }
        assert found == {key: entry[key] for key in found}, entry["file"]


@pytest.mark.parametrize(
    ("name", "column", "length", "first"),
    [
        ("sp500", None, 5031, "1999-01-04"),
        ("nasdaq", None, 5031, "1999-01-04"),
        ("wti", None, 8321, "1986-01-02"),
        ("vix", None, 1259, "2014-01-03"),
        ("crude", "Brent", 393, "1987-05-15"),
    ],
)
def test_examples(name, column, length, first):
    series = read_series(f"example:{name}", column)
    assert (len(series), series.index[0]) == (length, pd.Timestamp(first))


LAYOUTS = {
    "no header": table("", "{d},{v}"),
    "title": table("Prices, daily, in USD\n\nDate,Close", "{d},{v}"),
    "dated title": table("2024-02-02\nDate,Close", "{d},{v}"),
    "metadata": table("Rows,3\nFrom,2024-01-30\nDate,Open,Close", "{d},1{i},{v}"),
    "footer": PLAIN + "Total,3010.75\n\nSource: a vendor, 2024\n",
    "units": table("Date,Open,Close\n,USD,USD", "{d},1{i},{v}"),
    "repeated header": PLAIN.replace("2024-02", "Date,Close\n2024-02"),
    "sep line": table("sep=;\nDate;Close", "{d};{v}"),
    "markdown": table("| Date | Close |\n|---|---|", "| {d} | {v} |"),
    "spaces": table("  Date      Close  Adj Close", " {d}   1{i}   {v}"),
    "space before quote": table("Date, Name, Close", '{d}, "Acme, Inc", {v}'),
    "pandas index": table(",Date,Price", "{i},{d},{v}"),
    "R row names": table('"Open","Close"', '"{d}",1{i},{v}'),
    "date last": table("Close,Date", "{v},{d}"),
    "download date": table("Fetched,Day,Close", "2024-03-01,{d},{v}"),
    "numeric ticker": table("Date,7203", "{d},{v}"),
    "quantmod": table("Index,X.Open,X.Close,X.Adjusted", "{d},1{i},2{i},{v}"),
    "numbered": table("date,1. open,4. close,5. adjusted close", "{d},1{i},2{i},{v}"),
    "camel case": table("date,close,adjOpen,adjClose", "{d},1{i},2{i},{v}"),
    "previous close": table("Date,Prev Close,Last,Close Price", "{d},1{i},2{i},{v}"),
    "empty adjusted": table("Date,Close,Adj Close", "{d},{v},"),
    "with volume": table("Date,Acme,Volume", "{d},{v},1{i}"),
    "uneven rows": PLAIN.replace("998.5", "998.5,,"),
    "two-line name": table('Date,"Adj\nClose",Close', "{d},{v},1{i}"),
    "spaces and decimal commas": table("Datum Kurs", "{d} {v}").replace(".", ","),
    "unnamed last column": table("Date;Close", "{d};{v};7"),
    "Excel text guards": table("Date,Close", '="{d}",="{v}"'),
    "old Mac": PLAIN.replace("\n", "\r"),
    "same row twice": PLAIN + "2024-01-30,998.5\n",
    "date in parts": "Year,Month,Day,Close\n2024,2,1,1010\n2024,1,31,1002.25\n2024,1,30,998.5\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(write, name):
    assert_is_the_series(read_series(write(LAYOUTS[name])))


@pytest.mark.parametrize(
    "dates",
    [
        "30. Januar 2024|31. Januar 2024|1. Februar 2024",
        "30 janv. 2024|31 janv. 2024|1er févr. 2024",
        "30 de enero de 2024|31 de enero de 2024|1 de febrero de 2024",
        "30 января 2024 г.|31 января 2024 г.|1 февраля 2024 г.",
        "30-sty-2024|31-sty-2024|01-lut-2024",
        "Tuesday, January 30th, 2024|Wednesday, January 31st, 2024|Thursday, February 1st, 2024",
        "30JAN2024|31JAN2024|01FEB2024",
        "2024年1月30日|2024年1月31日|2024年2月1日",
        "2024. 01. 30.|2024. 01. 31.|2024. 02. 01.",
        "45321|45322|45323",
        "1/30/2024 12:00:00 AM|1/31/2024 12:00:00 AM|2/1/2024 12:00:00 AM",
        "2024-01-30 00:00:00+09:00|2024-01-31 00:00:00-05:00|2024-02-01T00:00:00Z",
    ],
)
def test_dates(write, dates):
    rows = [f"{date};{value}" for date, value in zip(dates.split("|"), VALUES, strict=True)]
    assert_is_the_series(read_series(write("\n".join(["Date;Close", *rows]))))


def test_intraday_stamps_keep_their_order_when_the_clocks_go_back(write):
    stamps = ["01:30:00-04:00", "01:00:00-05:00", "01:30:00-05:00"]
    rows = [f"2023-11-05 {stamp},{value}" for stamp, value in zip(stamps, VALUES, strict=True)]
    series = read_series(write("\n".join(rows)))
    assert series.tolist() == VALUES
    assert series.index[0] == pd.Timestamp("2023-11-05 05:30")


@pytest.mark.parametrize("row", ["2024.01.30,10:0{i},{v}", "20240130,100{i}00,{v}"])
def test_time_in_a_column_of_its_own(write, row):
    series = read_series(write(table("<DATE>,<TIME>,<CLOSE>", row)))
    assert (
        series.index.tolist() == pd.date_range("2024-01-30 10:00", periods=3, freq="min").tolist()
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("R$ 1.234,50", 1234.5),
        ("1\u202f234,5 zł", 1234.5),
        ("CHF 1’234.50", 1234.5),
        ("₹12,34,567.5", 1234567.5),
        ("-$0.25", -0.25),
        ("(0.25)", -0.25),
        ("−0,25 %", -0.25),
        ("1,5E-03", 0.0015),
        ("１２.５", 12.5),
    ],
)
def test_numbers(write, text, value):
    assert read_series(write(table("Date;Close", "{d};" + text))).tolist() == [value] * 3


@pytest.mark.parametrize(
    "content",
    [
        "998.5\n1002.25\n1010\n",
        "Close\n998.5\nNA\n1002.25\n\n1010",
        "Kurs\n998,5\n1.002,25\n1.010\n",
        "998,5\n1002,25\n1010\n",
        ",0\n0,998.5\n1,1002.25\n2,1010\n",
        "time,x\n0.0,998.5\n0.1,1002.25\n0.2,1010\n",
        "t,x\n1,998.5\n2,1002.25\n3,1010\n",
    ],
)
def test_files_without_dates_keep_their_order(write, content):
    series = read_series(write(content))
    assert series.to_dict() == dict(enumerate(VALUES))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1252", "Fecha,Apertura,Último"),
        ("cp1250", "Data,Otwarcie,Zamknięcie"),
        ("cp1251", "Дата,Откр.,Цена"),
        ("cp932", "日付,始値,終値"),
        ("gbk", "日期,开盘,收盘"),
        ("utf-16-le", "Datum,Erster,Schlusskurs"),
    ],
)
def test_code_pages_are_told_by_the_header(write, encoding, header):
    series = read_series(write(table(header, "{d},1{i},{v}"), encoding))
    assert_is_the_series(series)
    assert series.name == header.split(",")[-1]


@pytest.mark.parametrize(
    ("content", "option", "answer", "expected"),
    [
        ("01/02/2024,1\n01/03/2024,2\n", "--date-order", "dmy", {"2024-02-01": 1, "2024-03-01": 2}),
        ("01/02/2024,1\n01/03/2024,2\n", "--date-order", "mdy", {"2024-01-02": 1, "2024-01-03": 2}),
        ("2024-01-30;1.234\n", "--decimal", ",", {"2024-01-30": 1234}),
        ('2024-01-30,"1,234"\n', "--decimal", ",", {"2024-01-30": 1.234}),
        (
            "2024-01-30,998\n2024-01-31,1.002\n",
            "--decimal",
            ",",
            {"2024-01-30": 998, "2024-01-31": 1002},
        ),
        ("2024-01-30,1\n2024-01-30,2\n", "--duplicates", "last", {"2024-01-30": 2}),
        ("2024-01-30,1\n2024-01-30,2\n", "--duplicates", "first", {"2024-01-30": 1}),
        ("Date,AAPL,LOW\n2024-01-30,1,2\n", "--column", "aapl", {"2024-01-30": 1}),
        ("Date,KO,PX,GE\n2024-01-30,1,2,3\n", "--column", "KO", {"2024-01-30": 1}),
        ("Date,Gold close,Oil\n2024-01-30,1,2\n", "--column", "Oil", {"2024-01-30": 2}),
        ("Date,Gold price,Oil\n2024-01-30,1,2\n", "--column", "Oil", {"2024-01-30": 2}),
        ("Date,A.Close,B.Adjusted\n2024-01-30,1,2\n", "--column", "B", {"2024-01-30": 2}),
        ("Date,Close,Close\n2024-01-30,1,2\n", "--column", "Close (3)", {"2024-01-30": 2}),
        ("2024-01-30,1,2\n", "--column", "3", {"2024-01-30": 2}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, content, option, answer, expected):
    path = write(content)
    with pytest.raises(InputError, match=option):
        read_series(path)
    series = read_series(path, **{option[2:].replace("-", "_"): answer})
    assert {str(day.date()): value for day, value in series.items()} == expected


def test_other_columns_settle_the_decimal_mark(write):
    assert read_series(write("Date;Close;Change\n2024-01-30;1.234;0,5%\n")).tolist() == [1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Date,Close\n", "no rows of numbers"),
        ("<!DOCTYPE html><html>404</html>", "web page"),
        ('{"Note": "limit of 5 calls"}', "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx"),
        (b"PAR1 cut short", "Parquet"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cannot be opened"),
        (PLAIN.replace("1002.25", "about 1002"), "'about 1002' on line 3"),
        (PLAIN.replace("1002.25", "inf"), "'inf' on line 3"),
        (PLAIN.replace("1002.25", "1e999"), "'1e999' on line 3"),
        (PLAIN.replace("1002.25", "1,002.25"), "3 fields on line 3"),
        (PLAIN.replace(".", ","), "3 fields on line 2"),
        (PLAIN.replace("1002.25", '"1002.25') + "2024-02-02,1\n", "quote"),
        (PLAIN.replace("2024-01-31", "2024-02-31"), "'2024-02-31' on line 3"),
        (PLAIN.replace("2024-01-31", ""), "line 3, there is no date"),
        (PLAIN.replace("2024-02-01", "2024-02-O1"), "line 4, '2024-02-O1'"),
        ("Date,Close\n13/01/2024,1\n14/01/2024,2\n01/15/2024,3\n", "'01/15/2024' on line 4"),
        ("Close\nabout 1.5\n2.5\n3.5\n", "'about 1.5' on line 2"),
        ("Close\n1.5\n2.5\ninf\n", "'inf' on line 4"),
        ("Date,Close\n2024031,1\n2024030,2\n", "not a form of date"),
        ("Date,Close\nweek 2,1\nweek 1,2\n", "not a form of date"),
        (table("Date,Open,Close", "{d},{v},hidden"), "'hidden' on line 2"),
    ],
)
def test_damage_is_refused_with_its_place(write, content, message):
    with pytest.raises(InputError, match=r"prices\.csv: .*" + re.escape(message)):
        read_series(write(content))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "missing.csv"}, "No such file"),
        ({"path": "example:dow"}, "sp500"),
        ({"path": 3}, "path"),
        ({"column": "Clsoe"}, "Did you mean 'Close'"),
        ({"column": 1}, "string"),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "morse"}, "no encoding"),
        ({"sheet": "A"}, "xlsx"),
    ],
)
def test_bad_arguments(write, arguments, message):
    with pytest.raises(InputError, match=message):
        read_series(**{"path": write(PLAIN), **arguments})


def test_skipped_lines_are_accounted_for(write):
    content = "Title\n\n" + PLAIN + "2024-02-02,null\n2024-02-01,1010\nThe end\n"
    skipped = read_with_details(write(content)).skipped
    assert {reason: lines.tolist() for reason, lines in skipped.items()} == {
        "title": [1],
        "empty": [2],
        "no value": [7],
        "repeated date": [8],
        "footer": [9],
    }


def test_standard_input_and_archives(write, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(PLAIN.encode()))))
    assert_is_the_series(read_series("-"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("inner.csv", PLAIN)
    assert_is_the_series(read_series(write(packed.getvalue())))


def test_limits_apply_after_decompression(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_SIZE", 500)
    with pytest.raises(InputError, match="limit of 500"):
        read_series(write(gzip.compress(PLAIN.encode() * 100)))
    monkeypatch.setattr(limits, "MAX_LENGTH", 2)
    with pytest.raises(InputError, match="limit of 2"):
        read_series(write(PLAIN))


def test_workbook_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    frame = pd.DataFrame({"Close": np.arange(1.0, 21)}, pd.date_range("2024-01-01", periods=20))
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["version", 2]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="A", startrow=2, startcol=1)
    assert read_series(path).to_dict() == frame["Close"].to_dict()
    with pd.ExcelWriter(path, mode="a") as book:
        (2 * frame).to_excel(book, sheet_name="B")
    with pytest.raises(InputError, match=r"A, B.*--sheet"):
        read_series(path)
    assert read_series(path, sheet="B").iloc[-1] == 40


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
@pytest.mark.parametrize("tickers_on_top", [False, True])
def test_fields_by_tickers(tmp_path, writer, tickers_on_top):
    names = pd.MultiIndex.from_product([["Open", "Close"], ["AAA", "LOW"]])
    frame = pd.DataFrame(np.outer(VALUES, [2, 3, 1, 4]), DAYS.rename("Date"), names)
    if tickers_on_top:
        frame = frame.swaplevel(axis=1).sort_index(axis=1)
    path = tmp_path / "wide.xlsx"
    getattr(frame, writer)(path)
    assert_is_the_series(read_series(path, "AAA"))
    assert_is_the_series(read_series(path, "AAA Open") / 2)
    if writer != "to_parquet":
        assert_is_the_series(read_series(path, "LOW") / 4)
        assert list(read_columns(path)) == ["AAA", "LOW"]


def test_tickers_stacked_in_rows(write):
    path = write(table("Date,Symbol,Open,Close", "{d},AAA,1,{v}\n{d},BBB,2,7"))
    with pytest.raises(InputError, match=r"AAA, BBB.*--column"):
        read_series(path)
    assert_is_the_series(read_series(path, "AAA"))
    assert read_series(path, "BBB Open").tolist() == [2, 2, 2]
    assert read_columns(path)["BBB"].values.tolist() == [7, 7, 7]


def test_one_bad_column_does_not_stop_the_others(write):
    content = table("Date,A,B,Empty,C", "{d},{v},2{i},N/A,3{i}").replace(",21,", ",oops,")
    readings = read_columns(write(content))
    assert list(readings) == ["A", "B", "C"]
    assert_is_the_series(readings["A"].values)
    assert "'oops' on line 3" in str(readings["B"])
