"""Files in the forms that vendors really write, each holding the same 30 prices."""

import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from vtjax import DataWarning, InputError
from vtjax.io.series import Options, read_columns, read_series, read_with_details

DAYS = pd.bdate_range("2020-12-14", periods=30, unit="us")
PRICES = pd.Series(80 * np.exp(np.random.default_rng(0).normal(0, 0.01, 30).cumsum()), DAYS).round(
    2
)
RETURNS = (100 * PRICES.pct_change()).fillna(0.5).round(2)


@pytest.fixture
def write(tmp_path):
    def write(*parts):
        path = tmp_path / "data"
        path.write_text("\n".join(parts) + "\n", encoding="utf-8")
        return path

    return write


def rows(form, series=PRICES):
    """A line a day: {d} is the date, {s} its epoch seconds, {v} the value and {n} a volume."""
    volumes = np.random.default_rng(1).integers(10**8, 10**10, len(series))
    return "\n".join(
        form.format(d=day, s=int(day.timestamp()), v=value, n=n)
        for (day, value), n in zip(series.items(), volumes, strict=True)
    )


def assert_reads(series, expected=PRICES):
    assert list(series.items()) == list(expected.items())


@pytest.mark.parametrize(
    ("header", "form", "column"),
    [
        ("<TICKER>,<PER>,<DTYYYYMMDD>,<CLOSE>,<VOL>", "AAA,D,{d:%Y%m%d},{v},{n}", None),
        ("<TICKER>;<DATE>;<TIME>;<CLOSE>", "AAA;{d:%y%m%d};000000;{v}", None),
        ("gvkey,iid,datadate,tic,cshtrd,prccd", "001690,01,{d:%Y%m%d},AAA,{n},{v}", None),
        ("PERMNO,DlyCalDt,DlyPrc,DlyVol", "14593,{d:%Y%m%d},{v},{n}", None),
        ("Data;Compra;Venda", "{d:%d%m%Y};1;{v}", "Venda"),
        ("", "{d:%d%m%Y};220;A;USD;1;{v}", "6"),
        ("Pregao,Fechamento", "{d.day}{d:%m%Y},{v}", None),
        ("Name,When,Close", "AAA,{d:%m%d%Y},{v}", None),
        ("Name,When,Close", "AAA,{d:%d%m%y},{v}", None),
        ("Volume,When,Close", "{n},{s},{v}", None),
        ("Close,When", "{v},{d:%Y%m%d%H}", None),
        ("code,time,close", "sh.600000,{d:%Y%m%d}000000000,{v}", None),
        ("o,h,l,c,v,t", "1,2,0.5,{v},{n},{s}000", None),
        ("open_time;close", "{s:,},000;{v}", None),
        ("", "{s}000,1,3,0.5,{v},9,{s}999,8,7,6,5,0", None),
        ("Jahr;Monat;Tag;Kurs", "{d.year};{d.month};{d.day};{v}", None),
    ],
)
def test_dates_are_told_by_their_values(write, header, form, column):
    assert_reads(read_series(write(header, rows(form, PRICES[::-1])), column))


def test_values_that_have_the_digits_of_dates_stay_values(write):
    rng = np.random.default_rng(2)
    walk = np.exp(rng.normal(0, 0.01, 200).cumsum())
    levels = {"Index": 25_000, "Won": 200_100, "Cap": 1.6e9, "Coin": 20_100_000}
    frame = pd.DataFrame({name: (level * walk).astype(int) for name, level in levels.items()})
    readings = read_columns(write(frame.to_csv(index=False)))
    assert {name: reading.values.tolist() for name, reading in readings.items()} == frame.to_dict(
        "list"
    )
    assert not any(reading.warnings for reading in readings.values())


@pytest.mark.parametrize("year", [2003, 2019])
def test_six_digits_are_not_taken_for_serials_or_months(write, year):
    prices = PRICES.set_axis(pd.bdate_range(f"{year}-01-02", periods=30))
    lines = [f"{int(f'{day:%y%m%d}')},{value}" for day, value in prices.items()]
    assert_reads(read_series(write("Date,Close", *lines)), prices)


def test_a_few_days_of_six_digits_follow_the_order_given(write):
    path = write("Date,Close", "200102,1", "200103,2")
    assert read_series(path, date_order="ymd").index[0] == pd.Timestamp("2020-01-02")


