"""The rules that every track must meet."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby
from math import isnan, nan
from typing import Any

import numpy as np

from surgeforce.core.constants import EARTH_RADIUS, KNOT
from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Fixes
from surgeforce.core.layouts import format_place, wrap_longitude
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND, format_time
from surgeforce.readers.tracks.records import (
    SCALARS,
    TRACK_VARIABLES,
    USUAL_ISOTACHS,
    RawTrack,
    TrackRow,
)

IMPOSSIBLE_SIZE = NoticeKind("{where}, {problem} Such values were taken as missing.")
REPEATED_TIME = NoticeKind("{where}, {problem} The first row of such a time was used.")
LONG_GAP = NoticeKind(
    "{where}, {place}: no fix for {seconds:duration}, from {ends:period}. "
    "The storm is assumed to move at constant speed between them. Check the dates."
)

MAX_FIXES = 200_000
JUMP_DISTANCE = 300_000.0
JUMP_SPEED = 50.0
# A year, less the life of the longest storm.
YEAR_SLIP = timedelta(days=270)

_GAP_SECONDS = 3 * 86400

# The first notice on each subject.
_Doubts = dict[str, Notice]


def checked_fixes(track: RawTrack, where: str, labels: Mapping[str, Any]) -> Fixes:
    """Check a track, and lay it out over time. ``where`` names its file in messages."""
    if len(track.fixes) > MAX_FIXES:
        raise InputError(
            f"{where}: the track has {len(track.fixes):,} rows, and the limit is {MAX_FIXES:,}. "
            "Use fewer rows."
        )
    doubts: _Doubts = {}
    checked = [_checked(fix, where, track.typed, doubts) for fix in track.fixes]
    checked.sort(key=lambda fix: fix.time)
    fixes = [
        _merged(list(rows), where, track.typed, doubts)
        for _, rows in groupby(checked, key=lambda fix: fix.time)
    ]
    names = ("lon", "lat", *SCALARS)
    columns: dict[str, Any] = {
        n: np.array([getattr(fix, n) for fix in fixes], float) for n in names
    }
    lon = columns["lon"]
    columns["lon"] = np.where((lon < -180) | (lon >= 180), wrap_longitude(lon).round(10), lon)
    _check_motion(fixes, columns["lon"], columns["lat"], where, doubts)

    isotachs = sorted({*USUAL_ISOTACHS, *(knots for fix in fixes for knots in fix.radii)})
    radii = np.full((len(fixes), len(isotachs), 4), nan)
    for row, fix in enumerate(fixes):
        for knots, quadrants in fix.radii.items():
            radii[row, isotachs.index(knots)] = quadrants

    return Fixes(
        **labels,
        **columns,
        times=np.array([fix.time for fix in fixes], "datetime64[s]"),
        isotachs=np.array(isotachs, float) * KNOT,
        wind_radius=radii,
        averaging_period=track.averaging_period,
        notes=tuple(track.notes),
        faults=dict(track.faults),
        notices=(*track.notices, *doubts.values()),
    )


def year_slip(time: datetime, neighbour: datetime, place: str) -> str:
    return (
        f"the time {time.isoformat(' ', 'minutes')} is {abs(time - neighbour).days:,} days from "
        f"{neighbour.isoformat(' ', 'minutes')} ({place}), and no storm lasts so long. "
        "Correct the year."
    )


def _checked(fix: TrackRow, where: str, typed: bool, doubts: _Doubts) -> TrackRow:
    """A fix whose values are possible. An archive's impossible size estimates are left out."""

    def possible(name: str, value: float) -> float:
        variable = TRACK_VARIABLES[name]
        if variable.allows(value) or (isnan(value) and name not in ("lat", "lon")):
            return value
        problem = f"{fix.place}: {variable.objection(value)}"
        if typed or name in ("lat", "lon", "vmax", "pmin"):
            raise InputError(f"{where}, {problem} Check the value and its unit.")
        doubts.setdefault(name, IMPOSSIBLE_SIZE(where=where, problem=problem))
        return nan

    values = {name: possible(name, getattr(fix, name)) for name in ("lat", "lon", *SCALARS)}
    radii = {
        knots: tuple(possible("wind_radius", radius) for radius in quadrants)
        for knots, quadrants in fix.radii.items()
        if not all(map(isnan, quadrants))
    }
    return TrackRow(fix.place, fix.time, radii=radii, **values)


