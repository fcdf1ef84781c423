"""A frame of any library as a pandas frame, with its dates as the index."""

from contextlib import suppress
from typing import Any

import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]

from vtjax.errors import InputError
from vtjax.io._reader.labels import as_dates


def as_frame(data: Any) -> pd.DataFrame | None:
    """`data` as a pandas frame, or None if it is no frame.

    Frames of polars, Arrow and the like have no index, so a column of dates becomes one.
    """
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):
        data = data.collect()
    if not isinstance(data, pd.DataFrame):
        if not (hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns")):
            return None
        data = pa.table(data).to_pandas(date_as_object=False)
    if data.shape[1] < 2 or _are_dates(data.index):
        return data
    for position, (_, column) in enumerate(data.items()):
        if column.dtype.kind != "f" and _are_dates(pd.Index(column)):
            others = [i for i in range(data.shape[1]) if i != position]
            return data.iloc[:, others].set_axis(pd.Index(column))
    return data


def _are_dates(labels: pd.Index) -> bool:
    with suppress(InputError):
        return as_dates(labels) is not None
    # Damaged dates are dates still, and each series will say what is wrong with them.
    return True
