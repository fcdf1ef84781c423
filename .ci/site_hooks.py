"""For MkDocs: add the README and the notebooks to the site, and write the API reference."""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import vtjax

ROOT = Path(__file__).parents[1]
MODULES = vtjax, vtjax.copulas, vtjax.margins, vtjax.vtransforms, vtjax.extend, vtjax.plots
# The jobs make these, so their constructors are not public.
MADE = vtjax.FitResult, vtjax.BacktestResult, vtjax.Posterior


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    for path in ROOT.glob("notebooks/*.ipynb"):
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri != "reference.md":
        return markdown
    rows = (re.findall(r"`([\w.]+)`", line) for line in markdown.splitlines() if line[:3] == "| `")
    members = {pkgutil.resolve_name(f"vtjax.{name}"): rest for name, *rest in rows}
    return "\n\n".join([markdown, *reference(members)])


def reference(members: dict[Any, list[str]]) -> Iterator[str]:
    for module in MODULES:
        yield f"## {module.__name__}"
        named = {name: getattr(module, name) for name in module.__all__}
        named |= {"Predictive": vtjax.predictive.Predictive} if module is vtjax else {}
        # Functions come before classes.
        for name, value in sorted(named.items(), key=lambda item: item[0][0].isupper()):
            if callable(value):
                yield from (f"### {name}", *entry(name, value))
                for member in members.pop(value, ()):
                    if member not in getattr(value, "__dataclass_fields__", ()):
                        yield from entry(f"{name}.{member}", getattr(value, member))
    assert not members, f"These are not public: {members}"


def entry(name: str, value: Any) -> Iterator[str]:
    is_error = isinstance(value, type) and issubclass(value, Exception)
    if callable(value) and not is_error and value not in MADE:
        parameters = inspect.signature(value).parameters.values()
        shown = (plain(p) for p in parameters if p.name != "self" and p.name[0] != "_")
        name += str(inspect.Signature(list(shown)))
    yield f"**`{name}`**"
    # An indented section, such as "Args:", is a list.
    text = re.sub(r"(?m)^    ([\w*]+):", r"- `\1`:", inspect.getdoc(value) or "")
    yield re.sub(r"(?m)^([^-\s].*)\n(?=- )", r"\1\n\n", text)


def plain(parameter: inspect.Parameter) -> inspect.Parameter:
    return parameter.replace(annotation=parameter.empty)