def test_epoch_units_may_change_within_a_file(write):
    path = write(
        "open_time,close", rows("{s}000,{v}", PRICES[:13]), rows("{s}000000,{v}", PRICES[13:])
    )
    assert_reads(read_series(path))


def test_epoch_stamps_keep_their_unit_through_1970(write):
    prices = PRICES.set_axis(pd.date_range("1960-01-01", periods=30, freq="YS"))
    prices.index = prices.index.where(prices.index != "1971", pd.Timestamp("1970-02-01"))
    assert_reads(read_series(write(prices.to_json(date_format="iso")), None), prices)
    assert_reads(
        read_series(write("Date,Close", rows("{s}000,{v}", prices).replace("\n0000,", "\n0,"))),
        prices,
    )


@pytest.mark.parametrize(
    "form",
    ["{d.year}-W{d:%W-%w},{v}", "{d:%Y%j},{v}", "{d:%b %d 'day' %Y},{v}", "/Date({s}000)/,{v}"],
)
def test_dates_in_an_unknown_form_are_not_dropped_in_silence(write, form):
    with pytest.warns(DataWarning, match="'When' looks like dates"):
        read_series(write("When,Close", rows(form, PRICES[::-1])))


@pytest.mark.parametrize(
    ("header", "form", "codes", "wanted"),
    [
        ("tic,datadate,close", "{c},{{d:%Y%m%d}},{{v}}", ("AAA", "BBB"), "aaa"),
        ("Code,Date,Close", "{c},{{d:%Y-%m-%d}},{{v}}", ("000651", "000002"), "000651 Close"),
        ("日期,股票代码,开盘,收盘", "{{d:%Y-%m-%d}},{c},1,{{v}}", ("651", "2"), "000651"),
        (
            "ts_code,trade_date,close",
            "{c},{{d:%Y%m%d}},{{v}}",
            ("000651.SZ", "600000.SH"),
            "000651",
        ),
        ("date,code,close", "{{d:%Y-%m-%d}},{c},{{v}}", ("sz.000651", "sh.600000"), "000651"),
        ("PERMNO,date,SHRCD,PRC", "{c},{{d:%Y%m%d}},11,{{v}}", ("14593", "10107"), "14593"),
        ("PERMNO,date,TICKER,PRC", "1{c},{{d:%Y%m%d}},A{c},{{v}}", ("4593", "0107"), "A4593"),
        ("gvkey,iid,datadate,prccd", "{c},{{d:%Y%m%d}},{{v}}", ("001690,01", "001690,02"), "01"),
        ("Firm,Date,Close", "{c},{{d:%F}},{{v}}", ("1", "2"), "1"),
        ("Papier,Date,Close", "{c},{{d:%Y-%m-%d}},{{v}}", ("7203", "6758"), "7203"),
        ("Papier,Date,Close", "{c},{{d:%Y-%m-%d}},{{v}}", ("7203.0", "6758.0"), "7203"),
        ("", "{c},{{d:%Y-%m-%d}},{{v}}", ("14593", "14594"), "14593"),
    ],
)
def test_stacked_assets_are_never_spliced(write, header, form, codes, wanted):
    first, second = (form.format(c=code) for code in codes)
    path = write(header, rows(first), rows(second, 2 * PRICES[1:]))
    with pytest.raises(InputError, match=r"2 series.*--column"):
        read_series(path, duplicates="first")
    assert_reads(read_series(path, wanted))
    assert [len(reading.values) for reading in read_columns(path).values()] == [30, 29]


def test_assets_with_few_dates_in_common_or_none(write):
    early = rows("AAA,{d:%Y-%m-%d},{v}", PRICES[:16])
    with pytest.raises(InputError, match="AAA, BBB"):
        read_series(write("Symbol,Date,Close", early, rows("BBB,{d:%Y-%m-%d},1{v}", PRICES[15:])))
    path = write("Symbol,Date,Close", early, rows("BBB,{d:%Y-%m-%d},{v}", PRICES[16:]))
    with pytest.warns(DataWarning, match=r"several assets \(AAA, BBB\)"):
        assert_reads(read_series(path))
    assert_reads(read_series(path, "AAA"), PRICES[:16])
    with pytest.raises(InputError, match="AAA, BBB"):
        read_series(write("Symbol,Close", rows("AAA,{v}"), rows("BBB,{v}")))


