"""The run's fields at one moment: around the storm's centre, and around its landfall."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from surgeforce.analysis.report.history import DRAWN, StressHistory
from surgeforce.analysis.report.raster import View, outline
from surgeforce.core.arrays import magnitude, part_way
from surgeforce.core.earth import Locator
from surgeforce.core.layouts import Grid, Layout, Mesh, wrap_longitude
from surgeforce.forcing.case import Case
from surgeforce.forcing.local import NEED_DEPTH, TargetRequest, make_forcing
from surgeforce.forcing.statistics import Peak, nearest_storm
from surgeforce.forcing.stress_law import Arrays
from surgeforce.forcing.weather import Weather
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.depth import sample_depth
from surgeforce.resample.regular import Extent
from surgeforce.storm import Centre, Points

_WIDEST, _NARROWEST = 600_000.0, 150_000.0
_POINTS = 301

# A time, and a storm's name and centre then.
_Sighting = tuple[np.datetime64, str, Centre]


@dataclass(frozen=True)
class Patch:
    """One moment around one storm.

    Attributes:
        at_peak: Whether no other time has more stress on the target.
        radius: Metres from the centre to each side.
        fields: For each law, images of ``speed``, ``cd`` and ``stress``, and of the wind's
            parts ``rightward`` and ``forward``. They are NaN where there is no wind.
    """

    storm: str
    time: np.datetime64
    at_peak: bool
    centre: Centre
    radius: float
    fields: list[Arrays]


def wanted_beside(cases: Sequence[Case], target: Layout, grid: Grid) -> TargetRequest:
    """What is drawn, at points that are not the target's, with the depths that it would have."""
    if mesh := _mesh_of_depths(cases, target):
        return TargetRequest(grid, DRAWN, {"depth": sample_depth(mesh, Points.of(grid))})
    return TargetRequest(grid, DRAWN)


def describe_sampling(cases: Sequence[Case], target: Layout) -> str:
    """How points that are not the target's differ from those that are, if they do."""
    text = " Land cover does not reduce this wind." if cases[0].config.outputs[0].attributes else ""
    if _mesh_of_depths(cases, target):
        text += " Off the mesh, the depth is that of its nearest node."
    return text


def _mesh_of_depths(cases: Sequence[Case], target: Layout) -> Mesh | None:
    source = cases[0].weather.inputs.bathymetry or target
    used = any(NEED_DEPTH & case.law.uses for case in cases)
    return source if isinstance(source, Mesh) and used else None


def sample_patch(cases: Sequence[Case], history: StressHistory) -> Patch | None:
    """Around the storm that is nearest to a history's peak stress, at that time.

    A time when that storm's centre is on the wind's grid goes before any other. There is no patch
    if there is no storm, or no wind near it.
    """
    weather = cases[0].weather.calm_where_unknown()
    cases = [replace(case, weather=weather) for case in cases]
    peaks = sorted(
        (stretch.peaks["stress"] for stretch in history.stretches), key=lambda p: -p.value
    )
    seen = [found for peak in peaks if (found := _nearest_storm(weather, peak))]
    if not seen:
        return None
    time, name, centre = next(_on_the_wind(weather, seen), seen[0])
    step = int(np.searchsorted(weather.times, time))

    def sample(radius: float, cases: Sequence[Case]) -> list[Arrays]:
        wanted = wanted_beside(cases, history.layout, _square(centre, radius))
        records = make_forcing(cases, [wanted]).records([step])
        return [
            _images(record.fields[0], centre, known=bool(weather.placed.vortices))
            for record in records
        ]

    speed = sample(_WIDEST, cases[:1])[0]["speed"]
    if np.isnan(speed).all():
        return None
    row, column = np.unravel_index(np.nanargmax(speed), speed.shape)
    fastest_at = _WIDEST * np.hypot(2 * row / (_POINTS - 1) - 1, 2 * column / (_POINTS - 1) - 1)
    radius = float(np.clip(50_000 * np.ceil(4 * fastest_at / 50_000), _NARROWEST, _WIDEST))
    at_peak = bool(time == np.datetime64(peaks[0].time))
    return Patch(name, time, at_peak, centre, radius, sample(radius, cases))


def _nearest_storm(weather: Weather, peak: Peak) -> _Sighting | None:
    nearest = nearest_storm(weather.storms, peak)
    return nearest and (np.datetime64(peak.time), nearest[0].name, nearest[1])


def _on_the_wind(weather: Weather, sightings: Sequence[_Sighting]) -> Iterator[_Sighting]:
    if (wind := weather.inputs.wind) is None:
        return
    locator = lru_cache(1)(Locator)
    for time, name, centre in sightings:
        if locator(wind.grid_at(time)).covers(np.array([centre.lon]), np.array([centre.lat]))[0]:
            yield time, name, centre


def _square(centre: Centre, radius: float) -> Grid:
    from pyproj import Geod

    axis = np.linspace(-radius, radius, _POINTS)
    right, ahead = np.meshgrid(axis, axis)
    lon, lat, _ = Geod(ellps="WGS84").fwd(
        np.full_like(right, centre.lon),
        np.full_like(right, centre.lat),
        centre.heading + np.degrees(np.arctan2(right, ahead)),
        np.hypot(right, ahead),
    )
    return Grid(lon, lat)


