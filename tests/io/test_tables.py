import bz2
import gzip
import io
import json
import lzma
import math
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyarrow import parquet

from vtjax import InputError
from vtjax.io.tables import write_table

NAMES = ["=1+1", "#N/A", "007", None]
TABLE = pd.DataFrame(
    {
        "series": NAMES,
        "date": pd.to_datetime(["2020-01-31", "2020-02-03", "2020-02-04", None]),
        "=es": [-1.25, np.inf, np.nan, np.nan],
        "n": pd.array([1, 2, 3, None], "Int64"),
        "ok": pd.array([True, False, True, None], "boolean"),
    }
)
ABSENT = pd.DataFrame({name: [False, False, False, True] for name in TABLE})
CSV = """series,date,'=es,n,ok
'=1+1,2020-01-31,-1.25,1,True
#N/A,2020-02-03,inf,2,False
007,2020-02-04,NaN,3,True
,,,,
"""


@pytest.fixture
def written(tmp_path):
    def write(name, table=TABLE):
        write_table(tmp_path / name, table, ABSENT if table is TABLE else None)
        return (tmp_path / name).read_bytes()

    return write


@pytest.mark.parametrize("name", ["t.csv", "T.CSV", "t.txt", "t", "t.2020-01-31", "t.dat"])
def test_csv_is_the_default(written, name):
    assert written(name).decode() == CSV


def test_tsv_has_tabs(written):
    assert written("t.tsv").decode() == CSV.replace(",", "\t")


@pytest.mark.parametrize(
    ("ending", "unpack"),
    [
        ("gz", gzip.decompress),
        ("bz2", bz2.decompress),
        ("xz", lzma.decompress),
        ("zip", lambda data: zipfile.ZipFile(io.BytesIO(data)).read("t.tsv")),
    ],
)
def test_compression(written, ending, unpack):
    assert unpack(written(f"t.tsv.{ending}")) == written("t.tsv")


def cells(workbook):
    sheet = openpyxl.load_workbook(io.BytesIO(workbook)).active
    return [[(cell.value, cell.data_type) for cell in column] for column in sheet.columns]


def test_a_workbook_keeps_text_dates_and_numbers_apart(written):
    names, dates, es, n, ok = cells(written("t.XLSX"))
    assert names[1:4] == [(name, "s") for name in NAMES[:3]]
    assert dates[1] == (datetime(2020, 1, 31), "d")
    assert es == [("=es", "s"), (-1.25, "n"), ("inf", "s"), ("#NUM!", "e")]
    assert (n[1], ok[1]) == ((1, "n"), (True, "b"))


def test_what_a_sheet_cannot_hold(written):
    table = pd.DataFrame(
        {
            "zoned": [pd.Timestamp("2020-01-31 09:30", tz="America/New_York")],
            "old": [pd.Timestamp("1885-02-16")],
            "text": ["a\x1bb"],
        }
    )
    found = [column[1][0] for column in cells(written("t.xlsx", table))]
    assert found == [datetime(2020, 1, 31, 9, 30), "1885-02-16", "a_x001B_b"]
    with pytest.raises(InputError, match="a sheet holds 1,048,575 rows"):
        written("long.xlsx", pd.DataFrame({"x": np.zeros(2**20)}))


def test_parquet_keeps_types_and_tells_nan_from_null(written):
    data = written("t.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(data)), TABLE)
    *_, nan, null = parquet.read_table(io.BytesIO(data))["=es"].to_pylist()
    assert math.isnan(nan)
    assert null is None


def test_json_is_strict_and_hides_nothing(written):
    rows = json.loads(written("t.json"), parse_constant=pytest.fail)
    assert rows[0] == {"series": "=1+1", "date": "2020-01-31", "=es": -1.25, "n": 1, "ok": True}
    assert [row["=es"] for row in rows[1:]] == ["inf", "NaN", None]
    assert list(map(json.loads, written("t.jsonl").splitlines())) == rows


@pytest.mark.parametrize(
    "name", ["t.xls", "t.ODS", "t.pdf", "t.html", "t.pkl", "t.csv.zst", "t.tar.gz", "t.xls.gz"]
)
def test_other_formats_are_refused(written, tmp_path, name):
    with pytest.raises(InputError, match=r"does not write a table as .* End the name in \.csv"):
        written(name)
    assert not list(tmp_path.iterdir())
