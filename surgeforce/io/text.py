"""The one place that turns users' files into text: gzip, encodings and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind

NOT_UTF8 = NoticeKind(
    "{file} is not UTF-8, and was read as Windows-1252. "
    "If names in it come out wrong, save it as UTF-8."
)

_BLOCK = 1 << 20
_START = 1 << 16
_LONGEST_LINE = 1 << 22

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_NOT_TEXT = {
    rb"PK\x03\x04.*xl/": "an Excel workbook. Save the sheet as CSV",
    rb"PK\x03\x04": "a zip archive, or a workbook in one. Unzip it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel or Word file. Save it as CSV or plain text",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not by gzip. Unpack it",
    rb".{257}ustar[\0 ]": "a tar archive. Unpack it",
    rb"CDF[\x01\x02\x05]|\x89HDF": "a NetCDF file, not text",
    rb"GRIB...[\x01\x02]": "a GRIB file, not text",
    rb"%PDF-": "a PDF document, not plain text",
    rb"\{\\rtf": "rich text. Save it as plain text",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}
_WEB_PAGE = re.compile(r"\s*<(!doctype\s+html|html|head|body|\?xml)\b", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# Decoding leaves each byte that is not UTF-8 as a surrogate, which this maps to Windows-1252.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def printable(text: str) -> str:
    """Text with each character that would drive a terminal spelt out, as in a Python string."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def read_text(
    path: str | Path, *, limit: int, what: str, notices: list[Notice] | None = None
) -> str:
    """A whole file as text, with "\\n" line ends. ``limit`` is in bytes, once unzipped.

    A doubt about the encoding joins ``notices``, which a caller that reads only numbers leaves out.
    """
    return "".join(_text_blocks(Path(path), limit, what, notices))


def read_lines(
    path: Path, *, limit: int, what: str, notices: list[Notice] | None = None
) -> Iterator[str]:
    """As `read_text`, but the lines without their ends, in bounded memory."""
    blocks = read_line_blocks(path, limit=limit, what=what, notices=notices)
    return chain.from_iterable(block.split("\n")[:-1] for block in blocks)


def read_line_blocks(
    path: Path, *, limit: int, what: str, notices: list[Notice] | None = None
) -> Iterator[str]:
    """As `read_text`, but some whole lines at a time, each with its end."""
    rest = ""
    for block in _text_blocks(path, limit, what, notices):
        end = block.rfind("\n") + 1
        lines, rest = (rest + block[:end], block[end:]) if end else ("", rest + block)
        if len(rest) > _LONGEST_LINE:
            raise InputError(
                f"{path} has a line of over {_LONGEST_LINE:,} characters, so it is no {what} file."
            )
        if lines:
            yield lines
    if rest:
        yield rest + "\n"


def read_start(path: Path, *, what: str) -> list[str]:
    """The first lines of a file, enough to recognise its format."""
    with closing(byte_blocks(path, limit=None, what=what, size=_START)) as blocks:
        start = next(blocks, b"")
    text = start.decode(_encoding(path, start, what), "replace")
    return _clean(text).split("\n")


def byte_blocks(
    path: Path, *, limit: int | None, what: str, size: int = _BLOCK
) -> Generator[bytes, None, None]:
    """A file's bytes, unzipped if they are gzip, and refused once they pass ``limit``."""
    try:
        with path.open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=file) if zipped else file
            stored, total = path.stat().st_size, 0
            while block := stream.read(size):
                total += len(block)
                if limit is not None and max(total, stored) > limit:
                    unzipped = " once unzipped" if zipped else ""
                    raise InputError(
                        f"{path} is over {limit / 1e6:,.4g} MB{unzipped}, the "
                        f"limit for a {what} file. Check that it is the right file, or cut it down."
                    )
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"The {what} file {path} is a truncated or damaged gzip file. Download it again."
        ) from None
    except OSError as error:
        raise InputError(f"The {what} file {path} cannot be read: {error.strerror}.") from None


def _text_blocks(path: Path, limit: int, what: str, notices: list[Notice] | None) -> Iterator[str]:
    blocks = byte_blocks(path, limit=limit, what=what)
    first = next(blocks, b"")
    encoding = _encoding(path, first[:_START], what)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    held = ""
    for block in chain([first], blocks, [b""]):
        try:
            text = held + decoder.decode(block, final=not block)
        except UnicodeError:
            raise InputError(
                f"The {what} file {path} is truncated or damaged {encoding.upper()} text. "
                "Save it again as UTF-8."
            ) from None
        if not text.isascii() and re.search("[\udc80-\udcff]", text):
            text = text.translate(_WINDOWS_1252)
            if notices is not None:
                notices.append(NOT_UTF8(file=path))
            notices = None
        # A line end may be split between two blocks.
        held = text[-2:][len(text[-2:].rstrip("\r")) :] if block else ""
        yield _clean(text.removesuffix(held))


def _clean(text: str) -> str:
    """Unify line ends. Drop byte-order marks, which joined files have inside, and DOS's Ctrl-Z."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\x1a", "")


def _encoding(path: Path, start: bytes, what: str) -> str:
    """The encoding of a file that begins so, or an error that says what it is in place of text."""
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"The {what} file {path} is {kind}.")
    encoding = next((name for name in _WIDE_ENCODINGS if _is_wide(start, name)), "utf-8")
    text = _clean(start.decode(encoding, "replace"))
    if not text.strip() and len(start) < _START:
        raise InputError(f"The {what} file {path} is empty.")
    if _WEB_PAGE.match(text):
        raise InputError(
            f"The {what} file {path} is an HTML or XML page, such as a failed download leaves. "
            "Download the plain file."
        )
    # Some mesh generators pad the title with NULs, so a first line proves nothing alone.
    if _CONTROL.search(text.partition("\n")[2] or text):
        raise InputError(f"The {what} file {path} is binary, not text.")
    return encoding


def _is_wide(start: bytes, encoding: str) -> bool:
    """Whether there is this encoding's mark or, without one, its pattern of zero bytes."""
    if start.startswith("\ufeff".encode(encoding)):
        return True
    if b"\0" not in start:
        return False
    text = start.decode(encoding, "replace")
    return 2 * sum(" " <= letter <= "~" for letter in text) > len(text)
