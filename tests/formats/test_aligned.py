"""The quick reading of aligned text, against Python's own reading of each number."""

import io

import numpy as np
import pytest

from surgeforce.formats.expect import OutputError
from surgeforce.formats.reading.fortran_text import FortranText, aligned_numbers

LINES = [
    b"      9 -0.000123456  0.120000007 10.326198\n",
    b"1000000 -0.000000000 -1.999999999  9.500000\n",
]
FULL = [b"-1234.5678 1013.2500\n", b"    0.0001-9999.9999\n"]


def by_python(text, width=None):
    lines = text.split(b"\n")[:-1]
    if width:
        lines = [b" ".join(line[at : at + width] for at in (0, width)) for line in lines]
    return np.array([[float(word) for word in line.split()] for line in lines]).T.tobytes()


@pytest.mark.parametrize(("lines", "count", "width"), [(LINES, 4, None), (FULL, 2, 10)])
def test_any_one_changed_character_is_read_rightly_or_left_to_the_full_reader(lines, count, width):
    text = b"".join(lines)
    assert aligned_numbers(text, lines[0], count, width).tobytes() == by_python(text, width)
    for at in range(len(text)):
        for other in b" \n-+.e*:/7\0\xb0":
            changed = text[:at] + bytes([other]) + text[at + 1 :]
            numbers = aligned_numbers(changed, changed.splitlines(True)[0], count, width)
            assert numbers is None or numbers.tobytes() == by_python(changed, width), changed


def test_lines_that_stop_being_alike_are_still_read_and_counted(monkeypatch):
    monkeypatch.setattr("surgeforce.formats.reading.fortran_text._BATCH_BYTES", 100)
    text = b"".join(LINES * 3) + b"7 1e-3 2 3\r\n" + LINES[0]
    assert FortranText(io.BytesIO(text), "f").rows(8, 4).tobytes() == by_python(text)
    assert FortranText(io.BytesIO(text), "f").free(32).reshape(8, 4).T.tobytes() == by_python(text)
    with pytest.raises(OutputError, match="f, line 9"):
        FortranText(io.BytesIO(text + b"1 2 3\n"), "f").rows(9, 4)
