"""The summary of many cases: what they share, once, and then each case or one table of them."""

import csv
import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, starmap
from pathlib import Path
from typing import Any, NamedTuple

from surgeforce.core.errors import InputError
from surgeforce.core.rows import Row, SummaryTable, format_rows, plural
from surgeforce.formats.csv import as_text
from surgeforce.pipeline.destinations import format_bytes
from surgeforce.pipeline.summary import Summary, lines_to_paste, short_path

# With more cases than this they get a row each in a table, and with more still only some do.
_MOST_IN_FULL, _MOST_ROWS, _STRONGEST_ROWS = 8, 50, 10
_FAILURES_NAMED = 5
_GREATEST = ("peak_wind", "peak_stress", "peak_cd", "fallback_share", "above_range_share")
_LINES_DIFFER = (
    "The cases need different lines in the model's input, so each needs its own fort.15 or command "
    "file. Under `auto`, each case chooses its own step and grids."
)
_NO_STORM = "No storm that is chosen comes near the target in any case. Check the track and dates."
_LINES_IN_FOLDERS = "The model's input differs from case to case. Each folder holds its own lines."


class CaseRow(NamedTuple):
    """One case as text. The names are the headings of the CSV of events."""

    case_index: str
    case: str
    status: str
    start: str = ""
    end: str = ""
    storm: str = ""
    closest_approach_km: str = ""
    closest_approach_time: str = ""
    peak_wind_m_s: str = ""
    peak_stress_pa: str = ""
    message: str = ""

    @classmethod
    def of(cls, index: int, name: str, summary: Summary, status: str) -> "CaseRow":
        row = cls(str(index), name, status, f"{summary.times[0]}Z", f"{summary.times[-1]}Z")
        if approach := summary._approach:
            row = row._replace(
                storm=as_text(approach.storm),
                closest_approach_km=f"{0 if approach.crosses else approach.distance / 1000:.1f}",
                closest_approach_time=f"{approach.time}Z",
            )
        if summary.peak_wind and summary.peak_stress:
            row = row._replace(
                peak_wind_m_s=f"{summary.peak_wind.value:.2f}",
                peak_stress_pa=f"{summary.peak_stress.value:.3f}",
            )
        return row._replace(message=as_text(" ".join(summary.warnings)))


# The printed table leaves out a column that is empty, as the peaks are in a dry run.
_COLUMNS: dict[str, Callable[[CaseRow], str]] = {
    "case": lambda row: row.case,
    "index": lambda row: row.case_index,
    "storm": lambda row: "" if row.storm in row.case else row.storm,
    "start": lambda row: row.start[:16].replace("T", " "),
    "closest, km": lambda row: row.closest_approach_km,
    "wind, m/s": lambda row: row.peak_wind_m_s,
    "stress, Pa": lambda row: row.peak_stress_pa,
    "status": lambda row: row.status,
}


class EventsFile:
    """The CSV of a catalogue's events. Each row is added as its event ends, so a kill loses none.

    ``earlier`` has the rows of the events that a run which is being resumed wrote.
    """

    def __init__(self, path: Path, resume: bool) -> None:
        self.path, self._begun = path, False
        rows = self._read() if resume and path.exists() else []
        self.earlier = {row.case: row for row in rows if row.status == "written"}

    def add(self, row: CaseRow) -> None:
        if not self._begun:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._replace(self.earlier.values())
            self._begun = True
        with self.path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file).writerow(row)

    def put_in_order(self, names: Sequence[str]) -> None:
        latest = {row.case: row for row in self._read()}
        self._replace(filter(None, map(latest.get, names)))

    def _replace(self, rows: Iterable[CaseRow]) -> None:
        draft = self.path.with_name(f".{self.path.name}.partial")
        with draft.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([CaseRow._fields, *rows])
        draft.replace(self.path)

    def _read(self) -> list[CaseRow]:
        with self.path.open(encoding="utf-8", errors="replace", newline="") as file:
            rows = csv.reader(file)
            if tuple(next(rows, CaseRow._fields)) != CaseRow._fields:
                raise InputError(f"{self.path} is not our table of events. Move it elsewhere.")
            # A kill may have cut a row short.
            return [CaseRow(*row) for row in rows if len(row) == len(CaseRow._fields)]


