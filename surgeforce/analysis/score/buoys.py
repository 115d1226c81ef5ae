"""A forcing's wind, pressure and waves against those at buoys."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from pyproj import Geod

from surgeforce.analysis.score.gauge_record import HOUR, NO_OVERLAP
from surgeforce.analysis.score.gauges import interpolate
from surgeforce.analysis.score.runs import SILENT, nothing_to_score
from surgeforce.analysis.score.skill import Pairs, Score, peak_pairs
from surgeforce.config.schema import Config
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Stations
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.forcing.case import Case, make_law
from surgeforce.forcing.correction import separation
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import LocalWeather, TargetRequest, make_forcing
from surgeforce.forcing.observations import (
    EXAMPLE_HEADER,
    PROFILE_POWER,
    StationCorrection,
    to_10m,
    without_height,
)
from surgeforce.forcing.weather import open_weather
from surgeforce.io.paths import Paths
from surgeforce.pipeline.executor import Progress, files_read, over_blocks, split_into_blocks
from surgeforce.readers.meshes import read_mesh
from surgeforce.readers.observations import Station, StationSeries, read_observations
from surgeforce.readers.observations.stations import as_layout
from surgeforce.storm import Points, Storm

TOO_FAR = NoticeKind("{station} has no record within {distance:km} of the storm.")
NO_FORCING = NoticeKind("{station} is outside the forcing.")
MISSES_PEAK = NoticeKind(
    "{station} has no record at {time}, when the forcing peaks there, so its peak was left out."
)

# In a lighter wind than this, in m/s, a direction means little.
_LIGHT_WIND = 3.0
_EARTH = Geod(ellps="WGS84")
# The forcing's variables for each quantity.
FIELDS = {
    "wind_speed": ("u10", "v10"),
    "wind_direction": ("u10", "v10"),
    "pressure": ("msl",),
    "wave_height": ("hs",),
    "wave_period": ("tp",),
}
METHOD = [
    f"Wind is brought to 10 m from the anemometer's height z by the factor (10/z)^{PROFILE_POWER}.",
    "The forcing is interpolated in time to each observation, as a model would. Both are then "
    "averaged over the hour, so each pair is one station-hour. Gusts are not used, and no gust "
    "factor is applied: a mean wind is the same over 2, 8 or 10 minutes.",
    "The wind vector's error is the length of the difference, so its bias is its mean length.",
]
LEFT_OUT = (
    "Each station is left out of the correction by observations while it is scored, so the figures "
    "are those of a place that has no station."
)
# Within these metres, a station that corrects the forcing is the one that is being scored.
_SAME_STATION = 2000.0


@dataclass(frozen=True)
class AtStation:
    """One case's fields at one station."""

    station: Station
    storms: Sequence[Storm]
    times: np.ndarray
    fields: Mapping[str, np.ndarray]

    def at(self, name: str, times: np.ndarray) -> np.ndarray:
        if name not in self.fields:
            return np.full(times.size, np.nan)
        return interpolate(times, self.times, self.fields[name])

    def distance(self, times: np.ndarray) -> np.ndarray:
        """Metres to the nearest storm's centre, or NaN when there is none."""
        here = np.full(times.size, self.station.lon), np.full(times.size, self.station.lat)
        centres = (storm.motion(times) for storm in self.storms)
        return np.fmin.reduce([_EARTH.inv(*here, lon, lat)[2] for lon, lat, *_ in centres])

    def quantity(self, name: str, times: np.ndarray) -> np.ndarray:
        parts = [self.at(field, times) for field in FIELDS[name]]
        if name == "wind_direction":
            return np.degrees(np.arctan2(-parts[0], -parts[1]))
        return np.hypot(*parts) if name == "wind_speed" else parts[0]


def compare_buoy(
    station: Station,
    series: Mapping[str, StationSeries],
    cases: Sequence[AtStation],
    within: float | None,
    remarks: list[Notice],
) -> list[Pairs]:
    """``within`` is in metres."""
    pairs = []
    for name, observed in series.items():
        kept = _near(cases, observed.times, within)
        if name == "wind_direction" and (wind := series.get("wind_speed")):
            kept &= interpolate(observed.times, wind.times, wind.values) >= _LIGHT_WIND
        if found := _hourly(station, observed, kept, cases):
            pairs.append(found)
            pairs += _peak(found, cases, within, remarks) if name == "wind_speed" else []
    if {"wind_speed", "wind_direction"} <= series.keys():
        pairs += _vector(station, series["wind_speed"], series["wind_direction"], cases, within)
    if not pairs:
        times = np.sort(np.concatenate([observed.times for observed in series.values()]))
        run = np.sort(np.concatenate([case.times[[0, -1]] for case in cases]))
        if not ((times >= run[0]) & (times <= run[-1])).any():
            remarks.append(NO_OVERLAP(station=station, run=run, times=times))
        elif within and any(case.fields for case in cases):
            remarks.append(TOO_FAR(station=station, distance=within))
        else:
            remarks.append(NO_FORCING(station=station))
    return pairs


