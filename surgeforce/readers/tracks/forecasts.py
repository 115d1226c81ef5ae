"""One track from what the files hold of a storm: its best track, a forecast, or the two joined."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from math import isnan
from typing import NamedTuple

from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.notices import NoticeKind
from surgeforce.readers.tracks.records import (
    BEST,
    CARQ,
    LATEST,
    TRACK_VARIABLES,
    ListedStorm,
    RawTrack,
    TrackFile,
    TrackRow,
    TrackSettings,
)

STALE_BEST_TRACK = NoticeKind(
    "{file} ends at {end:%Y-%m-%d %H:%M}, {seconds:duration} before the forecast starts. The storm "
    "is assumed to move at constant speed in between. Download the best track again."
)

_FROM_CARQ = ("pmin", "rmw", "pouter")
# A forecast that begins later than this is of a storm that has yet to form in its model.
_LATEST_FIRST_LEAD = timedelta(hours=12)
# A best track is kept up every six hours, and may be an update or two behind its deck.
_LONGEST_LAG = timedelta(hours=12)

Pieces = Mapping[ListedStorm, TrackFile]


class Part(NamedTuple):
    """A piece of a storm, once read."""

    file: TrackFile
    listed: ListedStorm
    track: RawTrack


def member_name(label: str) -> str:
    """The technique that an ensemble's member goes by. Weather Lab numbers its mean -1.

    >>> member_name("7"), member_name("-1.0"), member_name("ap01")
    ('M07', 'MEAN', 'AP01')
    """
    label = label.strip().upper().removesuffix(".0")
    return "MEAN" if label == "-1" else f"M{label:0>2}" if label.isdecimal() else label


def describe_techniques(pieces: Iterable[ListedStorm]) -> list[str]:
    cycles = _cycles(pieces)
    if cycles.keys() <= {"", BEST}:
        return []
    return [f"  {name}: {_describe(dates)}" for name, dates in sorted(cycles.items())]


def chosen_pieces(pieces: Pieces, settings: TrackSettings) -> list[ListedStorm]:
    """The pieces of one storm that ``technique`` and ``cycle`` choose, and those that lead in."""
    if not any(piece.technique for piece in pieces):
        return list(pieces)
    decks = {file for piece, file in pieces.items() if piece.technique not in ("", BEST)}
    offered = [piece for piece, file in pieces.items() if file in decks or not decks]
    where = ", ".join(
        dict.fromkeys(str(pieces[piece].path) for piece in offered[:1] + offered[-1:])
    )
    cycles = _cycles(piece for piece in offered if piece.technique)
    if settings.technique == BEST and BEST in _cycles(pieces):
        technique = BEST
    else:
        technique = _technique(cycles, settings.technique, where)
    of_technique = [piece for piece in pieces if piece.technique == technique]
    if not any(piece.cycle for piece in of_technique):
        if settings.cycle:
            what = "a best track" if technique == BEST else technique
            raise InputError(f"{where}: {what} has no cycles. Remove track.cycle.")
        return of_technique + [piece for piece in pieces if not piece.technique]
    cycle = _cycle(cycles[technique], settings.cycle, f"{where}: {technique}")
    return [
        piece
        for piece, file in pieces.items()
        if file not in decks or (piece.cycle == cycle and piece.technique in (technique, CARQ))
    ]


def ensemble_members(
    pieces: Sequence[ListedStorm], settings: TrackSettings, where: str
) -> tuple[list[str], datetime]:
    """The members that have a track at one cycle, and that cycle."""
    cycles = _cycles(piece for piece in pieces if piece.cycle)
    pattern = member_name(settings.technique or "*")
    matching = [name for name in cycles if fnmatchcase(name, pattern)]
    names = _members(cycles).intersection(matching) or set(matching if settings.technique else ())
    if not names:
        raise InputError(
            f"{where} has no ensemble member{f' like {pattern}' if settings.technique else ''}. "
            f"Its forecasts are: {', '.join(sorted(cycles)) or 'none'}. "
            "Set track.technique to a pattern that fits some of them, such as AP*."
        )
    dates = sorted({date for name in names for date in cycles[name]})
    cycle = _cycle(dates, settings.cycle, f"{where}: the ensemble")
    tracked = {piece.technique for piece in pieces if piece.cycle == cycle and piece.steps > 1}
    if not names & tracked:
        raise InputError(f"{where}: no member has a track at {cycle:%Y%m%d%H}. Set track.cycle.")
    return sorted(names & tracked, key=lambda name: (len(name), name)), cycle


def lost_members(member: ListedStorm, storms: Sequence[ListedStorm]) -> tuple[str, ...]:
    """A note of the others in a member's ensemble that give no track, and so can be no case."""
    if member.cycle is None:
        return ()
    steps = {s.technique: s.steps for s in storms if (s.id, s.cycle) == (member.id, member.cycle)}
    members = _members(steps)
    lost = sorted(name for name in members if steps[name] < 2 and member.technique in members)
    return (f"These members have no track at this cycle: {', '.join(lost)}.",) if lost else ()


