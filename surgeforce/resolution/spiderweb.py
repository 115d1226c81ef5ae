"""Which storm a spiderweb follows, how far it reaches, and how closely its rings lie."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Mesh, wrap_longitude
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.projection import Projection
from surgeforce.core.spiderweb import Spiderweb
from surgeforce.core.times import format_time
from surgeforce.forcing.period import GridsDuring
from surgeforce.forcing.weather import Weather
from surgeforce.formats.keys import Box
from surgeforce.resample.bilinear import Target, require_cover
from surgeforce.resample.regular import Extent, covered_by, covered_part, extent_of, regular_grid
from surgeforce.resolution.sample import distances_from
from surgeforce.storm import Points, Storm
from surgeforce.storm.fill import complete
from surgeforce.storm.profiles import ROUNDING

# In metres. It reaches past a storm's gales, and as much farther as the model needs.
_LEAST_RADIUS, _GREATEST_RADIUS, _RADIUS_UNIT = 500e3, 1000e3, 50e3
_PAST_GALES = 1.25
# Rings this many times sqrt(rmw × ROUNDING) apart lose about 0.5% of a vortex's peak stress.
_EYEWALL_SPACING = 0.13
_RINGS_IN_CELL = 6
_FINEST, _COARSEST = 500.0, 10e3
# Between the fewer spokes a turning wind loses about 0.4% of its stress. A small web has more.
_SPOKES, _SMALL_WEB = (60, 120), 90
# A model is followed beyond the gales with no more rings than this.
_MOST_RINGS = 450
# Points times records, which come to 31 MB, and how far the spacing is widened to keep to that.
_BUDGET, _LEAST_SHARE = 1_400_000, 0.6
_HIGHEST_LATITUDE = 80.0

MODEL_OUTSIDE = NoticeKind(
    "{output}: the spiderweb reaches {radius:km} from {storm}, and part of the model lies outside "
    "it for {share:.0%} of the run, first at {time}. SFINCS is calm there. If that wind matters, "
    "write the format sfincs."
)


def choose_spiderweb(
    weather: Weather, name: str, projection: Projection | None, box: Box | None, mesh: Mesh | None
) -> tuple[Grid, Spiderweb, list[Notice]]:
    """The grid over which the gridded inputs are read, the spiderweb, and any doubts.

    The box or the mesh says where the model lies. ``name`` is the output's, for messages.
    """
    area = _model_area(projection, box, mesh)
    times = weather.times[np.linspace(0, weather.times.size - 1, 200).round().astype(int)]
    storm = _followed(weather.storms, area, times)
    radius, notices = _radius_for_gales(storm, times), []
    spacing = _ring_spacing(weather, storm, times)
    if area:
        farthest = _distances(storm, area, times).max(axis=1)
        affordable = min(spacing * _MOST_RINGS, _GREATEST_RADIUS)
        radius = min(1.02 * farthest.max(), max(radius, affordable))
    radius = _RADIUS_UNIT * math.ceil(radius / _RADIUS_UNIT - 1e-9)
    if area and (outside := farthest > radius).any():
        facts = {"share": outside.mean(), "time": times[outside.argmax()]}
        notices.append(MODEL_OUTSIDE(output=name, radius=radius, storm=storm.name, **facts))
    rings = math.ceil(radius / spacing)
    spokes = _SPOKES[1] if rings <= _SMALL_WEB else _SPOKES[0]

    path_times, path = _eye_path(storm, weather.times, area)
    reach = radius / METRES_PER_DEGREE
    width = reach / math.cos(math.radians(min(abs(path[:, 1]).max(), _HIGHEST_LATITUDE)))
    sides = np.array([-width, width]), np.array([-reach, reach])
    web = Spiderweb(*sides, path_times, path, storm.name, radius, rings, spokes, projection, area)
    _require_on_map(web, times)
    return _grid_under(web, weather, mesh or area), web, notices


def within_budget(web: Spiderweb, records: int) -> Spiderweb:
    """With fewer rings and spokes, if a file of so many records would otherwise be too large."""
    share = max(math.sqrt(_BUDGET / (records * web.size)), _LEAST_SHARE)
    if share >= 1:
        return web
    return replace(
        web, rings=math.ceil(share * web.rings), spokes=4 * round(share * web.spokes / 4)
    )


def is_affordable(web: Spiderweb, times: np.ndarray) -> bool:
    """Whether ``auto`` may choose these times. A long run may always have two records an hour."""
    size = within_budget(web, times.size).size * times.size
    return size <= 1.1 * _BUDGET or times[1] - times[0] >= np.timedelta64(30, "m")


def _model_area(projection: Projection | None, box: Box | None, mesh: Mesh | None) -> Grid | None:
    """A box in degrees around the model, in the model's own convention of longitude."""
    shares = np.linspace(0, 1, 17)
    if box and box.in_metres and projection:
        x, y = box.west + box.width * shares, box.south + (box.north - box.south) * shares
        extent = extent_of([Grid(*projection.to_degrees(*np.meshgrid(x, y)))])
    elif box:
        extent = Extent(box.west, box.west + box.width, box.south, box.north)
    elif mesh:
        extent = extent_of([mesh])
    else:
        return None
    west, east, south, north = extent
    return Grid(west + (east - west) * shares, south + (north - south) * shares)


