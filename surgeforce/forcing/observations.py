"""The stations that correct a run: their records, hour by hour, against the uncorrected forcing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from math import expm1, isnan, log
from pathlib import Path
from typing import NamedTuple

import numpy as np

from surgeforce.config.schema import Config
from surgeforce.core.cache import CaseCache
from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import format_place
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.rows import plural
from surgeforce.forcing.atmosphere import atmosphere, wind_layers
from surgeforce.forcing.correction import (
    MEMORY,
    NOISE,
    PRESSURE_SCALE,
    WIND_SCALE,
    Correction,
    Departures,
    separation,
)
from surgeforce.forcing.inputs import Inputs
from surgeforce.forcing.screening import Check, screen
from surgeforce.forcing.storms import PlacedStorms, place_storms
from surgeforce.readers.observations import Station, StationSeries, read_observations
from surgeforce.resample.bilinear import Target
from surgeforce.resample.layer import RecordCache
from surgeforce.resample.sampler import make_samplers
from surgeforce.storm import Points, Storm
from surgeforce.storm.geometry import fade
from surgeforce.storm.track import to_seconds

NO_HEIGHT = NoticeKind(
    "No anemometer height is given for {stations:list}, so the wind there is taken as at 10 m. A "
    "buoy's is often at 4 m, where the wind is a tenth weaker. Give stations.csv a column height."
)
DISAGREES = NoticeKind(
    "The {quantity} at {station} was left out of the correction, as it is usually {how} what its "
    "neighbours suggest. Check its place, its units and its exposure."
)
SHELTERED = NoticeKind(
    "The {quantity} at {station} was left out of the correction, as it is usually {how} the "
    "forcing. It may be sheltered, high up or faulty."
)
FAR_FROM_FORCING = NoticeKind(
    "The {quantity} at {station} is usually {how} the forcing, and corrects it by about as much. "
    "If that is not real, check its units and its exposure."
)
NONE_NEAR = NoticeKind(
    "The observations run {observed:period}, and none is near the run's {run:period}."
)
OFF_GRID = NoticeKind(
    "The correction cannot use {count} where the wind has no value, such as {stations:list}."
)

Records = Mapping[str, StationSeries]

EXAMPLE_HEADER = "time (UTC),lon,lat,wind speed (m/s)"
# Hsu, Meindl and Gilhousen (1994), for a near-neutral sea.
PROFILE_POWER = 0.11
# The equations' time grows as the cube of this, and their memory as its square.
MOST_STATIONS = 2000

# A small error in a storm's place gives a large one within about these metres of its centre.
_CORE = 50_000.0, 100_000.0
# A record there has half its weight when it departs by this much, in m/s or Pa.
_CORE_TRUST = {"wind": 5.0, "pressure": 300.0}
# In a lighter forcing than this, in m/s, a station is not judged.
_LIGHT_WIND = 5.0
_MOST_NAMED = 8


@dataclass(frozen=True)
class StationCorrection:
    """A config's correction, with the files that it came from and what the summary says of it."""

    correction: Correction
    files: list[Path]
    note: str


def to_10m(wind: StationSeries) -> float:
    """What brings a station's wind to 10 m."""
    height = wind.station.height
    return 1.0 if isnan(height) else (REFERENCE_HEIGHT / height) ** PROFILE_POWER


def without_height(winds: Sequence[StationSeries]) -> Iterator[Notice]:
    if lacking := [wind.station.id for wind in winds if isnan(wind.station.height)]:
        yield NO_HEIGHT(stations=lacking)


def open_correction(
    config: Config,
    inputs: Inputs,
    placed: PlacedStorms,
    period: np.ndarray,
    notices: list[Notice],
    shared: CaseCache,
) -> StationCorrection | None:
    """Records from before and after the run count too, so it does not matter where it is cut."""
    if config.observations is None:
        return None
    has_pressure = bool(config.vortex or (inputs.wind and "msl" in inputs.wind.names))
    wanted = ("wind_speed", "wind_direction", *(["pressure"] if has_pressure else []))
    path = config.observations.path
    with config.at("observations", "path"):
        read = shared.once(
            ("observations", str(path), wanted),
            lambda: read_observations(path, wanted, EXAMPLE_HEADER),
        )
        every, hours = read.by_station(), _hours_observed(read.series, inputs, period)
        if not hours.size:
            ends = np.sort(np.concatenate([found.times[[0, -1]] for found in read.series]))
            notice = NONE_NEAR(observed=ends, run=period)
            # A long study's stations need not cover each of its cases.
            if not config.study:
                raise InputError(f"{notice} Check the files and their dates.")
            notices.append(notice)
            return None
        records = _reporting(every, hours)
    stations = list(records)
    points = Points(*np.array([(station.lon, station.lat) for station in stations]).T)
    forcing = _Uncorrected.sample(config, inputs, placed, points, hours)
    tables = {
        quantity: _tabulate(quantity, [*records.values()], forcing, hours)
        for quantity in (_WIND, _PRESSURE)
    }
    known = np.any([np.isfinite(table[..., 0]) for table in tables.values()], axis=(0, 1))
    if not known.any():
        with config.at("observations", "path"):
            raise InputError(
                f"none of its stations lies where the wind has values, such as {stations[0]} at "
                f"{format_place(stations[0].lon, stations[0].lat)}. Check their longitudes."
            )
    used = [*compress(stations, known)]
    notices += read.notices
    notices += without_height([every[at]["wind_speed"] for at in used if "wind_speed" in every[at]])
    if off := [station.id for station in compress(stations, ~known)]:
        notices.append(OFF_GRID(count=plural(len(off), "station"), stations=off[:_MOST_NAMED]))
    core = forcing.share_in_core(points, hours)
    wind, pressure = (
        _screened(quantity, table, stations, points, hours, core, notices)
        for quantity, table in tables.items()
    )
    counts = [
        f"the {name} by {plural(np.isfinite(found.forcing).any(axis=0).sum(), 'station')}"
        for name, found in (("wind", wind), ("pressure", pressure))
        if found
    ]
    note = f"correcting {' and '.join(counts) or 'nothing'}"
    if idle := len(every) - len(stations):
        note += f", with no record near the run from {idle:,} more"
    return StationCorrection(Correction(points, wind, pressure), read.files, note)


