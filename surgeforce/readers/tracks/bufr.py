"""ECMWF's cyclone forecasts in BUFR (sequence 3-16-082): a subset for each ensemble member."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from math import isnan, nan
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.constants import KNOT
from surgeforce.core.errors import InputError
from surgeforce.io.codes import decoded
from surgeforce.io.text import byte_blocks
from surgeforce.readers.tracks.agencies import numbered_storm
from surgeforce.readers.tracks.forecasts import member_name
from surgeforce.readers.tracks.records import (
    UNNAMED_FORECAST,
    USUAL_ISOTACHS,
    Archive,
    RawTrack,
    TrackFile,
    TrackRow,
)
from surgeforce.readers.tracks.rules import MAX_FIXES, fix_distance

MAX_BYTES = 50_000_000
MAX_MEMBERS = 1000

# Descriptors of WMO's table B.
_STORM, _MEMBER, _REPEATS, _LEAD, _MEANING = 1025, 1091, 31001, 4024, 8005
_START = (4001, 4002, 4003, 4004, 4005)
_POSITIONS = {5001: "lat", 5002: "lat", 6001: "lon", 6002: "lon"}
_STRENGTHS = {10051: "pmin", 11012: "vmax"}
_ISOTACH, _BEARING, _RADIUS = 19003, 5021, 19004
# The meaning of a position that is that of the greatest wind. The others are centres.
_AT_MAXIMUM_WIND = 3
# Storms that form only in the forecast are numbered from here up.
_GENESIS = 70

_SIGNATURE = re.compile(rb"BUFR(...)[\x02-\x04]", re.DOTALL)
_NOTE = "The radius of maximum wind is the distance from the centre to the model's greatest wind."

_Values = list[tuple[int, float]]


def recognises(start: bytes) -> bool:
    """A bulletin's heading may come before the first message."""
    return _SIGNATURE.search(start) is not None


def open_archive(source: TrackFile) -> Archive:
    tracks, count = {}, 0
    for place, number, name, values in _subsets(source.path):
        first = dict(reversed(values))
        try:
            year, month, day, hour, minute = (int(first[code]) for code in _START)
            cycle = datetime(year, month, day, hour, minute)
            fixes = list(_fixes(values, cycle, place))
        except (KeyError, ValueError, OverflowError):
            raise InputError(f"{source.path}, {place}: the forecast has no real date.") from None
        if (count := count + len(fixes)) > MAX_FIXES:
            raise InputError(
                f"{source.path} has over {MAX_FIXES:,} fixes, the limit for a BUFR file. "
                "Keep only the messages of the storms that you need."
            )
        member = first.get(_MEMBER, nan)
        storm = replace(
            numbered_storm(
                number, [name or number], (cycle, fixes[-1].time if fixes else cycle), _GENESIS
            ),
            technique=UNNAMED_FORECAST if isnan(member) else member_name(f"{member:.0f}"),
            cycle=cycle,
            steps=len(fixes),
        )
        tracks[storm] = RawTrack(fixes, averaging_period=600, notes=(_NOTE,))
    return Archive.of(tracks, lambda track: track)


