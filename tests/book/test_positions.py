"""Files of positions, as people write them."""

import pandas as pd
import pytest

from vtjax import DataWarning, InputError
from vtjax.io.book import as_positions, matched

BOOK = {"A": 1_250_000, "0700": -500}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "book").write_text(text, encoding)
    return as_positions(tmp_path / "book").to_dict()


@pytest.mark.parametrize(
    "text",
    [
        'name,amount\nA,"1,250,000"\n0700,(500)\n',
        "name,amount\r\nA,1,250,000\r\n\r\n0700,-500",
        "A,1,250,000.00\n0700,500-\n",
        "Amount;Ticker\n1.250.000,00;A\n-500;0700\n",
        "Positions at the close\n\nSymbol\tMarket Value (USD)\nA\t$1 250 000\n0700\t$(500.00)\n",
        "name|amount\nA|1.25e6\n0700|\u2212500\n",
        '{"A": "1,250,000", "0700": -500}',
        '[{"name": "A", "amount": 1250000}, {"name": "0700", "amount": -500.0}]',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_forms_of_a_book(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == BOOK


def test_tables_and_their_files(tmp_path):
    table = pd.DataFrame({"name": list(BOOK), "amount": list(BOOK.values())})
    table.to_excel(tmp_path / "b.xlsx", index=False)
    table.to_parquet(tmp_path / "b.parquet")
    for source in table, tmp_path / "b.xlsx", tmp_path / "b.parquet", BOOK:
        assert as_positions(source).to_dict() == BOOK


def test_one_mark_before_three_digits_follows_the_separator(tmp_path):
    assert read(tmp_path, 'name,amount\nA,"250,000"') == {"A": 250_000}
    assert read(tmp_path, "name;amount\nA;250.000") == {"A": 250_000}


def test_an_asset_that_is_listed_twice_is_netted_aloud(tmp_path):
    with pytest.warns(DataWarning, match=r"added: A \(600\)"):
        assert read(tmp_path, "name,amount\nA,1000\nB,1\nA,(400)") == {"A": 600, "B": 1}
    with pytest.warns(DataWarning, match=r"added: Aa \(3\)"):
        assert matched(as_positions({"aa": 1, "AA": 2}), ["Aa"], "no").to_dict() == {"Aa": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,amount\nA,1.2M", "'1.2M' for A on line 2 is not a sum"),
        ("name,amount\nA,50%", "not a sum of money"),
        ("name,amount\nA,(-500)", "not a sum of money"),
        ("name,amount\nA,\nB,1", "no amount for A on line 2"),
        ("name,amount\n,5", "no name on line 2"),
        ("name,amount\nA,250.000", "decimals or for thousands"),
        ('name,amount\nA,"1,5"\nB,2.25', "different decimal marks"),
        ("name,amount\nA,12,5", "3 fields on line 2"),
        ("name,amount\nA,$5\nB,\u20ac6", "one currency"),
        ("name,amount,ccy\nA,5,USD\nB,6,EUR", "EUR and USD"),
        ("name,amount,side\nA,5,long\nB,6,Short", "mark short positions"),
        ("name,shares\nA,5", "not a number of shares"),
        ("name,amount\n", "no positions"),
        ("name,amount\nA,0", "no risk"),
        ('name,amount\n"A,5\nB,6', "stray quote"),
        ("", "empty"),
    ],
)
def test_a_doubtful_book_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
