"""Choosing storms by id, name or period, among all of the user's track files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.fixes import Fixes, Outline
from surgeforce.core.notices import NoticeKind
from surgeforce.core.progress import counted
from surgeforce.io.paths import Paths, find_files
from surgeforce.readers.tracks import forecasts
from surgeforce.readers.tracks.formats import detect_format
from surgeforce.readers.tracks.records import (
    CARQ,
    Archive,
    ListedStorm,
    Span,
    TrackFile,
    TrackSettings,
)
from surgeforce.readers.tracks.rules import checked_fixes

# --- Choosing storms by id, name or period.

Storms = str | int | Sequence[str | int] | None

_NAME_AND_YEAR = re.compile(r"(.*?[^\W\d])[\s_,(-]*(\d{4})\)?|(\d{4})[\s_,-]+(\D.*)")


def is_all(storm: Storms) -> bool:
    return isinstance(storm, str) and storm.strip().lower() == "all"


def choose_storms(
    storms: list[ListedStorm], asked: Storms, period: Span | None, where: str
) -> list[ListedStorm]:
    """The pieces of the storms with these ids or names, or of all that may overlap the period."""
    if is_all(asked):
        wanted = {storm.id for storm in storms if not storm.spur and overlaps(storm.span, period)}
        return [storm for storm in storms if storm.id in wanted]
    labels = [asked] if isinstance(asked, str | int) else list(asked or ())
    if not labels:
        raise InputError("track.storm is an empty list. Give at least one id or name.")
    return [storm for label in labels for storm in _storm_called(storms, str(label), where)]


def pieces_by_id(storms: list[ListedStorm]) -> dict[str, list[ListedStorm]]:
    pieces: dict[str, list[ListedStorm]] = {}
    for storm in storms:
        pieces.setdefault(storm.id, []).append(storm)
    return pieces


def only_storm(storms: list[ListedStorm], where: str) -> list[ListedStorm]:
    """The one storm of a file, which may come in several pieces."""
    main = [storm for storm in storms if not storm.spur] or storms
    if len(by_id(main)) > 1:
        raise InputError(
            f"{where} holds {len(by_id(main)):,} storms: {listing(main)}. "
            "Set track.storm to an id or name, a list of them, or all. For a forcing of each, "
            "add `vary: {track.storm: all}`."
        )
    return main


def overlaps(span: Span | None, period: Span | None) -> bool:
    return span is None or period is None or (span[0] <= period[1] and span[1] >= period[0])


def _storm_called(storms: list[ListedStorm], label: str, where: str) -> list[ListedStorm]:
    """The pieces of the one storm that an id, a name, or a name and year means."""
    key = _key(label)
    found = [storm for storm in storms if _key(storm.id) == key] or _named(storms, key)
    if not found and (match := _NAME_AND_YEAR.fullmatch(label.strip())):
        name, year = match[1] or match[4], int(match[2] or match[3])
        namesakes = _named(storms, _key(name))
        found = [s for s in namesakes if s.span and s.span[0].year <= year <= s.span[1].year]
        if namesakes and not found:
            raise InputError(
                f"{where} has no {name} in {year}, only {listing(namesakes)}. Correct track.storm."
            )
    if not found:
        hint = did_you_mean(label, {storm.name.lower() for storm in storms})
        raise InputError(
            f"{where} has no storm {label!r}.{hint} It holds {listing(storms)}. "
            "Set track.storm to one of these."
        )
    ids = by_id(found)
    if len(ids) > 1:
        span = found[-1].span
        example = f', or add the year, as in "{label} {span[0].year}"' if span else ""
        raise InputError(
            f"{where} has {len(ids)} storms called {label!r}: {listing(found, most=40)}. "
            f"Set track.storm to an id{example}."
        )
    return [storm for storm in storms if storm.id in ids]


def listing(storms: Sequence[ListedStorm], most: int = 12) -> str:
    lines = [storm.describe() for storm in by_id(storms).values()]
    if len(lines) <= most:
        return ", ".join(lines)
    rest = f"and {len(lines) - most:,} more (surgeforce inspect lists them)"
    return ", ".join([*lines[:most], rest])


def _named(storms: list[ListedStorm], key: str) -> list[ListedStorm]:
    """The main storms that go by a name or, failing those, the spurs."""
    for spur in (False, True):
        kind = [storm for storm in storms if storm.spur == spur]
        if found := [s for s in kind if key in map(_key, (s.name, *s.aliases))]:
            return found
    return []


def by_id(storms: Sequence[ListedStorm]) -> dict[str, ListedStorm]:
    """Each storm once, over the span of all its pieces."""
    whole: dict[str, ListedStorm] = {}
    for storm in storms:
        first = whole.setdefault(storm.id, storm)
        if first.span and storm.span and first.span != storm.span:
            span = min(first.span[0], storm.span[0]), max(first.span[1], storm.span[1])
            whole[storm.id] = replace(storm, span=span)
    return whole


def _key(label: str) -> str:
    return re.sub(r"[\s_-]", "", label).casefold()


# --- The user's track files taken together, since one storm may have pieces in several.

UNITS_UNUSED = NoticeKind("{problem} The format's own units were used.")
NO_LEAD_IN = NoticeKind(
    "{file} has no best track with the id {storm} up to {cycle:%Y-%m-%d %H:%M}, so the forecast "
    "was used alone. Check that the files in track.path are of one storm."
)


class TrackFiles:
    """The storms that some files list. Any technique and cycle can then be read from them."""

    def __init__(self, paths: Paths, settings: TrackSettings) -> None:
        self._archives: dict[TrackFile, Archive] = {}
        for path in find_files(paths, "track"):
            file = TrackFile(path, detect_format(path, bool(settings.columns)), settings)
            self._archives[file] = file.format.open(file)
            if not self._archives[file].storms:
                raise InputError(
                    f"{path} is a track file ({file.format.name}) with no fixes in it."
                )
        forecast = {s.id for archive in self._archives.values() for s in archive.storms if s.cycle}
        if forecast:
            self._archives = {f: _under_ids(a, forecast) for f, a in self._archives.items()}
        self._file_of = {
            s: file for file, archive in self._archives.items() for s in archive.storms
        }
        self.storms = list(self._file_of)
        self._pieces = pieces_by_id(self.storms)
        count = len(self._archives)
        self.where = str(file.path) if count == 1 else f"The set of {count} track files"
        self._check_settings_apply(settings)

    def chosen(self, storm: Storms, period: Span | None) -> list[ListedStorm]:
        """All the pieces of the storms that ``track.storm`` means."""
        if isinstance(storm, str) and storm in self._pieces:  # quick, for a catalogue's events
            return self._pieces[storm]
        if storm is not None:
            return choose_storms(self.storms, storm, period, self.where)
        # A forecast says which storm is meant, though the best track beside it may hold many.
        forecast = {listed.id for listed in self.storms if listed.cycle and not listed.spur}
        return [
            listed
            for file, (storms, *_) in self._archives.items()
            for listed in (len(forecast) == 1 and [s for s in storms if s.id in forecast])
            or only_storm(storms, str(file.path))
        ]

    def outline(self, pieces: list[ListedStorm]) -> Outline | None:
        """A storm's outline, if it is in one piece of a format that gives them."""
        archive = self._archives[self._file_of[pieces[0]]]
        return archive.outline(pieces[0]) if len(pieces) == 1 else None

    def refuse_synthetic(self) -> None:
        """For ``storm: all`` in one forcing."""
        for file in self._archives:
            if file.format.synthetic and len(self._pieces) > 1:
                raise InputError(
                    f"{self.where} holds {len(self._pieces):,} synthetic events "
                    f"({file.format.name}), and `all` would blend them into one wind field. For "
                    "one forcing per event, remove track.storm, add `vary: {track.storm: all}`, "
                    "and put {case} in the output's path."
                )

    def read(self, chosen: list[ListedStorm], settings: TrackSettings) -> Iterator[Fixes]:
        """A track for each id, in the order chosen."""
        parts: dict[str, list[forecasts.Part]] = {}
        wanted: dict[TrackFile, list[ListedStorm]] = {file: [] for file in self._archives}
        for storm_id, pieces in pieces_by_id(chosen).items():
            parts[storm_id] = []
            files = {piece: self._file_of[piece] for piece in pieces}
            kept = set(forecasts.chosen_pieces(files, settings))
            for piece in filter(kept.__contains__, files):
                wanted[files[piece]].append(piece)
        for file, storms in wanted.items():
            tracks = self._archives[file].read(storms) if storms else ()
            for storm, track in zip(counted(storms, "Reading storms"), tracks, strict=True):
                parts[storm.id].append(forecasts.Part(file, storm, track))
        for storm_id in list(parts):
            yield self._fixes(parts.pop(storm_id))

    def _fixes(self, parts: list[forecasts.Part]) -> Fixes:
        file, listed, _ = max(
            parts, key=lambda p: (bool(p.listed.cycle), p.listed.technique != CARQ)
        )
        names = [part.listed.name for part in parts if part.listed.name != listed.id]
        labels = {"name": (names or [listed.id])[-1], "id": listed.id, "format": file.format.name}
        where = str(file.path) if all(p.file is file for p in parts) else f"Storm {listed.id}"
        notices = [notice for part in parts for notice in part.file.notices]
        past = (fix.time for part in parts if not part.listed.cycle for fix in part.track.fixes)
        if listed.cycle and not any(time <= listed.cycle for time in past):
            plain = [f for f, a in self._archives.items() if not any(s.cycle for s in a.storms)]
            notices += [
                NO_LEAD_IN(file=f.path, storm=listed.id, cycle=listed.cycle) for f in plain[:1]
            ]
        track = forecasts.assembled(parts)
        notes = track.notes + forecasts.lost_members(listed, self.storms)
        track = replace(track, notes=notes, notices=(*notices, *track.notices))
        fixes = checked_fixes(track, where, labels | {"source": str(file.path)})
        return replace(fixes, cycle=np.datetime64(listed.cycle, "s") if listed.cycle else None)

    def _check_settings_apply(self, settings: TrackSettings) -> None:
        files = list(self._archives)
        taken = {setting for file in files for setting in file.format.settings}
        if any(storm.technique for storm in self.storms):
            taken |= {"technique", "cycle"}
        for setting, value in vars(settings).items():
            if value and setting not in taken:
                first = f"{files[0].path} ({files[0].format.name})"
                message = f"track.{setting} does not apply to {first}. Remove it."
                if setting != "units":
                    raise InputError(message)
                for file in files:
                    file.notices.append(UNITS_UNUSED(problem=message))


def _under_ids(archive: Archive, ids: set[str]) -> Archive:
    """An archive whose storms go by these ids where they have them too, as IBTrACS's do."""
    listed = {}
    for storm in archive.storms:
        shared = min(storm.aliases & ids, default=None) if not storm.spur else None
        renamed = replace(storm, id=shared, aliases=storm.aliases | {storm.id}) if shared else storm
        listed[renamed] = storm
    return Archive(list(listed), lambda chosen: archive.read([listed[storm] for storm in chosen]))