def _position(storm: Storm, times: np.ndarray) -> tuple[np.ndarray, ...]:
    """Beyond its track a storm waits at the end, as its vortex does."""
    return storm.motion(times.clip(*storm.times[[0, -1]]))[:2]


def _distances(storm: Storm, area: Grid, times: np.ndarray) -> np.ndarray:
    """By time and point."""
    return distances_from(Points.of(area), *_position(storm, times))


def _followed(storms: Sequence[Storm], area: Grid | None, times: np.ndarray) -> Storm:
    if not storms:
        raise InputError(
            "a spiderweb follows a storm, and this run has none. Add track.path with a storm in "
            "its period, or write the format sfincs."
        )
    if area:
        nearest = [_distances(storm, area, times).min() for storm in storms]
        limit = max(_GREATEST_RADIUS, min(nearest))
        storms = [storm for storm, gap in zip(storms, nearest, strict=True) if gap <= limit]
    if len(storms) > 1:
        raise InputError(
            f"a spiderweb follows one storm, and this run has {len(storms)}"
            f"{' near the model' if area else ''}: {', '.join(storm.name for storm in storms)}. "
            "SFINCS reads only one spiderweb. Write the format sfincs, whose grid holds them all, "
            "or choose one with track.storm."
        )
    return storms[0]


def _fixes_during(storm: Storm, times: np.ndarray) -> slice:
    first, last = np.searchsorted(storm.fixes.times, times[[0, -1]], "right")
    return slice(max(first - 1, 0), last + 1)


def _radius_for_gales(storm: Storm, times: np.ndarray) -> float:
    gales = np.nan_to_num(storm.fixes.wind_radius[_fixes_during(storm, times)]).max(initial=0)
    return float(np.clip(_PAST_GALES * gales, _LEAST_RADIUS, _GREATEST_RADIUS))


def _ring_spacing(weather: Weather, storm: Storm, times: np.ndarray) -> float:
    """Fine enough for the narrowest eyewall of the run, and for the finest gridded wind."""
    cells = [wind.source.grid().spacing * METRES_PER_DEGREE for wind in weather.inputs.winds]
    spacings = [_COARSEST, *(cell / _RINGS_IN_CELL for cell in cells)]
    if any(not vortex.only_pressure for vortex in weather.placed.vortices):
        fixes = complete(storm)[0]
        eyewalls = np.interp(times.astype(float), fixes.times.astype(float), fixes.rmw)
        spacings.append(_EYEWALL_SPACING * math.sqrt(eyewalls.min() * ROUNDING))
    return float(max(min(spacings), _FINEST))


def _eye_path(storm: Storm, period: np.ndarray, area: Grid | None) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the longitudes and latitudes at them. Longitudes run on across the dateline."""
    times = np.union1d(storm.times_within(period, np.timedelta64(10, "m")), storm.times)
    times = np.unique(times.clip(period[0], period[-1]).astype("datetime64[s]"))
    lon, lat = _position(storm, times)
    lon = np.unwrap(lon, period=360)
    middle = area.lon.mean() if area else wrap_longitude(lon.mean())
    return times, np.column_stack([lon + 360 * round((middle - lon.mean()) / 360), lat])


def _require_on_map(web: Spiderweb, times: np.ndarray) -> None:
    for time in times[::10] if web.projection else ():
        with np.errstate(invalid="ignore"):
            rim = web.places(web.eye(time), np.arange(web.spokes), np.array(web.rings - 1))
        if not np.isfinite(rim).all():
            raise InputError(
                f"at {format_time(time)}, {web.follows} is too far off for the map of this "
                "output's crs. Check the crs, or set time.start and time.end nearer to landfall."
            )


def _grid_under(web: Spiderweb, weather: Weather, model: Grid | Mesh | None) -> Grid:
    """A coarse grid over all that the spiderweb sweeps, as far as there is wind."""
    (west, south), (east, north) = web.shifts.min(axis=0), web.shifts.max(axis=0)
    # A map's metre differs a little from the ground's.
    width, reach = 1.1 * web.lon[1], 1.1 * web.lat[1]
    east = min(east + width, west - width + 359)
    extent = Extent(west - width, east, max(south - reach, -90), min(north + reach, 90))
    wind, settings = weather.inputs.wind, weather.config.wind
    if wind and settings and settings.outside == "error":
        grids = GridsDuring(wind, weather.times)
        if model:
            require_cover(wind, Target.of(model), grids.steps)
        fine = regular_grid(extent, max(wind.grid().spacing / 4, (east - extent.west) / 500))
        covered = covered_by(fine, grids)
        if (part := covered_part(covered)) is None:
            raise InputError(
                f"{wind.label} covers none of the spiderweb around {web.follows}. Check the track "
                "and the period, or set wind.outside: calm."
            )
        extent = Extent(*fine.lon[part[1]][[0, -1]], *fine.lat[part[0]][[0, -1]])
    return Grid(np.linspace(*extent[:2], 41), np.linspace(*extent[2:], 41))


def holds_spiderweb(grid: Grid, web: Spiderweb) -> bool:
    """Whether the spiderweb stays on a grid that is in its own longitudes."""
    swept = web.shifts[:, :, None] + np.array([web.lon, web.lat])
    return all(
        axis[0] <= places.min() and places.max() <= axis[-1]
        for axis, places in zip((grid.lon, grid.lat), swept.swapaxes(0, 1), strict=True)
    )