def _hour_of(times: np.ndarray) -> np.ndarray:
    """The nearest, counted from 1970."""
    return (times.astype("datetime64[s]").astype(np.int64) + 1800) // 3600


def _time_of(hours: np.ndarray) -> np.ndarray:
    return (hours * 3600).astype("datetime64[s]")


def _hours_observed(
    series: Sequence[StationSeries], inputs: Inputs, period: np.ndarray
) -> np.ndarray:
    """Those that have a record and a wind, and are near enough to the run to correct it."""
    observed = np.unique(np.concatenate([_hour_of(found.times) for found in series]))
    first, last = _hour_of(period[[0, -1]]) + np.array([-MEMORY, MEMORY])
    if inputs.wind:
        first, last = np.clip([first, last], *_hour_of(inputs.wind.times[[0, -1]]))
    return observed[(observed >= first) & (observed <= last)]


def _reporting(every: Mapping[Station, Records], hours: np.ndarray) -> dict[Station, Records]:
    records = {
        station: series
        for station, series in every.items()
        if any(np.isin(_hour_of(found.times), hours).any() for found in series.values())
    }
    if len(records) > MOST_STATIONS:
        raise InputError(
            f"{len(records):,} stations report during the run, and at most {MOST_STATIONS:,} can "
            "correct it. Keep those near the target, or average those that lie close together."
        )
    return records


@dataclass(frozen=True)
class _Uncorrected:
    """The forcing at the stations by (time, station), with NaN where the wind has no value."""

    times: np.ndarray
    fields: Mapping[str, np.ndarray]
    storms: Sequence[Storm]

    @classmethod
    def sample(
        cls, config: Config, inputs: Inputs, placed: PlacedStorms, points: Points, hours: np.ndarray
    ) -> "_Uncorrected":
        times = _time_of(np.unique(hours[:, None] + [-1, 0, 1]))
        target, cache, winds = Target(points), RecordCache(), []
        if config.wind and inputs.wind:
            times = np.unique(times.clip(*inputs.wind.times[[0, -1]]))
            sources = [wind.source for wind in inputs.winds]
            placed = place_storms(config, placed.tracks, sources, times, [])
            law, keys = config.drag.build().wind_only, config.wind.calm_where_unknown()
            layers = wind_layers(keys, inputs, law, {"msl"}, set())
            winds = [make_samplers(layer, [target], placed.following)[0] for layer in layers]
        records = []
        for time in times:
            values = atmosphere(winds, placed, target.at(time, cache), time, cache)
            unknown = np.zeros(points.size, bool)
            if winds:
                unknown = (values["u10"] == 0) & (values["v10"] == 0)
                if winds[0].fixed and not placed.off_grid:
                    unknown[winds[0].fixed.outside] = True
            records.append({name: np.where(unknown, np.nan, values[name]) for name in values})
        fields = {name: np.array([record[name] for record in records]) for name in records[0]}
        return cls(times, fields, placed.storms)

    def at(self, name: str, station: int, times: np.ndarray) -> np.ndarray:
        return np.interp(to_seconds(times), to_seconds(self.times), self.fields[name][:, station])

    def share_in_core(self, points: Points, hours: np.ndarray) -> np.ndarray:
        """By (hour, station): 1 close to a storm's centre, and 0 outside its core."""
        radius = np.full((hours.size, points.size), np.inf)
        for storm in self.storms:
            lon, lat, *_ = storm.motion(_time_of(hours))
            during = np.isfinite(lat)
            apart = separation(Points(lon[during], lat[during]), points)
            radius[during] = np.minimum(radius[during], apart)
        return fade(radius, *_CORE)


