"""A stored pair of fields as the true east and north components of a vector."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from surgeforce.core import variables as roles
from surgeforce.core.notices import NoticeKind
from surgeforce.io.container import Container, FileVariable
from surgeforce.readers.gridded import models
from surgeforce.readers.gridded.axes import Cone, stated_projection
from surgeforce.readers.gridded.catalog import Catalog
from surgeforce.readers.gridded.detection import Candidate
from surgeforce.readers.gridded.series import Series

# As in "Norwegian Meteorological Institute", which states no convention.
_NO_BODY = r"(?! (inst|data|cent|office|agency|serv|obs|research|stat|buoy|model|lab|dep|org))"
_FROM = re.compile(
    r"\bfrom direction|\bdirection \(?from\b(?! (true )?north)|from which"
    rf"|\b(blow|com|wind)\w* (is )?from|\b(meteorological|nautical){_NO_BODY}"
)
_TO = re.compile(
    r"\bto direction|\bdirection \(?to\b|\btowards?\b|to which"
    rf"|\b(blow|go|head|point)\w* to\b|\boceanographic{_NO_BODY}"
)
# An example in which 0° is to or from the south means the opposite of its own word.
_BY_EXAMPLE = re.compile(r"(?<![\d.])0(?:\.0)?[^\d,;]{1,40}?\b(from|to)(wards?)? (the )?south")
# Clauses that name a convention only to set it aside.
_ASIDE = re.compile(
    r"(\b(not|never|unlike|rather than|instead of|(as )?opposed to|opposite|contrary to)\b|n't\b)"
    r".*?(?=[,;.:)]|\bbut\b|$)"
    r"|[^;.,]*\b(is|was|does) not (used|applied|followed|apply)|\bnon.?ocean\w+"
    r"|\b(increasing|clockwise|positive|north,?) towards?"
    r"|(?<=converted )from .*?(?=\bto\b)"
    r"|[^;.,]*\b(add|subtract)\w* 180[^;.]*|\b(for|to (get|obtain|convert))\b[^;.]*180[^;.]*"
)


def conventions(variable: FileVariable) -> set[str]:
    """Which of "from" and "to" a variable states. Its plainest statement overrules the rest.

    >>> comment = "Meteorological convention, not the oceanographic one."
    >>> conventions(FileVariable.of("wdir", (), 90, comment=comment))
    {'from'}
    """
    remarks = " ; ".join(map(variable.text, ("comment", "convention", "note", "notes")))
    for words in (variable.standard_name, f"{variable.name} ; {variable.description}", remarks):
        whole = words[:1000].lower().replace("_", " ")
        text = _ASIDE.sub(" ", whole)
        if example := _BY_EXAMPLE.search(text):
            return {"from", "to"} - {example[1]}
        if found := {way for way, said in (("from", _FROM), ("to", _TO)) if said.search(text)}:
            return found
        if _FROM.search(whole):  # it sets the usual convention aside, and states no other
            return {"from", "to"}
    return set()


# How far a grid must be turned before an unstated frame earns a note, and a warning.
NOTABLE_DEGREES = 1.0
SERIOUS_DEGREES = 5.0
# Converters drop GRIB's flag, which on turned grids is usually set, and may then say "eastward".
_FROM_GRIB = re.compile(r"(\b|_)(ugrd|u_grd)")

FRAME_UNSTATED = NoticeKind("{place} is {taken}. Such files may be grid-relative.")
CONVENTION_UNCLEAR = NoticeKind(
    "{place} mentions both where the wind comes from and where it goes, and is taken as where "
    "it comes from. Set wind.units.direction to degrees_from or degrees_to."
)
CONVENTION_GUESSED = NoticeKind(
    "{place} is taken as where the wind goes, and not where it comes from, by a remark in its "
    "attributes. Set wind.units.direction to degrees_to or degrees_from to say which it is."
)
CANNOT_TURN = NoticeKind(
    "{place} lies along a {kind} grid by {reason}, but is now on a longitude and latitude grid, "
    "and the first grid's angle is unknown. These grid-relative components cannot be turned to "
    "true north, and are used as they are. Turn them before regridding{setting}."
)
FRAME_LOST = NoticeKind(
    "{place} was regridded from a {kind} grid, and does not say whether it is grid-relative, as "
    "such wind usually is. It is taken as true east and north. Set wind.grid_relative to say which."
)
OVERRIDE_IDLE = NoticeKind(
    "wind.grid_relative has no effect on {place}: it is on a longitude and latitude grid, and the "
    "angle of the grid that it first had is unknown. Its components are used as they are. Turn "
    "them to true north before regridding, or give the files on their first grid."
)


class Frame(NamedTuple):
    """How one field's pair of values is to be understood.

    Attributes:
        sign: 0 for components. For a direction, 1 if it is where the wind goes, or else -1.
        along_grid: Whether they are relative to the grid's axes.
        cone: The projection of those axes, if the field has been regridded from it.
    """

    sign: int = 0
    along_grid: bool = False
    cone: Cone | None = None


@dataclass(frozen=True)
class VectorPair:
    """Two components, or a speed and a direction.

    Attributes:
        names: What the east and north components are offered as.
        frames: One for each field of ``second``.
        angle: The file's own cosine and sine of the grid's angle, if it has them.
        speed: The vector's length, if the pair gives only its direction.
    """

    names: tuple[str, str]
    first: Series
    second: Series
    frames: tuple[Frame, ...]
    angle: tuple[Series, ...] = ()
    speed: Series | None = None

    def read(self, step: int, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        u, v = self.first.read(step, rows, columns), self.second.read(step, rows, columns)
        frame = self.frames[self.second.which[step]]
        if frame.sign:
            speed, bearing = u * frame.sign, np.radians(v)
            bearing[speed == 0] = 0  # a calm often has no direction
            u, v = speed * np.sin(bearing), speed * np.cos(bearing)
        if self.speed:
            speed, bearing = self.speed.read(step, rows, columns), np.arctan2(u, v)
            u, v = speed * np.sin(bearing), speed * np.cos(bearing)
        if not frame.along_grid:
            return u, v
        layout = self.first.layout(step)
        if self.angle:
            cos, sin = (part.read(step, rows, columns) for part in self.angle)
        elif frame.cone:
            lon = layout.grid.lon
            cos, sin = frame.cone.axis_direction(
                lon[columns] if lon.ndim == 1 else lon[rows, columns]
            )
        elif layout.grid.rectilinear:
            return u, v
        else:
            cos, sin = (part[rows, columns] for part in layout.axis_direction)
        return u * cos - v * sin, v * cos + u * sin

    def origin(self, step: int, name: str) -> str:
        origins = self.first.origin(step), self.second.origin(step)
        if self.frames[self.second.which[step]].sign:
            return " and ".join(origins)
        return origins[self.names.index(name)]


def pair_up(
    catalog: Catalog,
    names: tuple[str, str],
    first: Series,
    second: Series,
    override: bool | None = None,
) -> tuple[VectorPair, str]:
    """Follow the override, or else the file, with a note. If neither speaks, nothing is turned."""
    firsts, seconds = catalog.picks_of(first), catalog.picks_of(second)
    frames = [Frame()] * len(seconds)
    stated: dict[int, tuple[bool, str] | None] = {}
    for at, step in zip(*np.unique(second.which, return_index=True), strict=True):
        pick, sign = firsts[first.which[step]], _sign(catalog, seconds[at], second.fields[at].unit)
        if override is not None:
            stated[step] = override, "wind.grid_relative"
        elif not sign or "grid-relative" in pick.variable.description:
            # A direction is otherwise from true north, whatever a file says of its components.
            stated[step] = _stated_frame(pick.container, pick.variable)
        along_grid = (stated.get(step) or (False,))[0]
        cone = _first_projection(pick, first, step) if along_grid else None
        frames[at] = Frame(sign, along_grid, cone)
    pair = VectorPair(names, first, second, tuple(frames))
    if not stated:
        return pair, ""
    step = min(stated, key=lambda step: (not frames[second.which[step]].along_grid, step))
    pick, frame, said = firsts[first.which[step]], frames[second.which[step]], stated[step]
    if not (said and frame.along_grid):
        return pair, _unturned_note(catalog, pick, first, said)
    note = f"along the grid by {said[1]}; turned to true north by "
    if angle := _stored_angle(catalog, first):
        return replace(pair, angle=angle), note + "COSALPHA and SINALPHA"
    if frame.cone:
        return pair, note + "the projection that it was regridded from"
    if not first.layout(step).grid.rectilinear:
        return pair, note + "the grid's angle"
    if override:
        catalog.notices.append(OVERRIDE_IDLE(place=pick.place))
    elif kind := stated_projection(pick.container, pick.variable)[0]:
        facts = {"place": pick.place, "kind": kind.replace("_", " "), "reason": said[1]}
        setting = ", or if that was done, set wind.grid_relative to false"
        catalog.notices.append(CANNOT_TURN(**facts, setting=setting if "u10" in names else ""))
    return pair, ""


def _sign(catalog: Catalog, pick: Candidate, unit: str) -> int:
    if pick.role.key != "direction":
        return 0
    ways = {unit.split()[1]} if " " in unit else conventions(pick.variable)
    if len(ways) > 1 and not any(notice.kind == CONVENTION_UNCLEAR for notice in catalog.notices):
        catalog.notices.append(CONVENTION_UNCLEAR(place=pick.place))
    if ways == {"to"} and " " not in unit and _is_guess(pick.variable):
        catalog.notices.append(CONVENTION_GUESSED(place=pick.place))
    return 1 if ways == {"to"} else -1


def _is_guess(variable: FileVariable) -> bool:
    """Whether only prose, or only the word "oceanographic", says where the wind goes."""
    names = f"{variable.name} ; {variable.description}".lower().replace("_", " ")
    plain = re.sub("oceanographic(?! convention)", "", names)
    return not (_TO.search(plain) or variable.text("convention"))


def _first_projection(pick: Candidate, series: Series, step: int) -> Cone | None:
    """The projection that a variable states, if its grid is no longer that projection's."""
    cone = stated_projection(pick.container, pick.variable)[1]
    if cone is None or (layout := series.layout(step)).grid.rectilinear:
        return cone
    middle = tuple(size // 2 for size in layout.grid.shape)
    stated = cone.axis_direction(layout.grid.lon[middle])
    agreement = np.dot(stated, [part[middle] for part in layout.axis_direction])
    return cone if agreement < np.cos(np.radians(NOTABLE_DEGREES)) else None


def _stated_frame(container: Container, variable: FileVariable) -> tuple[bool, str] | None:
    """Whether a first component lies along the grid and what says so, if anything does."""
    # This comes first because cfgrib calls every u "eastward_wind".
    if (flag := variable.text("GRIB_uvRelativeToGrid")) in ("0", "1"):
        return flag == "1", "the GRIB flag"
    if "GRIB_gridType" in variable.attrs:
        return None
    if models.is_roms_output_wind(container, variable):
        return True, "ROMS's convention"
    words = f"{variable.standard_name} {variable.name.lower()}"
    if re.search(r"(\b|_)x_(wind|velocity|sea)|grid_eastward", variable.standard_name):
        return True, f"standard name {variable.standard_name}"
    words += f" {variable.description}"
    if re.search(r"earth|west-east direction|(\b|_)uuc(\b|_)", words):
        return False, "its name"
    if "eastward" in words and "grid-relative" not in words:
        return None if _FROM_GRIB.search(words) else (False, "its name")
    if re.search(r"\bx_wind|grid.relative|along the grid", words):
        return True, "its name"
    return (True, "WRF's convention") if models.is_wrf(container, variable) else None


def _stored_angle(catalog: Catalog, first: Series) -> tuple[Series, ...]:
    """WRF's cosine and sine of the grid's angle, unless they are absent or were never filled in."""
    cos, sin = (catalog.companion(role, first) for role in (roles.COS_ALPHA, roles.SIN_ALPHA))
    if not (cos and sin):
        return ()
    corner = (0, slice(0, 1), slice(0, 1))
    length = np.hypot(cos.read(*corner), sin.read(*corner))
    return (cos, sin) if np.allclose(length, 1, 0.01) else ()


def _unturned_note(
    catalog: Catalog, pick: Candidate, first: Series, frame: tuple[bool, str] | None
) -> str:
    layout = first.layout(0)
    if layout.grid.rectilinear:
        kind = pick.variable.text("GRIB_gridType")
        if not frame and catalog.section == "wind" and re.match("lambert|polar|rotated", kind):
            catalog.notices.append(FRAME_LOST(place=pick.place, kind=kind))
        return ""
    if frame:
        return f"true east and north by {frame[1]}"
    degrees = float(np.degrees(np.arccos(layout.axis_direction[0].min())))
    if degrees < NOTABLE_DEGREES:
        return ""
    labelled = "eastward" in pick.variable.description
    doubt = "it is so labelled, but comes from GRIB" if labelled else "the file does not say"
    note = f"taken as true east and north: {doubt}, and its grid is turned by up to {degrees:.0f}°"
    if catalog.section == "wind":
        note += " (see wind.grid_relative)"
    name = pick.variable.name.lower()
    converted = re.match("u.component", name) or _FROM_GRIB.search(
        f"{name} {pick.variable.description}"
    )
    if converted or "GRIB_gridType" in pick.variable.attrs or degrees > SERIOUS_DEGREES:
        catalog.notices.append(FRAME_UNSTATED(place=pick.place, taken=note))
    return note
