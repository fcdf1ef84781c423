import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from vtjax import __version__
from vtjax.cli import main


@pytest.fixture
def run(capsys):
    def run(*args):
        with pytest.raises(SystemExit) as ending:
            main([str(arg) for arg in args])
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def troubled(tmp_path):
    """Prices with a 4:1 split, a gap, a missing value and a zero return."""
    moves = np.random.default_rng(0).normal(0, 0.01, 200)
    moves[[20, 100]] = 0, -np.log(4)
    prices = pd.Series(80 * np.exp(moves.cumsum()), pd.date_range("2020-01-01", periods=200))
    prices.iloc[5] = np.nan
    path = tmp_path / "[bold]prices.csv"
    prices.drop(prices.index[150:170]).to_csv(path, header=["[/red]"], index_label="Date")
    return path


def test_json(run, troubled):
    status, out, err = run("inspect", troubled, "--json")
    facts = json.loads(out)
    assert (status, err) == (0, "")
    assert (facts["column"], facts["n_values"], facts["zero_returns"]) == ("[/red]", 179, 1)
    assert (facts["first_date"], facts["last_date"]) == ("2020-01-01", "2020-07-18")
    assert facts["skipped"] == [{"reason": "no value", "count": 1, "lines": [7]}]
    assert facts["gaps"] == [{"start": "2020-05-29", "end": "2020-06-19", "days": 21}]
    assert [(split["date"], split["ratio"]) for split in facts["splits"]] == [("2020-04-10", "4:1")]


def test_text_shows_names_as_they_are(run, troubled):
    status, out, _ = run("inspect", troubled)
    assert status == 0
    for expected in ("[bold]prices.csv", "[/red]", "no value: line 7", "21 days", "4:1 split"):
        assert expected in out


def test_what_would_stop_a_fit_is_a_finding(run):
    status, out, _ = run("inspect", "example:sp500", "--returns", "--json")
    assert status == 0
    assert "look like prices" in json.loads(out)["problem"]


def test_bad_input_is_one_line_and_status_2(run):
    assert run("inspect", "[/x].csv") == (2, "", "Error: [/x].csv: No such file or directory.\n")


def test_version(run):
    assert run("--version") == (0, f"vtjax {__version__}\n", "")


@pytest.mark.parametrize(
    ("args", "unwanted"),
    [
        (["--help"], {"jax", "pandas", "numpy"}),
        (["inspect", "example:sp500"], {"jax", "arch", "scipy", "babel", "python_calamine"}),
    ],
)
def test_slow_libraries_are_not_imported(args, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "vtjax", *args]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "vtjax", "--version"]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, b"")
