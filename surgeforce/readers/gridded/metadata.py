"""What a variable says of itself: its coordinates' names, its height and its statistic."""

import re
from dataclasses import dataclass

import numpy as np

from surgeforce.core.units import LENGTHS, PRESSURES, find_unit
from surgeforce.io.container import Container, FileVariable

LONGITUDE = r"(nav_|topo_|grid|g\d_|x)?(lon|long|longitude)s?(_?(\d+d?|rho|u|v|m|t))?"
LATITUDE = r"(nav_|topo_|grid|g\d_|x)?(lat|latitude)s?(_?(\d+d?|rho|u|v|m|t))?"
X_AXIS = r"x\w?|xi_\w+|rlon|west_east\w*|easting|projection_x_coordinate|grid_longitude"
Y_AXIS = r"y\w?|eta_\w+|rlat|south_north\w*|northing|projection_y_coordinate|grid_latitude"
VERTICAL = (
    r"[pzm]?lev(el)?s?\d*|height\w*|alt(itude)?|z|depth\w*|isobaric\w*|pressure\w*|bottom_top\w*"
    r"|sigma\w*|hybrid\w*|s_rho|s_w|layer|lv_\w+|model_level\w*"
)
MEMBER = r"number|member(s|_id)?|variant_label|realization|ens\d*|ensemble(_member)?\d*"
RUN_TIME = r"forecast_reference_time|ref_?time\d*|reference_time|init(ial)?_time\w*|run|time\d*_run"
LEAD_TIME = r"forecast_period|step|lead(_?time)?|forecast_(time|hour)\d*|prediction_timedelta"


_HEIGHT_IN_WORDS = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(?:m|met(?:er|re)s?)(?![a-z/]| s\b)")
_ALOFT_IN_WORDS = re.compile(r"\d ?(hpa|mb)\b(?!\])|sigma level|model level|tropopause")
_ALOFT_IN_GRIB = re.compile(r"isobaric|hybrid|sigma|tropopause|maxWind|theta|Layer")


@dataclass(frozen=True)
class Level:
    """One level of a variable: its height if that is stated, and its place on a vertical axis."""

    height: float | None = None
    dim: str | None = None
    position: int = 0


def vertical_dim(container: Container, variable: FileVariable) -> str | None:
    dims = [dim for dim in variable.dims if _is_vertical(dim, container.axis(dim))]
    return max(dims, key=variable.sizes.__getitem__, default=None)


def _is_vertical(name: str, axis: FileVariable | None) -> bool:
    if re.fullmatch(VERTICAL, name.lower()):
        return True
    return axis is not None and (
        axis.text("axis").upper() == "Z"
        or "positive" in axis.attrs
        or axis.standard_name in ("height", "altitude", "depth", "air_pressure")
    )


def levels_in_air(container: Container, variable: FileVariable, named: float | None) -> list[Level]:
    """A variable's heights, or none if it is on pressure or model levels.

    ``named`` is the height in its name. Scalar coordinates count last, because merging files
    leaves those of one variable attached to all.
    """
    words = f"{variable.description} ; {variable.text('level').lower()}"
    in_words = _HEIGHT_IN_WORDS.search(words)
    stated = (float(in_words[1]) if in_words else named or _ncl_height(variable)) or None
    if dim := vertical_dim(container, variable):
        axis = container.axis(dim)
        if heights := _heights(axis):
            return [Level(height or stated, dim, at) for at, height in enumerate(heights)]
        unlabelled = dim.lower().startswith(("height", "z", "alt")) or _is_plain(dim, axis)
        return [Level(stated, dim)] if variable.sizes[dim] == 1 and (stated or unlabelled) else []
    if stated:
        return [Level(stated)]
    scalars = [
        coordinate
        for coordinate in container.coordinates_of(variable)
        if not coordinate.dims and _is_vertical(coordinate.name, coordinate)
    ]
    if (
        any(find_unit(scalar.text("units"), PRESSURES) for scalar in scalars)
        or _ALOFT_IN_WORDS.search(words)
        or _ALOFT_IN_GRIB.search(variable.text("GRIB_typeOfLevel"))
    ):
        return []
    return [Level(height) for scalar in scalars for height in _heights(scalar) if height] or [
        Level()
    ]


def _ncl_height(variable: FileVariable) -> float | None:
    """NCL keeps a lone level in an attribute, and its kind in the variable's name."""
    level = re.fullmatch(r"\d+(\.\d*)?", variable.text("level"))
    return float(level[0]) if level and re.search("_htgl|_l103", variable.name.lower()) else None


def _is_plain(dim: str, axis: FileVariable | None) -> bool:
    """Whether an axis is a mere placeholder, with nothing to say that it lies aloft."""
    if not re.fullmatch(r"lev(el)?", dim.lower()):
        return False
    return axis is None or (not axis.text("units") and axis.numbers().max() <= 10)