def assembled(parts: Sequence[Part]) -> RawTrack:
    """One track from the pieces that `chosen_pieces` chose."""
    if len({part.file for part in parts}) > 1:
        parts = [part._replace(track=_with_file(part)) for part in parts]
    analysis = [part for part in parts if part.listed.technique == CARQ and part.listed.cycle]
    forecast = [part for part in parts if part.listed.cycle and part.listed.technique != CARQ]
    if not forecast:
        forecast, analysis = analysis, []
    if not forecast:
        return _joined(parts)
    cycle, track = forecast[0].listed.cycle, _joined(forecast)
    assert cycle is not None
    title = f"{forecast[0].listed.technique} forecast of {cycle:%Y%m%d%H}"
    starts = [fix for part in analysis for fix in part.track.fixes if fix.time == cycle]
    track, borrowed = _started_from(track, starts[0]) if starts else (track, "")
    best = [part for part in parts if not part.listed.cycle]
    past = _joined(best) if best else RawTrack([])
    known = [fix for fix in past.fixes if fix.time <= cycle]
    if not known:
        return replace(track, notes=(f"{title}{borrowed}.", *track.notes))
    if (past.averaging_period or 60) != (track.averaging_period or 60):
        raise InputError(
            f"{best[0].file.path} and {forecast[0].file.path} average the wind over different "
            "periods, and so cannot make one track. Keep one of them in track.path."
        )
    end = max(fix.time for fix in known)
    for start in [fix for fix in track.fixes if fix.time == end][:1]:
        known = [fix.filled_from(start, _FROM_CARQ) if fix.time == end else fix for fix in known]
    note = f"Best track to {end:%Y-%m-%d %H:%M}, then the {title}{borrowed * (end < cycle)}."
    stale = STALE_BEST_TRACK(
        file=best[-1].file.path, end=end, seconds=(cycle - end).total_seconds()
    )
    return replace(
        track,
        fixes=known + [fix for fix in track.fixes if fix.time > end],
        notes=(note, *past.notes, *track.notes),
        faults={**past.faults, **track.faults},
        notices=past.notices + track.notices + (stale,) * (cycle - end > _LONGEST_LAG),
    )


def _started_from(track: RawTrack, analysis: TrackRow) -> tuple[RawTrack, str]:
    """A forecast that starts with what it lacks from the analysis, and words that say so."""
    starts = [fix for fix in track.fixes if fix.time == analysis.time]
    if not starts:
        if not any(fix.time - analysis.time <= _LATEST_FIRST_LEAD for fix in track.fixes):
            return track, ""
        return replace(track, fixes=[analysis, *track.fixes]), ", starting from its CARQ fix"
    lacking = [
        name
        for name in _FROM_CARQ
        if all(isnan(getattr(fix, name)) for fix in starts) and not isnan(getattr(analysis, name))
    ]
    fixes = [
        f.filled_from(analysis, lacking) if f.time == analysis.time else f for f in track.fixes
    ]
    words = " and ".join(", ".join(TRACK_VARIABLES[n].meaning for n in lacking).rsplit(", ", 1))
    return replace(track, fixes=fixes), f", starting from its CARQ {words}" if lacking else ""