def _images(fields: Arrays, centre: Centre, known: bool) -> Arrays:
    """Dead calm marks where the wind is unknown, but a vortex is ``known`` everywhere."""
    u, v = fields["u10"], fields["v10"]
    sine, cosine = np.sin(np.radians(centre.heading)), np.cos(np.radians(centre.heading))
    images = {
        "speed": magnitude(u, v),
        "cd": fields["cd"],
        "stress": magnitude(fields["taux"], fields["tauy"]),
        "rightward": u * cosine - v * sine,
        "forward": u * sine + v * cosine,
    }
    return {
        name: np.where(known | (images["speed"] > 0), values, np.nan).reshape(_POINTS, _POINTS)
        for name, values in images.items()
    }


# In degrees of latitude from the middle of each view to its edge.
CLOSE, WIDE = 1.3, 4.0
_WIDER_THAN_TALL = 1.45
_MAP_POINTS = (280, 406)
# In metres. A centre that leaves a mesh from deeper water has crossed its open boundary.
_COASTAL_DEPTH = 50.0
_TRACK_STEP = np.timedelta64(5, "m")
# Having crossed a barrier island or a bay, a storm does not make another landfall so soon.
_SAME_LANDFALL = np.timedelta64(12, "h")


@dataclass(frozen=True)
class Landfall:
    """A time and a place: a ``storm``'s landfall or, with no storm named, the peak stress."""

    time: np.datetime64
    lon: float
    lat: float
    storm: str | None = None

    def view(self, reach: float) -> View:
        lat = float(np.clip(self.lat, reach - 89, 89 - reach))
        width = _WIDER_THAN_TALL * reach / max(np.cos(np.radians(lat)), 0.2)
        return View(Extent(self.lon - width, self.lon + width, lat - reach, lat + reach))


def choose_scene(case: Case, history: StressHistory, mesh: Mesh | None) -> Landfall:
    """Of the landfalls that the depths show, the one with most stress on the target."""
    bathymetry, weather = case.weather.inputs.bathymetry, case.weather
    landfalls: list[Landfall] = []
    for storm in weather.storms:
        times = storm.times_within(weather.times, _TRACK_STEP)
        lon, lat, *_ = storm.motion(times)
        crossings = _going_ashore(mesh or bathymetry, Points(lon, lat))
        firsts = np.diff(times[crossings], prepend=times[:1] - _SAME_LANDFALL) >= _SAME_LANDFALL
        landfalls += [Landfall(times[at], lon[at], lat[at], storm.name) for at in crossings[firsts]]
    stress, known = history.series("stress"), history.times.astype(float)
    if landfalls:
        return max(
            landfalls, key=lambda landfall: np.interp(landfall.time.astype(float), known, stress)
        )
    peak = history.statistics.peaks["stress"]
    return Landfall(np.datetime64(peak.time, "s"), peak.lon, peak.lat)


def _going_ashore(depths: Source | Mesh | None, path: Points) -> np.ndarray:
    """The points at which a path has just left the water. Beyond a mesh's shallows is land."""
    if depths is None or path.size < 2:
        return np.empty(0, int)
    depth = sample_depth(depths, path)
    ashore = depth <= 0
    if isinstance(depths, Mesh):
        beyond = ~_within(depths, path)
        ashore |= beyond & (depth <= _COASTAL_DEPTH)
        depth[beyond] = np.nan
    return 1 + np.flatnonzero((depth[:-1] > 0) & ashore[1:])


def _within(mesh: Mesh, path: Points) -> np.ndarray:
    """Whether the meridian crosses the mesh's outline an odd number of times south of each point.

    The South Pole is on land, so that holds for a mesh of the whole world too.
    """
    lon, lat = (axis.reshape(-1, 3)[:, :2].T for axis in outline(mesh))
    width, inside = wrap_longitude(lon[1] - lon[0]), []
    for place in zip(path.lon, path.lat, strict=True):
        start = wrap_longitude(lon[0] - place[0])
        edges = np.flatnonzero((start > 0) != (wrap_longitude(lon[1] - place[0]) > 0))
        edges = edges[np.abs(start[edges]) < 90]
        crossed = part_way(lat[0, edges], lat[1, edges], -start[edges] / width[edges])
        inside.append((crossed < place[1]).sum() % 2 == 1)
    return np.array(inside)


def fields_in(view: View, scene: Landfall, case: Case, history: StressHistory) -> Arrays:
    """Images of the view, which are NaN where there is no wind."""
    west, east, south, north = view.extent
    rows, columns = ((np.arange(count) + 0.5) / count for count in _MAP_POINTS)
    grid = Grid(west + (east - west) * columns, south + (north - south) * rows)
    case = replace(case, weather=case.weather.calm_where_unknown())
    wanted = wanted_beside([case], history.layout, grid)
    wanted = replace(wanted, names=wanted.names | {"ustar"} | (case.weather.names & {"msl"}))
    forcing = replace(make_forcing([case], [wanted]), times=np.array([scene.time]))
    fields = next(forcing.records([0])).fields[0]
    known = bool(case.weather.placed.vortices) | (np.hypot(fields["u10"], fields["v10"]) > 0)
    return {
        name: np.where(known, values, np.nan).reshape(_MAP_POINTS)
        for name, values in fields.items()
    }