def test_a_new_ticker_under_the_same_permno_is_the_same_asset(write):
    old, new = (
        rows("13407,{d:%Y-%m-%d},FB,{v}", PRICES[:9]),
        rows("13407,{d:%Y-%m-%d},META,{v}", PRICES[9:]),
    )
    assert_reads(read_series(write("PERMNO,date,TICKER,PRC", old, new)))


def test_one_field_of_every_stacked_asset(write):
    path = write(
        "PERMNO,date,PRC,RET", rows("10107,{d:%Y-%m-%d},5,{v}\n14593,{d:%Y-%m-%d},6,0.1", RETURNS)
    )
    assert_reads(read_columns(path, column="RET")["10107"].values, RETURNS)
    with pytest.raises(InputError, match='--column "10107 RET"'):
        read_series(path, "RET")


@pytest.mark.parametrize(
    ("series", "column", "code", "reason"),
    [
        (RETURNS, "Agric", "-99.99", "missing-value code"),
        (RETURNS, "Agric", "-999", "missing-value code"),
        (RETURNS / 128, "RET", "-66.0", "missing-value code"),
        (RETURNS / 128, "RET", "C", "missing-value code"),
        (PRICES, "Close", "-9999", "missing-value code"),
        (PRICES, "收盘价", "0.0", "zero price"),
        (PRICES, "AAA", "0", "zero price"),
    ],
)
def test_placeholders_are_skipped_and_reported(write, series, column, code, reason):
    spoilt = series.astype(object)
    spoilt.iloc[[0, 7]] = code
    path = write(f"Date,{column}", rows("{d:%Y-%m-%d},{v}", spoilt))
    with pytest.warns(DataWarning, match=r"Skipped 2 rows \(lines 2, 9\)"):
        reading = read_with_details(path)
    assert_reads(reading.values, series.drop(DAYS[[0, 7]]))
    assert reading.skipped[reason].tolist() == [2, 9]


@pytest.mark.parametrize(
    "values",
    [
        [1.2, -55.0, 3.1, -2.0],
        [1.2, -9.99, 3.1, -9.99],
        [250, -999, -1400, 30],
        [0.0, 0.3, -0.2, 0.0],
        [0.05, 0.04, 0.04, 0.03, 0.03, 0.02, 0.02, 0.01, 0.01, 0.0, 0.01, 0.01, 0.01, 0.01],
    ],
)
def test_real_falls_and_real_zeros_are_kept(write, values):
    series = pd.Series(values, DAYS[: len(values)])
    assert_reads(read_series(write("Date,X", rows("{d:%Y-%m-%d},{v}", series))), series)


def test_crsp_marks_a_midpoint_with_a_minus_sign(write):
    marked = PRICES.where(PRICES.index.day % 3 > 0, -PRICES)
    with pytest.warns(DataWarning, match="bid and the ask"):
        assert_reads(read_series(write("PERMNO,date,PRC", rows("10001,{d:%Y%m%d},{v}", marked))))
    assert_reads(read_series(write("Date,Close", rows("{d:%Y-%m-%d},{v}", marked))), marked)


def test_faults_outside_the_window_do_not_matter(write):
    path = write("Date,Close", "2020-12-14,1", "2020-12-10,oops", rows("{d:%Y-%m-%d},{v}"))
    assert_reads(read_with_details(path, None, Options(start="2020-12-15")).values, PRICES[1:])
    with pytest.raises(InputError, match="different values"):
        read_with_details(path, None, Options(start="2020-12-14"))


@pytest.mark.parametrize(
    "second",
    [
        "\n  Equal Weighted Returns\n,Agric,Food\n" + rows("{d:%Y%m%d},7,{v}"),
        "\n Annual Factors: January-December\n,Agric,Food\n2020,1.5,2\n2021,3,4\n\nCopyright",
        "\nVolumes\nDate,Shares\n" + rows("{d:%Y-%m-%d},{n}"),
    ],
)
def test_the_first_of_several_tables_is_read(write, second):
    first = rows("{d:%Y%m%d},  {v},  1.00", RETURNS)
    path = write("Made with the 202101 database.\n\n  Value Weighted\n,Agric,Food", first, second)
    with pytest.warns(DataWarning, match="several tables.*line 5 to line 34"):
        assert_reads(read_series(path, "Agric"), RETURNS)