def _with_file(part: Part) -> RawTrack:
    fixes = [replace(fix, place=f"{fix.place} of {part.file.path}") for fix in part.track.fixes]
    return replace(part.track, fixes=fixes)


def _joined(parts: Sequence[Part]) -> RawTrack:
    """The pieces of one track, such as a storm whose rows lie in two files."""
    file, listed, first = parts[0]
    for other, _, track in parts:
        if (other.format, track.averaging_period) != (file.format, first.averaging_period):
            raise InputError(
                f"{file.path} and {other.path} give different kinds of track for storm "
                f"{listed.id}. Keep one of them in track.path."
            )
    tracks = [part.track for part in parts]
    notes = [note for track in tracks for note in track.notes]
    notes += [f"Joined from {len(parts)} pieces with the same id."] * (len(parts) > 1)
    return replace(
        first,
        fixes=[fix for track in tracks for fix in track.fixes],
        notes=tuple(dict.fromkeys(notes)),
        faults={name: fault for track in tracks for name, fault in track.faults.items()},
        notices=tuple(notice for track in tracks for notice in track.notices),
    )


def _technique(cycles: Mapping[str, list[datetime]], asked: str | None, where: str) -> str:
    if asked is None and len(cycles) == 1:
        return next(iter(cycles))
    if asked is not None and member_name(asked) in cycles:
        return member_name(asked)
    if asked is None:
        problem = f"holds {len(cycles)} techniques:"
    elif any(fnmatchcase(name, asked) for name in cycles):
        problem = f"gives one forecast to a case, but {asked} is a pattern. It holds"
    else:
        problem = f"has no technique {asked}.{did_you_mean(asked, map(str.lower, cycles))} It holds"
    dates = sorted({date for dates in cycles.values() for date in dates})
    remedy = "Set track.technique and track.cycle to choose one forecast."
    raise InputError(
        f"{where} {problem} {', '.join(sorted(cycles))}; {_describe(dates)}. "
        + (remedy if len(cycles) > 1 else "Remove track.technique, or add this storm's deck.")
    )


def _cycle(dates: list[datetime], asked: datetime | str | None, subject: str) -> datetime:
    if asked == LATEST or (asked is None and len(dates) == 1):
        return dates[-1]
    if isinstance(asked, datetime) and asked in dates:
        return asked
    problem = f"has no cycle {asked:%Y%m%d%H}" if asked else f"has {len(dates)} cycles"
    raise InputError(
        f"{subject} {problem}. Set track.cycle to one of "
        f"{', '.join(f'{date:%Y%m%d%H}' for date in dates)}, or to latest."
    )


def _cycles(pieces: Iterable[ListedStorm]) -> dict[str, list[datetime]]:
    dates: dict[str, set[datetime]] = defaultdict(set)
    for piece in pieces:
        dates[piece.technique] |= {piece.cycle} if piece.cycle else set()
    return {technique: sorted(values) for technique, values in dates.items()}


def _describe(dates: list[datetime]) -> str:
    if len(dates) > 4:
        return f"{len(dates)} cycles, {dates[0]:%Y%m%d%H} to {dates[-1]:%Y%m%d%H}"
    listed = ", ".join(f"{date:%Y%m%d%H}" for date in dates)
    return f"cycle{'s' if len(dates) > 1 else ''} {listed}" if dates else "no cycles"


def _members(techniques: Iterable[str]) -> set[str]:
    """Those that are numbered in a series, as AP01 and AP02 are, and its control, as AC00 is."""
    numbered = [match for name in techniques if (match := re.fullmatch(r"(\D+)(\d\d+)", name))]
    known = {(match[1], int(match[2])) for match in numbered}
    series = {stem for stem, number in known if (stem, number + 1) in known or stem == "M"}
    controls = {f"{stem[0]}C00" for stem in series}
    return {match[0] for match in numbered if match[1] in series or match[0] in controls}