def _subsets(path: Path) -> Iterator[tuple[str, str, str, _Values]]:
    """Each subset's place in the file, storm number and name, and values by descriptor."""
    content = b"".join(byte_blocks(path, limit=MAX_BYTES, what="track"))
    end = 0
    while found := _SIGNATURE.search(content, end):
        end = found.start() + int.from_bytes(found[1])
        what = f"the BUFR message at byte {found.start():,}"
        message = content[found.start() : end]
        if end > len(content) or not message.endswith(b"7777"):
            raise InputError(f"{path}: {what} is cut short. Download or copy the file again.")
        with decoded(message, path, what) as (eccodes, handle):
            size = eccodes.codes_get(handle, "numberOfSubsets")
            codes = eccodes.codes_get_array(handle, "expandedCodes").tolist()
            if not {_STORM, _LEAD} <= set(codes) or codes.count(_REPEATS) != 1:
                raise InputError(f"{path}: {what} is not a cyclone forecast. Check track.path.")
            if not 1 <= size <= MAX_MEMBERS:
                raise InputError(f"{path}: {what} has {size:,} members, not 1 to {MAX_MEMBERS:,}.")
            eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
            eccodes.codes_set(handle, "unpack", 1)
            numbers = eccodes.codes_get_array(handle, "numericValues")
            labels = [
                _texts(eccodes, handle, key, size) for key in ("stormIdentifier", "longStormName")
            ]
        numbers = np.where(numbers < -1e99, nan, numbers.round(5))
        for subset, (number, name) in enumerate(zip(*labels, strict=True), 1):
            layout = _layout(codes, numbers)
            if not layout or not re.fullmatch(r"\d{2,3}[A-Z]", number):
                raise InputError(f"{path}: {what} is not laid out as a cyclone forecast is.")
            values, numbers = numbers[: len(layout)].tolist(), numbers[len(layout) :]
            place = f"byte {found.start():,}, subset {subset}"
            yield place, number, name, list(zip(layout, values, strict=True))


def _texts(eccodes: Any, handle: Any, key: str, size: int) -> list[str]:
    """A text for each subset. Compressed messages give one that all of them share just once."""
    try:
        texts = eccodes.codes_get_string_array(handle, key)
    except (eccodes.KeyValueNotFoundError, UnicodeError):
        texts = [""]
    return [text.strip() for text in (texts if len(texts) == size else texts[:1] * size)]


def _layout(codes: list[int], numbers: np.ndarray) -> list[int]:
    """The descriptor of each value in the next subset, whose steps repeat as often as it says."""
    at = codes.index(_REPEATS)
    if at > numbers.size or isnan(numbers[at - 1]):
        return []
    # The descriptor before the count has no value, and says how many after it repeat.
    end = at + 1 + codes[at - 1] // 1000 % 100
    steps = codes[at + 1 : end] * int(min(numbers[at - 1], 255))
    layout = [*codes[: at - 1], _REPEATS, *steps, *codes[end:]]
    return layout if len(layout) <= numbers.size else []


def _fixes(values: _Values, cycle: datetime, place: str) -> Iterator[TrackRow]:
    """The steps at which the member has a storm."""
    steps: list[_Values] = [[(_LEAD, 0)]]
    for code, value in values:
        if code == _LEAD:
            steps.append([])
        steps[-1].append((code, value))
    for step in steps:
        lead, fields = step[0][1], _fields(step)
        if not isnan(lead + fields["lat"] + fields["lon"]):
            yield TrackRow(f"{place}, hour {lead:g}", cycle + timedelta(hours=lead), **fields)


def _fields(step: _Values) -> dict[str, Any]:
    """The first step has the observed centre and then the model's, which is the one kept."""
    fields, peak = {"lat": nan, "lon": nan}, {"lat": nan, "lon": nan}
    radii: dict[float, list[float]] = {}
    meaning, knots, bearings = nan, nan, [nan, nan]
    for code, value in step:
        if code == _MEANING:
            meaning = value
        elif code in _POSITIONS and not isnan(meaning):
            (peak if meaning == _AT_MAXIMUM_WIND else fields)[_POSITIONS[code]] = value
        elif code in _STRENGTHS and value > 0:
            fields[_STRENGTHS[code]] = value
        elif code == _ISOTACH:
            # 18, 26 and 33 m/s stand for 34, 50 and 64 knots.
            knots = next((k for k in USUAL_ISOTACHS if abs(value / KNOT - k) < 2), value / KNOT)
        elif code == _BEARING:
            bearings = [bearings[1], value]
        elif code == _RADIUS and value > 0 and knots > 0 and bearings[0] >= 0:
            radii.setdefault(knots, [nan] * 4)[int(bearings[0] // 90) % 4] = value
    rmw = float(fix_distance(fields["lon"], fields["lat"], peak["lon"], peak["lat"]))
    sizes = {"rmw": rmw if rmw > 1000 else nan, "radii": {k: tuple(r) for k, r in radii.items()}}
    return fields | sizes
