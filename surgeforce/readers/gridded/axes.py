"""A grid's axes, put in ascending order and turned into longitude and latitude."""

import re
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import wrap_longitude
from surgeforce.core.units import LENGTHS, find_unit
from surgeforce.io.container import Container, FileVariable

SAME_DEGREES = 1e-4


def clean(axis: np.ndarray) -> np.ndarray:
    """An axis in float64, with float32 values restored to the numbers that they stand for.

    >>> clean(np.float32([260.1, 260.2, 260.3])).tolist()
    [260.1, 260.2, 260.3]
    """
    single = axis.astype(np.float32)
    if not np.array_equal(single, axis):
        return axis.astype(np.float64)
    decimals = single.astype(str).astype(np.float64)
    if axis.size < 3 or np.ptp(np.diff(decimals)) < 1e-10:
        return decimals
    # Steps such as 1/12° have no short decimal. Look for a fraction, then for any even step.
    even = np.linspace(decimals[0], decimals[-1], axis.size)
    step = float(Fraction(even[1] - even[0]).limit_denominator(240))
    start = round(2 * even[0] / step) * step / 2 if step else even[0]
    tolerance = 1.5 * float(np.spacing(np.abs(single).max()))
    for guess in (start + step * np.arange(axis.size), even):
        if np.abs(guess - axis).max() <= tolerance:
            return guess
    return decimals


def ascending(place: str, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values in ascending order, and the stored position of each."""
    order = np.argsort(axis, kind="stable")
    repeats = np.flatnonzero(np.diff(axis[order]) == 0)
    if repeats.size:
        raise InputError(
            f"{place}: the coordinate {axis[order][repeats[0]]:g} is repeated. "
            "Each row and column of a grid needs its own."
        )
    return axis[order], order


def ascending_longitudes(place: str, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes as one eastward run with no repeated seam, and the stored position of each.

    >>> lon, order = ascending_longitudes("", np.array([0.0, 1, 2, 358, 359]))
    >>> lon.tolist(), order.tolist()
    ([-2.0, -1.0, 0.0, 1.0, 2.0], [3, 4, 0, 1, 2])
    """
    once = np.flatnonzero(axis < axis.min() + 360 - SAME_DEGREES)
    turns = np.round((np.unwrap(axis[once], period=360) - axis[once]) / 360)
    lon, order = ascending(place, axis[once] + 360 * turns)
    within = lon < lon[0] + 360 - SAME_DEGREES
    lon, order = lon[within], once[order][within]
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] > 1.5 * gaps[-1] and gaps[widest] > 3 * np.median(gaps):
        # A region that was cut across the seam of a global grid, and is stored in two parts.
        lon = np.concatenate([lon[widest + 1 :] - 360, lon[: widest + 1]])
        order = np.roll(order, -widest - 1)
    if lon[0] >= 180 and lon[-1] > 360:
        return lon - 360, order
    return (lon + 360 if lon[0] < -180 and lon[-1] < 0 else lon), order


def runs(positions: np.ndarray) -> list[tuple[slice, int]]:
    """Stored positions as slices to read, each with the direction (1 or -1) in which to use it."""
    return _runs(positions.astype(np.intp, copy=False).tobytes())


@lru_cache(maxsize=16)
def _runs(stored: bytes) -> list[tuple[slice, int]]:
    """Every record of a run asks for the same."""
    positions = np.frombuffer(stored, np.intp)
    steps = np.diff(positions)
    direction = -1 if steps.size and steps[0] == -1 else 1
    breaks = (np.flatnonzero(steps != direction) + 1).tolist()
    found = []
    for start, stop in zip([0, *breaks], [*breaks, positions.size], strict=True):
        low, high = sorted((int(positions[start]), int(positions[stop - 1])))
        found.append((slice(low, high + 1), direction))
    return found


_MERIDIANS = (
    "LoVInDegrees",
    "orientationOfTheGridInDegrees",
    "longitude_of_central_meridian",
    "straight_vertical_longitude_from_pole",
)
_DEFINITIONS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "epsg_code", "crs")


