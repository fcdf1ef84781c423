"""The manual's examples run as they are printed, in a folder of made-up prices."""

import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import typer.main

import vtjax
from tests.portfolios import frame_of
from vtjax.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "models" / "README.md"]


def blocks(page, *languages):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in fenced if language in languages]


def commands(page):
    """Each shell line that calls vtjax, with the output that the page shows for it, if any."""
    found = []
    for text in blocks(page, "sh", "console", ""):
        shown = re.findall(r"^\$ (.*)\n((?:(?!\$).*\n)*)", text, re.MULTILINE)
        found += shown or [(line, "") for line in text.splitlines()]
    return [(line, shown) for line, shown in found if re.search(r"(^|\| )vtjax ", line)]


def words_and_numbers(text, number=float):
    parts = re.split(r"(?<![\d-])(\d[\d,]*(?:\.\d+)?)(?![\d-])", text)
    return [number(p.replace(",", "")) if i % 2 else p.split() for i, p in enumerate(parts)]


def roughly(digits):
    """Rounding differs between machines, and moves the point at which a fit stops."""
    places = len(digits.partition(".")[2])
    return pytest.approx(float(digits), rel=2e-3, abs=2 * 10**-places * (len(digits) > 2))


def pages(condition):
    chosen = [page for page in PAGES if condition(page)]
    return pytest.mark.parametrize("page", chosen, ids=lambda p: p.relative_to(ROOT).as_posix())


def succeed(*arguments, **environment):
    done = subprocess.run(
        arguments, env=os.environ | environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, f"{arguments}\n{done.stderr}"
    return done.stdout


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with every file that the manual speaks of."""
    monkeypatch.chdir(tmp_path)
    prices = (100 * np.exp(frame_of(12).iloc[:, -2:].dropna().cumsum() / 100)).rename_axis("Date")
    prices.columns = ["USD", "GBP"]
    prices.to_csv("wide.csv")
    prices.to_excel("rates.xlsx")
    Path("prices").mkdir()
    for name in prices:
        prices[name].rename("Close").to_csv(f"prices/{name}.csv")
    shutil.copy("prices/USD.csv", "prices.csv")
    Path("prices.csv.gz").write_bytes(gzip.compress(Path("prices.csv").read_bytes()))
    shutil.copytree(ROOT / "models", "models")
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore:FigureCanvasAgg is non-interactive",
    r"ignore:\s*ArviZ is undergoing:FutureWarning",
    # Rounding differs between machines, and decides whether one trajectory in 4000 diverges.
    r"ignore:\d of \d+ trajectories diverged",
)
@pages(lambda page: blocks(page, "python") or commands(page))
def test_the_examples_on_a_page_run(page, folder, own_tables):
    names = {}
    exec(compile("\n".join(blocks(page, "python")), f"<{page.name}>", "exec"), names)
    # A batch reports a failure in its table, and does not raise.
    tables = [value for value in names.values() if isinstance(value, pd.DataFrame)]
    assert not any(table["error"].any() for table in tables if "error" in table)

    program = f'vtjax() {{ {shlex.quote(sys.executable)} -m vtjax "$@"; }}'
    for line, shown in commands(page):
        # That one needs the reader's cluster. The batch tests start one of their own.
        if "--scheduler" not in line:
            output = succeed("bash", "-c", f"{program}; {line}", COLUMNS="100")
            assert not shown or words_and_numbers(output) == words_and_numbers(shown, roughly)
            # Nothing is estimated there, so every digit must agree.
            if shown and "vtjax inspect" in line:
                assert output.split() == shown.split()


@pages(commands)
def test_the_commands_on_a_page_parse(page):
    for line, _ in commands(page):
        words = shlex.split(line, comments=True)
        name, *arguments = words[words.index("vtjax") + 1 :]
        assert typer.main.get_command(app).commands[name].make_context(name, arguments).args == []


@pages(Path.exists)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_links_every_page_and_notebook():
    paths = [*ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    text = (ROOT / "README.md").read_text("utf-8")
    assert [path for path in paths if f"({path.relative_to(ROOT).as_posix()})" not in text] == []


def test_the_reference_names_every_prior_of_the_default_model():
    x = vtjax.log_returns(vtjax.read_bars("example:sp500"))[-500:]
    names = {re.sub(r"(scale.*)\[\d\]", r"\1[i]", name) for name in vtjax.fit(x).params.index}
    assert [name for name in names if f'"{name}"' not in vtjax.sample.__doc__] == []
