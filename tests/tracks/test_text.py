import gzip
import io
import zipfile

import pytest

from surgeforce.core.errors import InputError
from surgeforce.io.text import NOT_UTF8, read_lines, read_text

TEXT = "name: Zoë\nlat: 25°\n"


def read(path, limit=10_000_000):
    return read_text(path, limit=limit, what="config")


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, "x")
    return content.getvalue()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_marks_and_line_ends(save, encoding, mark, end):
    content = (mark + TEXT.replace("\n", end)).encode(encoding)
    assert read(save(content)) == read(save(gzip.compress(content))) == TEXT


def test_a_legacy_code_page_is_read_with_one_notice(save):
    notices = []
    text = TEXT * 100_000
    assert read_text(save(text.encode("cp1252")), limit=10**7, what="", notices=notices) == text
    assert [notice.kind for notice in notices] == [NOT_UTF8]


@pytest.mark.parametrize("shift", range(4))
def test_letters_and_line_ends_that_straddle_a_block(save, shift):
    lines = ["x" * (2**20 - shift), "é", "last"]
    path = save("\r\n".join(lines))
    assert list(read_lines(path, limit=10_000_000, what="track")) == lines


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\n<!DOCTYPE html><html>404", "HTML"),
        (zipped("xl/workbook.xml"), "Excel"),
        (zipped("track.csv"), "zip"),
        (bytes(range(256)), "binary"),
        (b"\x89HDF\r\n", "NetCDF"),
        (b"version https://git-lfs.github.com/spec/v1\n", "LFS"),
        (gzip.compress(TEXT.encode() * 50)[:-12], "truncated"),
        (TEXT.encode("utf-16")[:-1], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_named(save, content, kind):
    with pytest.raises(InputError, match=f"config file .* is .*{kind}"):
        read(save(content))


def test_the_limit_applies_once_unzipped(save):
    path = save(gzip.compress(b"a\n" * 1_000_000))
    assert len(read(path, limit=2_000_000)) == 2_000_000
    with pytest.raises(InputError, match="over 1 MB once unzipped"):
        read(path, limit=1_000_000)


def test_an_endless_line_and_a_folder_are_refused(save, tmp_path):
    with pytest.raises(InputError, match="a line of over"):
        list(read_lines(save(b"a" * 6_000_000), limit=10_000_000, what="track"))
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path)