def _hour_of(times: np.ndarray) -> np.ndarray:
    return (times + HOUR // 2).astype("datetime64[h]").astype("datetime64[s]")


def _near(cases: Sequence[AtStation], times: np.ndarray, within: float | None) -> np.ndarray:
    """By the first case's storm, so that cases with different tracks meet the same hours."""
    if within is None:
        return np.ones(times.size, bool)
    radius = np.full(times.size, np.nan)
    for case in cases:
        radius = np.where(np.isnan(radius), case.distance(_hour_of(times)), radius)
    return radius <= within


def _hourly(
    station: Station, series: StationSeries, kept: np.ndarray, cases: Sequence[AtStation]
) -> Pairs | None:
    name = series.variable
    modelled = np.array([case.quantity(name, series.times) for case in cases])
    kept = kept & ~np.isnan(modelled).all(axis=0)
    if not kept.any():
        return None
    values = np.vstack([series.values, modelled])[:, kept]
    if name == "wind_direction":
        hours, means = _by_hour(series.times[kept], np.exp(1j * np.radians(values)))
        means = np.angle(means, deg=True)
        means = means[0] % 360 + (means - means[0] + 180) % 360 - 180
    else:
        hours, means = _by_hour(series.times[kept], values)
    if name == "wind_speed":
        means[0] *= to_10m(series)
    if name == "pressure":
        means /= 100
    return Pairs(station, name, hours, means[0], means[1:])


def _by_hour(times: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    hours, first, counts = np.unique(_hour_of(times), return_index=True, return_counts=True)
    return hours, np.add.reduceat(rows, first, axis=1) / counts


def _vector(
    station: Station,
    speed: StationSeries,
    direction: StationSeries,
    cases: Sequence[AtStation],
    within: float | None,
) -> Iterator[Pairs]:
    """The length of each hour's error, which is paired with an observed zero."""
    times, of_speed, of_direction = np.intersect1d(
        speed.times, direction.times, return_indices=True
    )
    source = np.radians(direction.values[of_direction])
    observed = -speed.values[of_speed] * to_10m(speed) * (np.sin(source) + 1j * np.cos(source))
    errors = np.array([case.at("u10", times) + 1j * case.at("v10", times) for case in cases])
    errors -= observed
    kept = _near(cases, times, within) & ~np.isnan(errors).all(axis=0)
    if kept.any():
        hours, means = _by_hour(times[kept], errors[:, kept])
        yield Pairs(station, "wind_vector", hours, np.zeros(hours.size), np.abs(means))


def _peak(
    wind: Pairs, cases: Sequence[AtStation], within: float | None, remarks: list[Notice]
) -> Iterator[Pairs]:
    """The greatest hourly means, unless the buoy was silent when the storm was at its height."""
    met = ~np.isnan(wind.modelled).all(axis=1)
    for case in (case for case, has in zip(cases, met, strict=True) if has):
        speeds = np.nan_to_num(case.quantity("wind_speed", case.times))
        time = case.times[(speeds * _near(cases, case.times, within)).argmax()]
        if np.abs(wind.times - time).min() > 3 * HOUR:
            remarks.append(MISSES_PEAK(station=wind.station, time=time))
            return
    highest, theirs = wind.observed.argmax(), np.nan_to_num(wind.modelled).argmax(axis=1)
    late = np.where(met, (wind.times[theirs] - wind.times[highest]) / HOUR, np.nan)
    heights = np.fmax.reduce(wind.modelled, axis=1)
    yield from peak_pairs(
        wind.station, "peak_wind", wind.times[highest], wind.observed[highest], heights, late
    )


_AUTO_STEP = dt.timedelta(minutes=10)
_HALF_HOURS_TRAVEL = 60_000.0
_NOWHERE = Stations(Path(), (), np.empty(0), np.empty(0))


def open_cases(configs: Sequence[Config]) -> dict[str, Case]:
    """By name. A config that has no cases goes by its file's."""
    shared = CaseCache()
    cases = {}
    for given in configs:
        # A ramp is for the model's sake, and a step of `auto` is chosen for an output.
        step = _AUTO_STEP if str(given.time.step) == "auto" else given.time.step
        time = given.time.model_copy(update={"ramp": None, "step": step})
        config = given.as_case(given.case, time=time)
        name = config.case or Path(config.places.file or "the forcing").name
        cases[name] = Case(config, make_law(config), open_weather(config, shared))
    return cases


def score_forcing(
    cases: Mapping[str, Case], buoys: Paths, within: float | None, progress: Progress
) -> Score:
    """``within`` is the greatest distance from the storm's centre, in km."""
    if within is not None and not 0 < within < np.inf:
        raise InputError(f"--within is {within:g}. It must be a distance in km, above 0.")
    if within and not all(case.weather.storms for case in cases.values()):
        raise InputError("--within is a distance from the storm, so the config needs track.path.")
    available = frozenset().union(*(case.available(_NOWHERE) for case in cases.values()))
    wanted = [name for name, fields in FIELDS.items() if available.issuperset(fields)]
    observations = read_observations(buoys, wanted, EXAMPLE_HEADER)
    stations = observations.by_station()
    names = {name for found in observations.series for name in FIELDS[found.variable]}
    span = np.sort(np.concatenate([found.times[[0, -1]] for found in observations.series]))
    if within:
        span = _while_near(cases.values(), [*stations], span, within * 1000)

    def sample(case: Case) -> list[AtStation]:
        return [*_sample(case, [*stations], names, span, progress)]

    def compare(sampled: Sequence[list[AtStation]]) -> tuple[list[Pairs], list[Notice]]:
        pairs, remarks = [], [SILENT(station=station) for station in observations.silent]
        for (station, series), *modelled in zip(stations.items(), *sampled, strict=True):
            pairs += compare_buoy(station, series, modelled, within and within * 1000, remarks)
        return pairs, remarks

    sampled = [*map(sample, cases.values())]
    pairs, remarks = compare(sampled)
    if not pairs:
        raise nothing_to_score("buoy", remarks)
    notices: list[Notice] = [*observations.notices]
    notices += [notice for case in cases.values() for notice in case.notices()]
    winds = (pair.station for pair in pairs if pair.quantity == "wind_speed")
    notices += without_height([stations[station]["wind_speed"] for station in winds])
    method, before = [*METHOD], None
    if within:
        method.append(f"Only the hours within {within:g} km of the storm's centre count.")
    if any(case.weather.stations for case in cases.values()):
        method.append(LEFT_OUT)
        uncorrected = [
            sample(_corrected_by(case, None)) if case.weather.stations else same
            for case, same in zip(cases.values(), sampled, strict=True)
        ]
        before = Score(list(cases), *compare(uncorrected), [], [], [])
    first = next(iter(cases.values()))
    meshes = [partial(read_mesh, out.mesh, out.crs) for out in first.config.outputs if out.mesh]
    return Score(
        list(cases),
        pairs,
        remarks,
        [("Buoys", observations.describe()), ("Method", method)],
        notices,
        observations.files,
        mesh=next(iter(meshes), None),
        tracks=[(storm.lon, storm.lat) for storm in first.weather.storms],
        before=before,
    )


def _while_near(
    cases: Iterable[Case], stations: list[Station], span: np.ndarray, within: float
) -> np.ndarray:
    """The part of a span in which a storm is within so many metres of a station, if any is."""
    points, near = Points.of(as_layout(Path(), stations)), [np.empty(0, span.dtype)]
    for storm in (storm for case in cases for storm in case.weather.storms):
        hours = storm.times_within(span, HOUR // 2)
        apart = separation(Points(*storm.motion(hours)[:2]), points).min(axis=1)
        near.append(hours[apart <= within + _HALF_HOURS_TRAVEL])
    found = np.sort(np.concatenate(near))
    return (found[[0, -1]] + np.array([-1, 1]) * HOUR).clip(*span[[0, -1]]) if found.size else span


def _corrected_by(case: Case, stations: StationCorrection | None) -> Case:
    return replace(case, weather=replace(case.weather, stations=stations))


def _sample(
    case: Case, stations: list[Station], names: set[str], span: np.ndarray, progress: Progress
) -> Iterator[AtStation]:
    """Only the records that the observations' ``span`` needs are computed."""
    layout = as_layout(Path(), stations)
    # A buoy may lie off the wind's grid, which no output does.
    case = replace(case, weather=case.weather.calm_where_unknown())
    if correcting := case.weather.stations:
        correction = correcting.correction.leaving_out(Points.of(layout), _SAME_STATION)
        case = _corrected_by(case, replace(correcting, correction=correction))
    fields, times = sorted(names & case.available(layout)), case.weather.times
    forcing = make_forcing([case], [TargetRequest(layout, frozenset(fields))])
    first, last = np.searchsorted(times, span[[0, -1]] + np.array([-1800, 1800]))
    steps = range(times.size)[max(first - 1, 0) : last + 1]
    values = np.full((layout.size, len(fields), times.size), np.nan, np.float32)

    def keep(block: range, found: np.ndarray) -> None:
        values[..., block] = found.T

    blocks = [steps[part.start : part.stop] for part in split_into_blocks(len(steps), layout.size)]
    task, files = partial(_block, forcing, fields), files_read(case.weather)
    over_blocks(task, keep, blocks, case.config.compute, progress, files)
    local = forcing.targets[0]
    outside = np.empty(0, int)
    if isinstance(local, LocalWeather) and local.winds and (placed := local.winds[0].fixed):
        outside = placed.outside
    for index, rows in enumerate(values):
        at_station = dict(zip(fields, rows, strict=True))
        if case.weather.inputs.wind and "u10" in fields:
            unknown = (at_station["u10"] == 0) & (at_station["v10"] == 0)
            rows[np.ix_(np.isin(fields, ["u10", "v10", "msl"]), unknown)] = np.nan
        known = {} if index in outside else at_station
        yield AtStation(stations[index], case.weather.storms, times, known)


def _block(forcing: Forcing, fields: list[str], steps: range) -> np.ndarray:
    return np.array(
        [[found.fields[0][name] for name in fields] for found in forcing.records(steps)]
    )
