"""For MkDocs: add the README and the notebooks to the site, and check the API reference."""

from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import vtjax

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    for path in ROOT.glob("notebooks/*.ipynb"):
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))
    return files


def on_post_build(config: Any) -> None:
    page = Path(config.site_dir, "reference", "index.html").read_text("utf-8")
    modules = vtjax, vtjax.copulas, vtjax.margins, vtjax.vtransforms, vtjax.extend, vtjax.plots
    names = [f"{module.__name__}.{name}" for module in modules for name in module.__all__]
    if absent := [name for name in names if f'id="{name}"' not in page]:
        raise PluginError(f"The API reference lacks {', '.join(absent)}.")
