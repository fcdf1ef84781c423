"""`vtjax.load`: whatever a saved file holds."""

from os import PathLike
from typing import Any

from vtjax.results.envelope import VERSIONS, read_document
from vtjax.results.model import as_result
from vtjax.results.saved import decode


def load(path: str | PathLike[str]) -> Any:
    """Open what `save` wrote: a `FitResult`, `FixedResult`, `Posterior` or `PortfolioResult`.

    The file is plain JSON, and opening it runs no code.
    """
    return load_as(path, *VERSIONS)


def load_as(path: str | PathLike[str], *kinds: str) -> Any:
    return read_document(path, _decode, *kinds)


def _decode(content: dict[str, Any]) -> Any:
    # A daily job that loads one model should not wait for the imports of the others.
    if content["format"] == "vtjax-posterior":
        from vtjax.results.posterior import Posterior

        return Posterior.decode(content)
    if content["format"] == "vtjax-portfolio":
        from vtjax.results.portfolio import PortfolioResult

        return PortfolioResult.decode(content)
    return as_result(decode(content))
