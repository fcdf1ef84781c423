import json
import re

import pytest

from tests.support import run
from vtjax.page.assessment import Plan

MODEL = ["--model", "arma-dvine", "--margin", "normal", "--families", "gaussian", "--order", 2]


@pytest.fixture
def report(series, tmp_path, capsys, monkeypatch):
    # Two fewer baselines and coarse pictures, for speed.
    monkeypatch.setattr("vtjax.page.assessment.BASELINES", {"garch": "GARCH"})
    monkeypatch.setattr("vtjax.page.render._DPI", 30)
    file, out = tmp_path / "R&D.csv", tmp_path / "page.html"
    series.rename_axis("date").to_csv(file)

    def report(*args):
        # One level, as in the plots' tests, so that they share what is compiled.
        outcome = run(capsys, "report", file, "--returns", "--out", out, "--level", 0.99, *args)
        return *outcome, out.read_text(encoding="utf-8") if out.exists() else None

    return report


def test_the_page_opens_with_the_verdict_and_stands_alone(report, fitted):
    code, out, _, page = report(*MODEL, "--window", 300, "--refit-every", 100, "--json")
    found = json.loads(out)
    assert code == 0
    assert found["backtest"]["n"] == found["baseline"]["n"] == 100
    var = fitted.forecast(levels=[0.99])["var"][0]
    assert f"99% VaR is {var:.2f}" in found["verdict"]["forecast"]["headline"]
    for finding in found["verdict"].values():
        assert finding["headline"] in page[: page.index("<h2>")]
    assert set(re.findall(r'(?:src|href)="(.{10})', page)) == {"data:image"}
    assert "<b>US" not in page
    assert "&lt;b&gt;US$" in page
    assert "R&amp;D.csv" in page


def test_a_saved_model_on_a_series_too_short_to_backtest(report, fitted, tmp_path):
    fitted.save(tmp_path / "model.json")
    code, out, _, page = report("--load", tmp_path / "model.json", "--window", 350)
    assert code == 0
    assert "The model was not backtested." in out
    assert "the series has 400" in page
    assert "99% VaR, in sample" in page


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [("--level", 99, "level"), ("--window", 0, "window"), ("--days", 5, "days")],
)
def test_bad_options_end_it_before_the_file_is_read(report, option, value, cause):
    code, _, err, page = report(option, value)
    assert (code, page) == (2, None)
    assert err.startswith("Error")
    assert cause in err


def test_the_default_window_is_half_the_series_within_bounds():
    plan = Plan([0.99], None, 50, 1000, 0)
    assert [plan.schedule(n).window for n in (100, 900, 5000)] == [250, 450, 1000]
