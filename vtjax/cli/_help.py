"""Help in groups, the everyday options first, with only the options of the model that is named."""

from dataclasses import fields
from itertools import pairwise
from typing import Any

from typer.core import TyperCommand

from vtjax.cli._data import Data
from vtjax.cli._model import ModelOptions
from vtjax.models.base import Spec
from vtjax.models.table import MODELS, options_of, spec_class

# Flags that are a second way to give an option.
_SAME_AS = {"sign_copula": "signs", "no_prior": "prior"}
# The later groups, in order. A command's other options are its everyday ones.
_GROUPS = {
    "Reading the file": [field.name for field in fields(Data) if field.name != "file"],
    "The model": [field.name for field in fields(ModelOptions)],
    "Simulation and workers": ["paths", "seed", "workers", "scheduler"],
}


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {option.name: option for option in self.params}
        if "model" in options and {*ctx.help_option_names} & {*args}:
            words = [part for word in args for part in word.split("=", 1)]
            self._describe(options, dict(pairwise(words)).get("--model", ""))
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = {name: title for title, names in _GROUPS.items() for name in names}
        titles["file"] = "Arguments"
        groups: dict[str, list[Any]] = {"Arguments": [], "Options": []} | {t: [] for t in _GROUPS}
        for option in self.get_params(ctx):
            if row := option.get_help_record(ctx):
                groups[titles.get(option.name or "", "Options")].append(row)
        for title, rows in groups.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _describe(self, options: dict[Any, Any], name: str) -> None:
        model = spec_class(name) if name in MODELS else Spec
        shown = options_of(model) | ({"regressors", "prior"} if model is Spec else set())
        for field in fields(ModelOptions):
            options[field.name].hidden = _SAME_AS.get(field.name, field.name) not in shown
        options["method"].help = f"How to estimate: {', '.join(model.methods)}."
        options["margin"].help = model.margin_help or options["margin"].help
        listed = MODELS if model is Spec else {name: MODELS[name]}
        rows = "\n".join(f"  {key:14}{words}" for key, (_, words) in listed.items())
        more = "\n\nTo see a model's own options, give --model NAME with --help." * (model is Spec)
        self.epilog = f"\b\nModels:\n{rows}{more}"