def find_mapping(container: Container, variable: FileVariable) -> dict[str, Any]:
    """The attributes that define a variable's map projection, or none."""
    named = container.variables.get(variable.text("grid_mapping").split(":")[0].strip())
    defining = [
        variable
        for variable in container.variables.values()
        if len(variable.dims) < 2
        and not variable.attrs.keys().isdisjoint(("grid_mapping_name", *_DEFINITIONS))
    ]
    if mapping := named or (defining[0] if len(defining) == 1 else None):
        return {key: np.asarray(value).tolist() for key, value in mapping.attrs.items()}
    attrs = {**container.attrs, **variable.attrs}
    return {key: str(attrs[key]) for key in _DEFINITIONS if key in attrs}


def unproject(
    place: str, mapping: dict[str, Any], x: np.ndarray, y: np.ndarray, unit: str
) -> tuple[np.ndarray, np.ndarray]:
    """The (rows, columns) longitudes and latitudes of two axes that are given in ``unit``."""
    import pyproj

    length = find_unit(unit, LENGTHS)
    try:
        if "grid_mapping_name" in mapping:
            # CF gives the false origin in the axes' unit, and pyproj takes it in metres.
            origin = {key: mapping.get(key, 0) for key in ("false_easting", "false_northing")}
            scaled = {key: float(value) * length.scale for key, value in origin.items() if length}
            crs = pyproj.CRS.from_cf(mapping | scaled | _both_parallels(mapping))
        else:
            crs = pyproj.CRS(next(mapping[key] for key in _DEFINITIONS if key in mapping))
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError, StopIteration) as error:
        raise InputError(
            f"{place}: its grid mapping defines no projection ({error}). "
            "Correct it, or add 2-D longitude and latitude to the file."
        ) from None
    scale = 1.0
    if crs.is_projected and length:
        scale = length.scale / crs.axis_info[0].unit_conversion_factor
    lon, lat = transformer.transform(*np.meshgrid(x * scale, y * scale))
    return lon, lat


def _both_parallels(mapping: dict[str, Any]) -> dict[str, Any]:
    """With one parallel pyproj moves Lambert's origin onto it, and adds the equator to Albers."""
    parallels = np.ravel(mapping.get("standard_parallel", [])).tolist()
    conic = "conic" in mapping["grid_mapping_name"] and "latitude_of_projection_origin" in mapping
    if conic and len(parallels) == 1 and "," not in str(parallels[0]):
        return {"standard_parallel": 2 * [float(parallels[0])]}
    return {}


class Cone(NamedTuple):
    """A Lambert or polar projection, whose axes turn by ``constant`` times the longitude."""

    constant: float
    meridian: float

    def axis_direction(self, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cosine and sine of the angle from east, anticlockwise, to the projection's x axis."""
        angle = np.radians(-self.constant * wrap_longitude(lon - self.meridian), dtype=np.float32)
        return np.cos(angle), np.sin(angle)


def stated_projection(container: Container, variable: FileVariable) -> tuple[str, Cone | None]:
    """The kind of turned grid on which a variable says that it was made, and its cone if known."""
    attrs = {key.removeprefix("GRIB_"): value for key, value in variable.attrs.items()}
    if variable.text("grid_mapping"):
        attrs |= find_mapping(container, variable)
    by_wrf = {"1": "lambert", "2": "polar"}.get(str(container.attrs.get("MAP_PROJ")), "")
    kind = str(attrs.get("gridType") or attrs.get("grid_mapping_name") or by_wrf)
    if not re.match("lambert|polar|rotated", kind):
        return "", None

    def numbers(*keys: str) -> list[float]:
        return [float(number) for key in keys for number in np.ravel(attrs.get(key, []))]

    with suppress(ValueError, IndexError), np.errstate(all="ignore"):
        meridian = numbers(*_MERIDIANS)[0]
        if kind == "polar_stereographic":
            side = numbers("LaDInDegrees", "latitude_of_projection_origin")[0]
            flagged = any(numbers("southPoleOnProjectionPlane", "projectionCentreFlag"))
            return kind, Cone(-1.0 if flagged or side < 0 else 1.0, meridian)
        if kind in ("lambert", "lambert_conformal_conic"):
            stated = numbers("Latin1InDegrees", "Latin2InDegrees") or numbers("standard_parallel")
            parallels = np.radians([stated[0], stated[-1]])
            constant = np.sin(parallels[0])
            if np.ptp(parallels) > 1e-6:
                radii = np.log(np.cos(parallels)), np.log(np.tan(np.pi / 4 - parallels / 2))
                constant = np.diff(radii[0])[0] / np.diff(radii[1])[0]
            return kind, Cone(float(constant), meridian) if np.isfinite(
                constant + meridian
            ) else None
    return kind, None
