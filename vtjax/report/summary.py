"""A result as a table of text."""

import html
import math
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

import pandas as pd

from vtjax.mle.records import Fitted, Fixed
from vtjax.models.table import describe
from vtjax.processes.vt import VTProcess
from vtjax.report.reading import reading
from vtjax.support.precision import in_float64

WIDTH = 78


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


@in_float64
def summarise(result: Fixed) -> Summary:
    lines = [describe(result.model).title.center(WIDTH).rstrip(), "=" * WIDTH]
    for topic, words in (said := reading(result)).items():
        lines += textwrap.wrap(
            words, WIDTH, initial_indent=f"{topic + ':':13}", subsequent_indent=" " * 13
        )
    lines += ["=" * WIDTH] * bool(said)
    lines += two_columns(_model_facts(result), _fit_facts(result))
    lines += ["=" * WIDTH, *_parameter_table(result), "=" * WIDTH]
    for note in _notes(result):
        lines += textwrap.wrap(note, WIDTH)
    return Summary("\n".join(lines))


def two_columns(left: dict[str, str], right: dict[str, str]) -> list[str]:
    half = WIDTH // 2 - 2
    cells = [
        [f"{key}:".ljust(half - len(value) - 1) + " " + value for key, value in facts.items()]
        for facts in (left, right)
    ]
    return [f"{a:{half}}    {b}".rstrip() for a, b in zip_longest(*cells, fillvalue="")]


def number(value: float) -> str:
    """Four decimals, or four digits where those would say too little or too much."""
    if math.isnan(value):
        return "-"
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:.3e}"


def span(index: pd.Index) -> str | None:
    if not isinstance(index, pd.DatetimeIndex):
        return None
    return f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}"


def _model_facts(result: Fixed) -> dict[str, str]:
    facts, model = {}, result.model
    if isinstance(result, Fitted):
        if result.data.name is not None:
            facts["Series"] = str(result.data.name)[:28]
        if dates := span(result.data.index):
            facts["Sample"] = dates
        facts["Observations"] = f"{result.nobs:,}"
        if not model.scale:
            facts["Zero returns dropped"] = f"{result.zeros_dropped:,}"
    if model.scale:
        facts["Scale from"] = "returns and ranges" if model.scale.uses_ranges else "returns alone"
    facts["Margin"] = model.margin.name
    facts |= describe(model).facts()
    if isinstance(model.process, VTProcess):
        facts["V-transform"] = model.process.vtransform.name
        facts["Fulcrum"] = f"{result.fulcrum:.4f}"
        if isinstance(result, Fitted) and (ends := result.fulcrum_interval()):
            facts["Its 95% interval"] = "{:.3f} to {:.3f}".format(*ends)
        if result.change_point is not None:
            facts["Change point"] = number(result.change_point)
    return facts


def _fit_facts(result: Fixed) -> dict[str, str]:
    if not isinstance(result, Fitted):
        return {"Parameters": "fixed"}
    options = result.options
    two_step = options["method"] != "joint" or options["margin"] == "empirical"
    has_prior = options.get("prior", False)
    is_smooth = result.model.process.is_smooth and result.model.margin.is_smooth
    one_step = options["cov_type"] if is_smooth else "outer product"
    errors = "posterior" if has_prior else "two-step" if two_step else one_step
    return {
        "Log-likelihood": f"{result.loglikelihood:.2f}",
        "AIC": f"{result.aic:.2f}",
        "AICc": f"{result.aicc:.2f}",
        "BIC": f"{result.bic:.2f}",
        "Parameters": str(result.num_params),
        "Method": "posterior mode" if has_prior else options["method"],
        "Standard errors": errors,
        "Converged": "yes" if result.converged else "NO",
    }


def _parameter_table(result: Fixed) -> list[str]:
    labels = _copula_labels(result)
    fitted = isinstance(result, Fitted)
    columns = [result.params]
    if isinstance(result, Fitted):
        interval = result.conf_int()
        columns += [result.std_err, interval["lower"], interval["upper"]]

    def row(name: str, family: str, tau: str, cells: Sequence[str]) -> str:
        return (
            f"{name:16} {family}".rstrip().ljust(28)
            + f"{tau:>6}"
            + "".join(f"{cell:>11}" for cell in cells)
        )

    heads = ["coef", "std err", "[0.025", "0.975]"] if fitted else ["value"]
    lines, group = [row("", *(("family", "tau") if labels else ("", "")), heads)], None
    for name in result.params.index:
        part = name.partition(".")[0]
        if part.rstrip("0123456789") != group:
            group = part.rstrip("0123456789")
            lines.append("-" * WIDTH)
        cells = [number(column[name]) for column in columns]
        lines.append(row(name, *labels.pop(part, ("", "")), cells))
    return lines


def _copula_labels(result: Fixed) -> dict[str, tuple[str, str]]:
    process, pairs = result.model.process, describe(result.model).own_pairs
    copulas = {f"lag{lag}": pair for lag, pair in enumerate(pairs, 1)}
    if isinstance(process, VTProcess) and process.signs:
        copulas["signs"] = process.signs
    return {key: (pair.name, f"{float(pair.tau()):.3f}") for key, pair in copulas.items()}


def _notes(result: Fixed) -> list[str]:
    if not isinstance(result, Fitted):
        return []
    notes = list(result.notes)
    if scale := result.model.scale:
        notes += [f"scale.slopes[{i}] is for {name}." for i, name in enumerate(scale.regressors, 1)]
    if len(result.margin_aic) > 1:
        aic = result.margin_aic.sort_values()
        rest = (aic - aic[result.model.margin.name]).drop(result.model.margin.name)
        notes.append(
            f"The margin was chosen by AIC from {len(aic)}; next came {rest.index[0]} "
            f"({rest.iloc[0]:+.1f})."
        )
    if result.order_aic.index.dtype.kind != "i" and len(result.order_aic) > 1:
        gaps = (result.order_aic - result.order_aic.min()).sort_values()
        others = ", ".join(f"{label} ({gap:+.1f})" for label, gap in gaps[1:].items())
        notes.append(f"AIC preferred {gaps.index[0]} to {others}.")
    if test := result.sign_test:
        notes.append(
            f"Likelihood ratio against independent signs: {test.stat:.2f}, p = {test.pval:.3g}."
        )
    return notes
