import io
import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from vtjax import DataWarning
from vtjax.cli import main
from vtjax.cli._output import plain_errors, print_json
from vtjax.support.progress import progress_bar


def test_json_is_strict(capsys):
    print_json(
        {
            "numbers": (np.float32("nan"), -np.inf, np.int64(3), np.True_),
            "array": np.array([1.5, np.inf]),
            "series": pd.Series({"a": np.nan}),
            "rows": pd.DataFrame({"date": pd.to_datetime(["2020-01-31", None])}),
            "time": pd.Timestamp("2020-01-31 09:30"),
        }
    )
    assert json.loads(capsys.readouterr().out) == {
        "numbers": [None, None, 3, True],
        "array": [1.5, None],
        "series": {"a": None},
        "rows": [{"date": "2020-01-31"}, {"date": None}],
        "time": "2020-01-31T09:30:00",
    }


def test_a_warning_is_one_line_shown_once(capsys):
    with plain_errors():
        for _ in range(2):
            warnings.warn("Two\nlines \x1b[31m", DataWarning, stacklevel=1)
    assert capsys.readouterr() == ("", "Warning: Two lines \\x1b[31m\n")


def test_ctrl_c_is_quiet(capsys):
    with pytest.raises(SystemExit, match="130"), plain_errors():
        raise KeyboardInterrupt
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_drawn_on_a_terminal_only(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar() as report:
        report("[/lag]", 1, 3)
    assert "[/lag]" in stream.getvalue() if terminal else stream.getvalue() == ""


def test_help_is_whole_and_grouped_with_the_everyday_options_first(capsys):
    def help_of(*words):
        with pytest.raises(SystemExit):
            main([*words, "--help"])
        return capsys.readouterr().out

    assert not any(line.endswith("...") for line in help_of().splitlines()[1:])
    text = help_of("forecast")
    marks = ["Options:", "--horizon", "Reading the file:", "--column", "The model:", "--margin"]
    assert sorted(marks, key=text.index) == marks
    assert "How to estimate: auto, joint, ifm." in help_of("fit", "--model", "arma")