def test_pages_and_joined_files_are_one_table(write):
    top = "Daily prices\nDate,Close"
    pages = [rows("{d:%Y-%m-%d},{v}", part) for part in (PRICES[:15], PRICES[15:])]
    assert_reads(read_series(write(top, pages[0], "\nPage 2", top, pages[1])))
    top = "Symbol,Date,Close"
    path = write(top, rows("A,{d:%Y-%m-%d},1"), "", top, rows("B,{d:%Y-%m-%d},{v}"))
    assert_reads(read_series(path, "B"))


@pytest.mark.parametrize("length", [2, 12])
def test_figures_above_the_table_are_not_a_first_table(write, length):
    summary = [f"Holding {chr(97 + i)},{i}.5,7{i}" for i in range(length)]
    path = write(
        "Fund,Weight,Shares", *summary, "", "Date,NAV,Volume", rows("{d:%F},{v},7", PRICES[:5])
    )
    assert_reads(read_series(path), PRICES[:5])


@pytest.mark.parametrize(
    ("header", "form"), [("open_time,close", "{s}000,"), ("Code,Date,Close", "000111,{d:%F},")]
)
def test_dates_and_codes_with_no_prices_are_not_read_as_prices(write, header, form):
    with pytest.raises(InputError, match="no column of numbers"):
        read_series(write(header, rows(form)))


def test_tables_side_by_side_keep_their_own_dates(write):
    left, right = (
        rows("{d:%Y-%m-%d},{n}").split(),
        rows("{d:%Y-%m-%d},{v}", PRICES[3:]).split() + [","] * 3,
    )
    path = write("Date,A,,Date,B", *(f"{a},,{b}" for a, b in zip(left, right, strict=True)))
    assert_reads(read_series(path, "B"), PRICES[3:])


def test_a_name_like_a_formula_is_kept(write):
    assert read_series(write("Date,=1+1,B", rows("{d:%Y-%m-%d},{v},1")), "=1+1").name == "=1+1"


def each(record):
    return [record(f"{day:%Y-%m-%d}", int(day.timestamp()), value) for day, value in PRICES.items()]


SECONDS = each(lambda d, s, v: s)
FRAME = pd.DataFrame({"Open": 1.0, "Close": PRICES}).rename_axis("Date")
DOCUMENTS = {
    "Alpha Vantage": {
        "Meta Data": {"2. Symbol": "AAA", "3. Last Refreshed": "2021-01-22"},
        "Time Series (Daily)": dict(
            each(lambda d, s, v: (d, {"1. open": "1", "4. close": str(v)}))[::-1]
        ),
    },
    "Yahoo, in Sydney": {
        "chart": {
            "result": [
                {
                    "meta": {
                        "exchangeTimezoneName": "Australia/Sydney",
                        "dataGranularity": "1d",
                        "validRanges": ["1d", "5d"],
                    },
                    "timestamp": [s - 3600 for s in SECONDS],
                    "events": {"dividends": {"1608000000": {"amount": 0.2, "date": 1608000000}}},
                    "indicators": {
                        "quote": [{"close": [1] * 30, "volume": [None] * 30}],
                        "adjclose": [{"adjclose": PRICES.tolist()}],
                    },
                }
            ],
            "error": None,
        }
    },
    "Polygon": {
        "ticker": "AAA",
        "results": each(
            lambda d, s, v: {"v": 9, "vw": 2, "o": 1, "c": v, "h": 3, "l": 1, "t": 1000 * s, "n": 4}
        ),
    },
    "Tiingo": each(lambda d, s, v: {"date": f"{d}T00:00:00.000Z", "close": 1, "adjClose": v}),
    "Tiingo crypto": [
        {"ticker": "btc", "priceData": each(lambda d, s, v: {"date": d, "close": v})}
    ],
    "FRED": {
        "count": 31,
        "observations": [
            {"realtime_start": "2024-01-05", "date": d, "value": v}
            for d, v in [*each(lambda d, s, v: (d, str(v))), ("2021-01-25", ".")]
        ],
    },
    "CoinGecko": {
        "prices": each(lambda d, s, v: [1000 * s, v]),
        "market_caps": each(lambda d, s, v: [1000 * s, 1e9 * v]),
        "total_volumes": each(lambda d, s, v: [1000 * s, 5e7]),
    },
    "Finnhub": {"c": PRICES.tolist(), "s": "ok", "t": SECONDS, "v": [7] * 30},
    "Tushare": {
        "data": {
            "fields": ["trade_date", "close"],
            "items": each(lambda d, s, v: [d.replace("-", ""), v]),
        }
    },
    "Bank of Canada": {"observations": each(lambda d, s, v: {"d": d, "FXUSDCAD": {"v": str(v)}})},
    "OANDA": {
        "candles": each(lambda d, s, v: {"time": d, "mid": {"o": 1, "h": 2, "l": 1, "c": v}})
    },
    "Frankfurter": {"amount": 1.0, "rates": dict(each(lambda d, s, v: (d, {"USD": v})))},
}


