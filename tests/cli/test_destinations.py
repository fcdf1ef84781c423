"""No command writes over what it reads, or under a name that promises another format."""

import gzip
import sys
from pathlib import Path

import pandas as pd
import pytest

import vtjax
from tests.support import TRUTH, run

# Not data, so a command that began its work would give another error.
CONTENTS = "precious"
WRITERS = [
    ("fit", "--save"),
    ("forecast", "--save"),
    *((name, "--out") for name in ("forecast", "backtest", "compare", "report")),
    *((name, "--out") for name in ("sample", "simulate", "batch")),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("vtjax.support.runtime.configure_jax", lambda: None)
    for name in ("prices", "m.json", "report.html"):
        Path(name).write_text(CONTENTS)
    Path("sub").mkdir()
    Path("soft").symlink_to("prices")
    Path("hard").hardlink_to("prices")


def refusal(capsys, *arguments):
    status, out, err = run(capsys, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert {Path(name).read_text() for name in ("prices", "m.json", "report.html")} == {CONTENTS}
    return err


@pytest.mark.parametrize(("command", "flag"), WRITERS)
def test_the_data_are_never_overwritten(capsys, command, flag):
    for name in ("prices", "sub/../prices", "~/prices", "soft", "hard"):
        assert "overwrite its own data" in refusal(capsys, command, "prices", flag, name)
    assert "overwrite its own data" in refusal(capsys, command, "soft", flag, "prices")


@pytest.mark.parametrize(("command", "flag"), WRITERS)
def test_a_file_on_standard_input_is_never_overwritten(capsys, monkeypatch, command, flag):
    with Path("prices").open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert "its own data, standard input" in refusal(capsys, command, "-", flag, "prices")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report report.html", "overwrite its own data"),
        ("report prices --load m.json --out m.json", "overwrite the saved model"),
        ("forecast prices --load m.json --out ./m.json", "overwrite the saved model"),
        ("simulate --load m.json --out m.json", "overwrite the saved model"),
        ("simulate m.json --out m.json", "overwrite its own data"),
        ("forecast prices --save new.json --out sub/../new.json", "the model of --save"),
        ("fit prices --save m.xlsx", "a model as .xlsx. End the name in .json."),
        ("forecast prices --save m.csv", "a model as .csv"),
        ("report prices --out r.pdf", "the report as .pdf. End the name in .html."),
        ("backtest prices --out b.xls", "a table as .xls"),
        ("batch prices --out b.ods", "a table as .ods"),
        ("simulate prices --paths 20000 -n 2 --out s.xlsx", "16,384 columns"),
    ],
)
def test_refusals(capsys, line, message):
    assert message in refusal(capsys, *line.split())


def test_the_daily_job_saves_over_the_model_that_it_loaded(capsys, returns):
    vtjax.FixedResult(TRUTH).update(returns[:-5]).save("m.json.gz")
    returns.to_csv("r.csv", index_label="Date")
    line = "forecast r.csv --returns --load m.json.gz --save m.json.gz --out f.xlsx"
    assert run(capsys, *line.split())[0] == 0
    assert gzip.decompress(Path("m.json.gz").read_bytes()).startswith(b'{"format": "vtjax-model"')
    saved = vtjax.load("m.json.gz")
    assert len(saved.data) == len(returns)
    written = pd.read_excel("f.xlsx", engine="openpyxl")
    pd.testing.assert_frame_equal(written, saved.forecast(), check_dtype=False)
