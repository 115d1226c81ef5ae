"""A page of text and figures as one HTML file, which is written whole or not at all."""

import base64
import io
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from surgeforce._version import __version__
from surgeforce.core.errors import RunError
from surgeforce.core.notices import Notice, in_words
from surgeforce.core.rows import Row, SummaryTable
from surgeforce.forcing.case import Case
from surgeforce.pipeline.destinations import check_file, check_folder, check_free, refuse_existing
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.provenance import input_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def files_of(plan: Plan, others: Sequence[Case] = ()) -> dict[Path, str]:
    """What a run reads and writes, each with the reason that a page cannot take its place."""
    cases = [*(planned.case for planned in plan.cases), *others]
    inputs = [path for case in cases for _, path in input_files(case)]
    inputs += filter(None, [cases[0].config.places.file])
    outputs = [
        path for planned in plan.cases for writer in planned.writers for path in writer.paths
    ]
    return {
        **{path.resolve(): "an output of this run" for path in outputs},
        **{path.resolve(): "an input of this run" for path in inputs},
    }


def check_destination(path: Path, overwrite: bool, taken: dict[Path, str]) -> None:
    check_file(path)
    check_free(path, taken)
    check_folder(path.parent)
    if not overwrite:
        refuse_existing([path])


def publish(path: Path, content: bytes, overwrite: bool) -> None:
    with publishing(path, overwrite) as draft:
        draft.write_bytes(content)


@contextmanager
def publishing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Gives a path to write to, which takes the real one's place once it is whole."""
    # Another job may have taken the name while this one was computing.
    check_destination(path, overwrite, {})
    draft = path.with_name(f".surgeforce-{secrets.token_hex(4)}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("ab") as stream:
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"Could not write {path}: {error.strerror or error}.") from error


_SHORT_TABLE = 24
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { margin: 0; background: #f3f5f7; color: #1c2530; font: 16px/1.5 system-ui, sans-serif }
main { max-width: 1040px; margin: auto; padding: 32px 16px; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 1.9rem; line-height: 1.2 }
h2 { margin: 0 0 4px; font-size: 1.15rem }
p { margin: 4px 0 12px }
p, footer, .cards span, .cards small { color: #535d69 }
section, .cards div { background: white; border: 1px solid #dfe3e8; border-radius: 8px }
section { margin: 16px 0; padding: 18px 22px; overflow-x: auto; break-inside: avoid }
section p, footer { font-size: .92rem }
img { display: block; max-width: 100%; margin: auto }
.cards { display: flex; flex-wrap: wrap; gap: 16px; margin-top: 20px }
.cards div { flex: 1 1 220px; padding: 12px 22px }
.cards b { display: block; font-size: 1.7rem; line-height: 1.25 }
.warnings { background: #fff9ec; border-color: #e6c577 }
ul { margin: 0; padding-left: 20px }
table { width: 100%; border-collapse: collapse; font-size: .92rem }
th, td { padding: 6px 0 6px 14px; text-align: left; vertical-align: top }
th:first-child { padding-left: 0; white-space: nowrap }
tbody tr { border-top: 1px solid #e6e9ec }
.numbers { margin: 8px 0 12px; overflow-wrap: normal; font-variant-numeric: tabular-nums }
.numbers td, .numbers th + th { text-align: right }
"""


@dataclass(frozen=True)
class Picture:
    """``key`` names it for Python, and ``alt`` describes it for those who cannot see it."""

    key: str
    title: str
    caption: str
    alt: str
    figure: "Figure"


@dataclass(frozen=True)
class Page:
    """``cards`` are the headline figures, each a label, a value and a remark."""

    title: str
    lead: str
    notices: Sequence[Notice]
    pictures: Sequence[Picture]
    rows: Sequence[Row]
    cards: Sequence[tuple[str, str, str]] = ()
    tables: Sequence[SummaryTable] = ()


def render(page: Page) -> bytes:
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{_tag('title', page.title)}<style>{_CSS}</style></head><body><main>",
        *_body(page),
        _tag("footer", f"Computed by surgeforce {__version__}."),
        "</main></body></html>\n",
    ]
    # A file's name need not be valid Unicode.
    return "\n".join(lines).encode(errors="backslashreplace")


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _body(page: Page) -> Iterator[str]:
    yield _tag("h1", page.title) + _tag("p", page.lead)
    if page.cards:
        cards = ("".join(map(_tag, ("span", "b", "small"), card)) for card in page.cards)
        yield f'<div class="cards"><div>{"</div><div>".join(cards)}</div></div>'
    # A long table would push the pictures out of sight, so it follows them.
    for table in page.tables:
        if len(table.rows) <= _SHORT_TABLE:
            yield from _table(table)
    if page.notices:
        items = "".join(_tag("li", warning) for warning in in_words(page.notices))
        yield f'<section class="warnings"><h2>Warnings</h2><ul>{items}</ul></section>'
    yield from map(_picture, page.pictures)
    for table in page.tables:
        if len(table.rows) > _SHORT_TABLE:
            yield from _table(table)
    yield "<section><h2>Summary</h2><table>"
    for label, lines in page.rows:
        yield f"<tr>{_tag('th', label)}<td>{'<br>'.join(map(escape, lines))}</td></tr>"
    yield "</table></section>"


def _table(table: SummaryTable) -> Iterator[str]:
    yield f'<section>{_tag("h2", table.title)}<table class="numbers">'
    yield f"<thead><tr>{''.join(_tag('th', heading) for heading in table.headings)}</tr></thead>"
    for name, *cells in table.rows:
        yield f"<tr>{_tag('th', name)}{''.join(_tag('td', cell) for cell in cells)}</tr>"
    yield f"</table>{''.join(_tag('p', note) for note in table.notes)}</section>"


def page_bytes(figure: "Figure") -> bytes:
    """A PNG of 256 colours, which are enough for banded maps. It is a third of the size."""
    from PIL import Image

    from surgeforce.analysis.report import style

    image = Image.open(io.BytesIO(style.encode(figure, pil_kwargs={"compress_level": 0})))
    stream = io.BytesIO()
    image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(stream, "png")
    return stream.getvalue()


def _picture(picture: Picture) -> str:
    png = page_bytes(picture.figure)
    # Shown at two thirds of its pixels, so that it stays sharp on a dense screen.
    width = int.from_bytes(png[16:20]) * 2 // 3
    return (
        f"<section>{_tag('h2', picture.title)}{_tag('p', picture.caption)}"
        f'<img alt="{escape(picture.alt)}" width="{width}" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}"></section>'
    )