def _merged(rows: list[TrackRow], where: str, typed: bool, doubts: _Doubts) -> TrackRow:
    """One fix from the rows of one time: the first, with its blanks filled from the rest."""
    fix = rows[0]
    for row in rows[1:]:
        apart = fix_distance(fix.lon, fix.lat, row.lon, row.lat)
        differing = ["position"] * bool(apart > 1) + [
            TRACK_VARIABLES[name].meaning
            for name in ("vmax", "pmin")
            if abs(getattr(fix, name) - getattr(row, name)) > 1e-6
        ]
        if differing:
            problem = (
                f"{row.place}: the time {format_time(np.datetime64(row.time))} repeats that of "
                f"{fix.place}, with another {differing[0]}."
            )
            if typed or apart > JUMP_DISTANCE:
                raise InputError(
                    f"{where}, {problem} Correct the time or delete a row. "
                    "A table of several storms needs a column called id or name."
                )
            doubts.setdefault("repeat", REPEATED_TIME(where=where, problem=problem))
        fix = replace(fix.filled_from(row, SCALARS), radii={**row.radii, **fix.radii})
    return fix


def _check_motion(fixes: list[TrackRow], lon: Any, lat: Any, where: str, doubts: _Doubts) -> None:
    time = np.array([fix.time for fix in fixes], "datetime64[s]")
    seconds = np.diff(time) / SECOND
    for step in np.flatnonzero(seconds > YEAR_SLIP.total_seconds())[:1]:
        # The slip is on the side of the gap that has fewer fixes.
        early, late = fixes[step : step + 2]
        stray, near = (early, late) if 2 * (step + 1) < len(fixes) else (late, early)
        problem = year_slip(stray.time, near.time, near.place)
        raise InputError(f"{where}, {stray.place}: {problem}")
    legs = fix_distance(lon[:-1], lat[:-1], lon[1:], lat[1:])
    jumps = np.flatnonzero((legs > JUMP_DISTANCE) & (legs > JUMP_SPEED * seconds))
    if jumps.size:
        step = jumps[0]
        # A slip in the first fix makes one jump; in a later one, a jump there and another back.
        first_is_odd = step == 0 and 1 not in jumps and len(fixes) > 2
        odd, other = (0, 1) if first_is_odd else (step + 1, step)
        raise InputError(
            f"{where}, {fixes[odd].place}: the storm is at {format_place(lon[odd], lat[odd])}, "
            f"{legs[step] / 1000:,.0f} km from {format_place(lon[other], lat[other])} "
            f"({fixes[other].place}), which takes {legs[step] / seconds[step]:,.0f} m/s. "
            f"No storm jumps over {JUMP_DISTANCE / 1000:.0f} km at over {JUMP_SPEED:.0f} m/s: "
            "look for a typo in the position or time."
        )
    if seconds.size and seconds.max() > _GAP_SECONDS:
        step = seconds.argmax()
        place, ends = fixes[step + 1].place, time[step : step + 2]
        doubts["gap"] = LONG_GAP(where=where, place=place, seconds=seconds[step], ends=ends)


def fix_distance(lon1: Any, lat1: Any, lon2: Any, lat2: Any) -> np.ndarray:
    """Metres on a sphere, by the haversine: enough to tell a typo from a storm's motion."""
    east, north = np.sin(np.radians([lon2 - lon1, lat2 - lat1]) / 2)
    haversine = north**2 + np.cos(np.radians(lat1)) * np.cos(np.radians(lat2)) * east**2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