class Study:
    """Gathers each case's result as it comes, in any order.

    Args:
        names: The cases that are run. The first has the index ``first`` in its config.
        keep_cases: Whether to hold every case's own summary, which a long catalogue can do without.
        needs_storm: Whether to warn if no case has one, as no single case of a split run does.
    """

    def __init__(
        self,
        names: Sequence[str],
        first: int,
        events: EventsFile | None,
        keep_cases: bool,
        needs_storm: bool,
    ) -> None:
        self.done, self._lacks_storm = 0, needs_storm
        self._index = {name: index for index, name in enumerate(names, first)}
        self._events, self._keeps = events, keep_cases or len(names) <= _MOST_ROWS
        self._cases: dict[str, Summary] = {}
        self._whole: Summary | None = None
        self._common: list[Row] = []
        self._lines_differ, self._bytes = False, 0
        self._rows: list[tuple[float, CaseRow]] = []
        self._statuses: Counter[str] = Counter()
        self._failures: list[CaseRow] = []
        # For each kind of warning, how many cases have it, and the first of those with its text.
        self._warned: Counter[str] = Counter()
        self._examples: dict[str, tuple[int, str, str]] = {}

    def add(self, name: str, result: Summary | InputError) -> None:
        index = self._index[name]
        if isinstance(result, InputError):
            row = CaseRow(str(index), name, "failed", message=as_text(str(result)))
            self._failures = sorted([*self._failures, row], key=_place)[:_FAILURES_NAMED]
        else:
            row = CaseRow.of(index, name, result, result._status)
            self._merge(name, result)
        self._statuses[row.status] += 1
        if self._events:
            if row.status == "whole":
                earlier = self._events.earlier.get(name, row)
                row = earlier._replace(case_index=row.case_index, status="written")
            self._events.add(row)
        heapq.heappush(self._rows, (float(row.peak_wind_m_s or -index), row))
        if len(self._index) > _MOST_ROWS and len(self._rows) > _STRONGEST_ROWS:
            heapq.heappop(self._rows)
        self.done += 1

    def _merge(self, name: str, summary: Summary) -> None:
        self._lacks_storm &= summary._approach is None
        if self._keeps:
            self._cases[name] = summary
        if self._whole is None:
            self._whole, self._common = summary, [*summary._rows]
        self._common = [row for row in self._common if row in summary._rows]
        lines = ([lines for _, lines in case._pasted] for case in (summary, self._whole))
        self._lines_differ |= next(lines) != next(lines)
        greatest = {
            key: _greater(getattr(self._whole, key), getattr(summary, key)) for key in _GREATEST
        }
        self._whole = replace(self._whole, **greatest)
        self._bytes += summary._bytes
        for kind, text in summary._warning_kinds.items():
            self._warned[kind] += 1
            example = self._index[name], name, text
            self._examples[kind] = min(self._examples.get(kind, example), example)

    def summary(self, seconds: float) -> Summary:
        if self._events:
            self._events.put_in_order([*self._index])
        if self._whole is None:
            raise InputError(self._failure_message())
        cases = {name: self._cases[name] for name in self._index if name in self._cases}
        first = next(iter(cases.values()), self._whole)
        shared = [
            text for text in first.warnings if all(text in case.warnings for case in cases.values())
        ]
        others = (
            f"{name}: {text}"
            for name in cases
            for text in cases[name].warnings
            if text not in shared
        )
        in_full = len(self._index) <= _MOST_IN_FULL and not self._events
        parts = self._in_full(cases) if in_full else self._as_table(first)
        if self._lacks_storm:
            shared.append(_NO_STORM)
            parts = chain(parts, [format_rows([("Warning", [_NO_STORM])])])
        return replace(
            self._whole,
            times=first.times,
            outputs=tuple(path for case in cases.values() for path in case.outputs),
            warnings=(*shared, *others),
            cases=cases,
            _text="\n\n".join([*parts, self._outcome(seconds)]),
            _failure=self._failure_message() if self._failures else "",
        )

    def _in_full(self, cases: dict[str, Summary]) -> Iterator[str]:
        common = self._common if len(cases) > 1 else []
        if common:
            yield format_rows(common)
        for name, summary in cases.items():
            heading: Row = "Case", [f"{name} (index {self._index[name]})"]
            yield format_rows([heading, *(row for row in summary._rows if row not in common)])
        folders: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for folder, lines in (pasted for case in cases.values() for pasted in case._pasted):
            folders[lines].append(folder)
        if self._lines_differ:
            yield _LINES_DIFFER
        for lines, (first, *more) in folders.items():
            in_short = more and not self._lines_differ
            named = f"{first} and {len(more):,} more" if in_short else ", ".join([first, *more])
            yield lines_to_paste(named, lines)

    def _as_table(self, first: Summary) -> Iterator[str]:
        common = [row for row in self._common if row[0] != "Warning"]
        outputs = [
            ("First output", row[1])
            for row in first._rows
            if row[0] == "Output" and row not in common
        ]
        warnings = [
            ("Warning", [f"In {_some_cases(self._warned[kind], name)}: {text}"])
            for kind, (_, name, text) in sorted(self._examples.items(), key=lambda item: item[1])
        ]
        yield format_rows([*common, *outputs, *warnings])
        rows = sorted((row for _, row in self._rows), key=_place)
        columns = {
            heading: cells
            for heading, cell_of in _COLUMNS.items()
            if any(cells := [*map(cell_of, rows)])
        }
        which = "strongest" if self._statuses.keys() - {"planned", "failed"} else "first"
        some = f"These are the {len(rows)} {which} of {len(self._index):,} cases."
        notes = [some] if len(rows) < len(self._index) else []
        if self._events:
            notes.append(f"Every event is in {short_path(self._events.path)}.")
        yield str(
            SummaryTable("", [*columns], [*zip(*columns.values(), strict=True)], notes)
        ).rstrip()
        if self._lines_differ:
            yield _LINES_IN_FOLDERS
        else:
            yield from starmap(lines_to_paste, first._pasted)

    def _outcome(self, seconds: float) -> str:
        assert self._whole
        written, whole = self._statuses["written"], self._statuses["whole"]
        if (planned := self._statuses["planned"]) > 1:
            size = format_bytes(self._bytes)
            return f"{self._whole._outcome} The {planned:,} cases would take {size}."
        if not written or len(self._index) == 1:
            return self._whole._outcome
        already = f"; {whole:,} more were already whole" if whole else ""
        return f"Wrote {plural(written, 'case')} in {seconds:.1f} s{already}."

    def _failure_message(self) -> str:
        count, total = self._statuses["failed"], len(self._index)
        where = f" {short_path(self._events.path)} lists them." if self._events else ""
        named = (f"{row.case}: {row.message}" for row in self._failures)
        return "\n".join(
            [
                f"{count:,} of the {total:,} events failed.{where} Once they are fixed, --resume "
                "does those alone.",
                *named,
            ]
        )


def require_no_failure(summary: Summary) -> None:
    if summary._failure:
        raise InputError(summary._failure)


def _some_cases(count: int, example: str) -> str:
    return example if count == 1 else f"{count:,} cases, such as {example}"


def _place(row: CaseRow) -> int:
    return int(row.case_index)


def _greater(*values: Any) -> Any:
    return max((value for value in values if value is not None), default=None)
