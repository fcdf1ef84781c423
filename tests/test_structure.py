"""What the import contract cannot say of the package's layout."""

import ast
from pathlib import Path

import vtjax

ROOT = Path(vtjax.__file__).parent


def test_no_package_imports_anothers_private_names():
    found = []
    for path in ROOT.rglob("*.py"):
        package = path.relative_to(ROOT).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("vtjax."):
                _, home, *rest = node.module.split(".")
                names = [*rest, *(alias.name for alias in node.names)]
                if home != package and any(name.startswith("_") for name in names):
                    found.append(f"{path.name}: {node.module}")
    assert found == []


def test_the_top_of_the_package_holds_no_helpers():
    assert {path.stem for path in ROOT.glob("_*.py")} == {"__init__", "__main__"}
