import numpy as np
import pytest

from surgeforce.formats.adcirc.content import KINEMATIC_STRESS, METRES_OF_WATER, MILLIBARS, PASCALS
from surgeforce.formats.writing.fixed_width import table, table_bytes, wrapped, wrapped_bytes
from surgeforce.formats.writing.models import WIND

COLUMNS = [WIND, KINEMATIC_STRESS, METRES_OF_WATER, MILLIBARS, PASCALS]


def values_for(column, count):
    """The limits, values that carry into a new digit, and a seeded spread of every size."""
    random = np.random.default_rng(2)
    spread = random.uniform(column.low, column.high, count) * 10.0 ** random.integers(-8, 1, count)
    carries = np.outer([1, -1], [0.99999999, 0.99996, 9.99996, 99.99996, 0.5, 1e-12]).ravel()
    special = np.clip([column.low, column.high, 0, *carries], column.low, column.high)
    return np.float32([*special, *spread][:count])


def printed(value, column):
    rounded = round(float(value), column.decimals) + 0.0  # no negative zero
    return f"{rounded:{column.width}.{column.decimals}f}"


@pytest.mark.parametrize("column", COLUMNS, ids=lambda column: column.units)
@pytest.mark.parametrize("count", [1, 7, 8, 9, 40_003])
def test_wrapped_text_is_what_python_prints(column, count):
    values = values_for(column, count)
    cells = [printed(value, column) for value in values]
    lines = "".join("".join(cells[first : first + 8]) + "\n" for first in range(0, count, 8))
    assert wrapped([values, values], column, 8, b"top\n").tobytes().decode() == "top\n" + 2 * lines
    assert len(lines) == wrapped_bytes(count, column, 8)
    assert all(cell[0] == " " for cell in cells)


def test_a_table_is_what_python_prints():
    count = 20_001
    fields = [values_for(column, count) for column in COLUMNS]
    labels = np.array([f"{number:5}" for number in range(count)], "S5")
    expected = "".join(
        f"{number:5}" + "".join(map(printed, row, COLUMNS)) + "\n"
        for number, row in enumerate(zip(*fields, strict=True))
    )
    assert table(fields, COLUMNS, labels).tobytes().decode() == expected
    assert len(expected) == table_bytes(count, COLUMNS, 5)
