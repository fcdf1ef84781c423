import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support import compilations
from vtjax.support.rows import map_rows


def scaled_and_summed(factor, row):
    return factor * row["values"], row["values"].sum() + row["number"]


@pytest.mark.parametrize("count", [1, 63, 64, 65, 200])
def test_any_number_of_rows_takes_the_program_of_one(count):
    def table(count):
        return {"values": np.arange(3.0 * count).reshape(-1, 3), "number": np.arange(count)}

    map_rows(scaled_and_summed, 1.0, table(1))
    with compilations() as seen:
        scaled, sums = map_rows(scaled_and_summed, 2.0, rows := table(count))
    assert seen == []
    assert_array_equal(scaled, 2 * rows["values"])
    assert_array_equal(sums, 10 * rows["number"] + 3)