def _heights(axis: FileVariable | None) -> list[float]:
    if axis is None:
        return []
    # Some satellite winds call their 10 m a depth, and mark it as upward.
    usual = "down" if axis.name.lower().startswith("depth") else "up"
    if (axis.text("positive").lower() or usual) == "down":
        return []
    implied = "m" if axis.name.lower().startswith(("height", "alt")) else ""
    unit = find_unit(axis.text("units") or implied, LENGTHS)
    heights = [round(float(level) * unit.scale, 3) for level in axis.numbers().flat] if unit else []
    return heights if usual == "up" or min(heights, default=0) > 0 else []


def top_of_sea(container: Container, variable: FileVariable) -> list[Level]:
    """The level nearest the sea's surface, or none if the file does not say which that is."""
    dim = vertical_dim(container, variable)
    if dim is None or variable.sizes[dim] == 1:
        return [Level(dim=dim)]
    if dim in ("s_rho", "s_w"):  # ROMS counts up from the bed
        return [Level(dim=dim, position=variable.sizes[dim] - 1)]
    axis = container.axis(dim)
    return [Level(dim=dim, position=int(np.abs(axis.numbers()).argmin()))] if axis else []


def only_level(container: Container, variable: FileVariable) -> list[Level]:
    """The level of a surface field, or none if it has several or is on a pressure level."""
    dim = vertical_dim(container, variable)
    if dim is None:
        return [Level()]
    axis = container.axis(dim)
    on_pressure = axis and find_unit(axis.text("units"), PRESSURES)
    return [] if on_pressure or variable.sizes[dim] > 1 else [Level(dim=dim)]


# The attribute in which our reader of GRIB names a message's statistic.
STATISTIC = "GRIB_statistic"
ENSEMBLE_MEAN = "mean"  # its label among the members

_IN_WORDS = re.compile(
    r"ensemble.spread|\bspread\b|standard.(deviation|error)|\bstd\b|\bst(d.?)?dev\b|uncertainty"
    r"|variance|percentile|quantile|probability|\banomaly|number.of.observations"
    r"|\b(time|daily|monthly|ensemble).m(ax|in)imum"
)
# The same words where they say how the values themselves were made or defined.
_IN_PASSING = re.compile(
    r"variance.(spectr|density|scal)|quantile.(delta.)?(map|match)|\bstd\W*(atm|height|level)"
    r"|times.(the.)?standard.deviation|(plus|with|including).(the.)?(anomaly|uncertainty)"
)
_IN_NAME = re.compile(r"(?<=_)(spread|std(dev)?|percentile|probability|error|anomaly)(?![a-z])")
# ECMWF's types of data.
MARS_STATISTICS = {
    **dict.fromkeys(("es", "ses", "taes"), "ensemble spread"),
    "ep": "probability",
    "pb": "percentile",
    "pd": "probability",
}
_STEP_TYPES = {"instant": "point", "avg": "mean", "max": "maximum", "min": "minimum"}
_STEP_TYPES |= {"sd": "standard_deviation", "rms": "root_mean_square", "diff": "change"}
# CF's cell methods that give something else than the values. Files also make up harmless ones.
_OTHER_METHODS = re.compile(
    "^(max|min|sum|accum|range|st|sd|var|rms|mode|median|change|spread)|square|absolute|ile"
)


def statistic(variable: FileVariable) -> str:
    """What a variable holds in place of the values themselves, in words, or nothing.

    A mean over time or over an ensemble counts as the values.
    """
    if stated := variable.text(STATISTIC) or MARS_STATISTICS.get(variable.text("GRIB_dataType")):
        return stated
    for axis, method in _cell_methods(variable):
        if _OTHER_METHODS.search(method) and re.search("time|realization|member|ens|number", axis):
            return f"{method.replace('_', ' ')} over {'time' if 'time' in axis else 'the members'}"
    axes = " ".join((*variable.dims, variable.text("coordinates"))).lower()
    found = (
        _IN_WORDS.search(_IN_PASSING.sub("", variable.description))
        or _IN_NAME.search(variable.name.lower())
        or re.search("percentile|quantile", axes)
    )
    return found[0].replace("_", " ") if found else ""


def is_time_mean(variable: FileVariable) -> bool:
    return any("time" in axis and method == "mean" for axis, method in _cell_methods(variable))


def _cell_methods(variable: FileVariable) -> list[tuple[str, str]]:
    """CF's axes and methods, such as ``("area: time: ", "mean")``, or GRIB's word for them."""
    text = re.sub(r"\(.*?\)", "", variable.text("cell_methods").lower()[:500])
    text = re.sub(r"\bt:", "time:", text)
    text = re.sub(r"\b(averaged?|avg)\b", "mean", text)
    step = _STEP_TYPES.get(variable.text("GRIB_stepType"))
    return re.findall(r"\b((?:\w+: *)+)(\w+)", text) or ([("time", step)] if step else [])