def _wind_columns(records: Records, forcing: _Uncorrected, station: int) -> np.ndarray:
    """The forcing's speed, the three parts of the departure, and the forcing's two parts."""
    observed = records["wind_speed"]
    speed = observed.values * to_10m(observed)
    u, v = (forcing.at(name, station, observed.times) for name in ("u10", "v10"))
    # A station that gives no direction is taken to agree with the forcing's.
    source = np.arctan2(-u, -v)
    if direction := records.get("wind_direction"):
        _, ours, theirs = np.intersect1d(observed.times, direction.times, return_indices=True)
        source[ours] = np.radians(direction.values[theirs])
    east, north, modelled = -speed * np.sin(source), -speed * np.cos(source), np.hypot(u, v)
    return np.column_stack([modelled, speed - modelled, east - u, north - v, u, v])


def _wind_checks(table: np.ndarray) -> list[Check]:
    judged = np.where(table[..., :1] >= _LIGHT_WIND, table, np.nan)
    modelled, faster, east, north, u, v = np.moveaxis(judged, -1, 0)
    # The 1 m/s keeps a calm record finite.
    ratio = np.log((modelled + faster + 1) / (modelled + 1))
    turn = np.angle((u + east + 1j * (v + north)) * (u - 1j * v), deg=True)
    return [
        Check(ratio, _as_ratio, limit=log(1.4), forcing_limit=log(1.5)),
        Check(
            turn, lambda by: f"turned {abs(by):.0f}° from", limit=60, forcing_limit=90, period=360
        ),
    ]


def _as_ratio(by: float) -> str:
    return f"{abs(expm1(by)):.0%} {'above' if by > 0 else 'below'}"


def _pressure_columns(records: Records, forcing: _Uncorrected, station: int) -> np.ndarray:
    observed = records["pressure"]
    modelled = forcing.at("msl", station, observed.times)
    return np.column_stack([modelled, observed.values - modelled])


def _pressure_checks(table: np.ndarray) -> list[Check]:
    def in_words(by: float) -> str:
        return f"{abs(by) / 100:.0f} hPa {'above' if by > 0 else 'below'}"

    return [Check(table[..., 1], in_words, limit=600, forcing_limit=PRESSURE_SCALE)]


class _Quantity(NamedTuple):
    """``columns`` gives the forcing, then the ``parts`` of the departure, and ``extra`` more."""

    name: str
    variable: str
    scale: float
    parts: int
    extra: int
    columns: Callable[[Records, _Uncorrected, int], np.ndarray]
    checks: Callable[[np.ndarray], list[Check]]


_WIND = _Quantity("wind", "wind_speed", WIND_SCALE, 3, 2, _wind_columns, _wind_checks)
_PRESSURE = _Quantity(
    "pressure", "pressure", PRESSURE_SCALE, 1, 0, _pressure_columns, _pressure_checks
)


def _tabulate(
    quantity: _Quantity, stations: Sequence[Records], forcing: _Uncorrected, hours: np.ndarray
) -> np.ndarray:
    """The hourly means of a quantity's columns, by (hour, station, column)."""
    table = np.full((hours.size, len(stations), 1 + quantity.parts + quantity.extra), np.nan)
    for index, records in enumerate(stations):
        if quantity.variable in records:
            columns = quantity.columns(records, forcing, index)
            hour = _hour_of(records[quantity.variable].times)
            kept = np.isin(hour, hours) & np.isfinite(columns[:, 0])
            heard, first, counts = np.unique(hour[kept], return_index=True, return_counts=True)
            means = np.add.reduceat(columns[kept], first) / counts[:, None]
            table[np.searchsorted(hours, heard), index] = means
    return table


def _screened(
    quantity: _Quantity,
    table: np.ndarray,
    stations: Sequence[Station],
    points: Points,
    hours: np.ndarray,
    core: np.ndarray,
    notices: list[Notice],
) -> Departures | None:
    """Without the stations that disagree with the rest, or None if that leaves none."""
    checks = quantity.checks(np.where(core[..., None] > 0, np.nan, table))
    outliers, doubt = screen(points, checks)
    forcing, values = table[..., 0].copy(), table[..., 1 : 1 + quantity.parts]
    for outlier in outliers:
        forcing[:, outlier.station] = np.nan
        kind = SHELTERED if outlier.from_forcing else DISAGREES
        station = stations[outlier.station]
        notices.append(kind(quantity=quantity.name, station=station, how=outlier.how))
    usual, kept = checks[0].usual, np.isfinite(forcing).any(axis=0)
    farthest = int(np.nan_to_num(np.abs(usual) * kept).argmax())
    if kept[farthest] and abs(usual[farthest]) > checks[0].forcing_limit:
        how = checks[0].in_words(usual[farthest])
        notices.append(
            FAR_FROM_FORCING(quantity=quantity.name, station=stations[farthest], how=how)
        )
    if not kept.any():
        return None
    # A large departure in the core shows that the storm is misplaced, and not that it is weaker.
    noise = NOISE + doubt + core * np.square(values[..., 0] / _CORE_TRUST[quantity.name])
    return Departures(points, hours, values, forcing, noise, quantity.scale)