@pytest.mark.parametrize("vendor", DOCUMENTS)
def test_json_of_vendors(write, vendor):
    assert_reads(read_series(write(json.dumps(DOCUMENTS[vendor], indent=1))))


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_json_of_pandas(write, orient):
    frames = [FRAME.reset_index()] if orient == "records" else [FRAME, FRAME.reset_index(), PRICES]
    for frame in frames:
        assert_reads(read_series(write(frame[::-1].to_json(orient=orient, date_format="iso"))))


def test_json_lines_and_several_assets(write):
    lines = FRAME.reset_index().to_json(orient="records", lines=True, date_format="iso")
    assert_reads(read_series(write(lines)))
    bars = each(lambda d, s, v: {"t": d, "c": v})
    readings = read_columns(write(json.dumps({"bars": {"AAA": bars[:20], "BBB": bars}})))
    assert list(readings) == ["AAA", "BBB"]
    assert_reads(readings["BBB"].values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "vtjax-model", "version": 1, "data": [1, 2]}', "saved model.*--load"),
        ('{"Information": "The limit is 25 calls a day."}', "It says.*25 calls"),
        ('[{"date": "2021-01-04", "close": 1}, {"date": "20', "cut short"),
        (
            '[{"date": "2021-01-04", "close": 1}, {"date": "2021-01-05", "close": "x"}]',
            "'x' on row 2",
        ),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_json_that_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_series(write(text))


def write_book(path, sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        page = book.create_sheet(name)
        for row in cells:
            page.append(row)
    book.save(path)
    return path


def test_a_workbook_with_contents_titles_and_a_footer(tmp_path):
    contents = [["Worksheet", "# Of Series", "Latest Data for"], *[["Data", 2, "1/22/2021"]] * 12]
    top = [["Back to Contents", "Data 1: Crude Oil"], ["Sourcekey", "RWTC"], ["Date", "WTI Spot"]]
    data = [*top, *map(list, PRICES.items()), [], ["Source: a survey of 2021"]]
    path = write_book(tmp_path / "eia.xlsx", {"Contents": contents, "Data 1": data})
    assert_reads(read_series(path))
    assert_reads(read_series(path, "RWTC"))


def test_shillers_months(tmp_path):
    months = PRICES.set_axis(pd.date_range("1871-01-01", periods=30, freq="MS"))
    top = [["Stock Market Data"], [None, "S&P"], [None, "Comp.", "Date", "Real"]]
    data = [[float(f"{d:%Y.%m}"), v, d.year + d.month / 12.5, 9] for d, v in months.items()]
    cells = [*top, ["Date", "P", "Fraction", "Earnings"], *data, [None, "June is the 4th's close"]]
    assert_reads(read_series(write_book(tmp_path / "ie.xlsx", {"Data": cells}), "P"), months)


def test_ods(tmp_path):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    row = cell("date", "date-value", "{d:%Y-%m-%d}") + cell("float", "value", "{v}")
    body = rows(f"<table:table-row>{row}</table:table-row>").replace("\n", "")
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    reading = read_with_details(tmp_path / "book.ods")
    assert_reads(reading.values)
    assert (reading.format, reading.sheet) == ("ods", "A")
