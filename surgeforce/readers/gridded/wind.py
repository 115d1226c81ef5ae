"""Finding the wind among the variables, and opening it with its side fields."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from surgeforce.core import variables as roles
from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.core.named_fields import NamedField
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import format_duration
from surgeforce.core.units import SPEEDS, find_unit
from surgeforce.io.container import FileVariable
from surgeforce.readers.gridded.catalog import Catalog, NothingFound
from surgeforce.readers.gridded.detection import (
    Candidate,
    candidates,
    fields_of,
    list_contents,
    recognise,
)
from surgeforce.readers.gridded.merged import MergedSource
from surgeforce.readers.gridded.metadata import (
    ENSEMBLE_MEAN,
    Level,
    is_time_mean,
    levels_in_air,
    statistic,
)
from surgeforce.readers.gridded.models import with_wrf_wind_unstacked
from surgeforce.readers.gridded.opening import Input, open_files
from surgeforce.readers.gridded.series import Series, align
from surgeforce.readers.gridded.side_fields import SIDE_KEYS, SideFields
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.gridded.times import find_times
from surgeforce.readers.gridded.vectors import pair_up

PAIRS = ((roles.U, roles.V), (roles.SPEED, roles.DIRECTION))
_COMPONENT = re.compile(
    r"(\b|_)[uvxy](\b|_|\d|wi?nd|grd|comp)|compon|east|north|zonal|meridional|vector"
)

NAME_OVERRULED = NoticeKind(
    "By its name {place} is at another height. wind.height makes it {height:g} m."
)
WIND_PASSED_OVER = NoticeKind(
    "No wind is read from the file of {place}, which may be wind at times that {name} lacks. If it "
    "is, give the wind one name and height in all the files of wind.path."
)


def find_pair(catalog: Catalog, height: float | None) -> tuple[list[Candidate], list[Candidate]]:
    """Components, or failing them speed and direction."""
    keys = catalog.variables.keys() & {"u", "v", "speed", "direction"}
    named = [pair for pair in PAIRS if any(role.key in keys for role in pair)]
    if keys == {"u", "v", "speed"}:  # the components give only the direction, at any height
        return [replace(pick, notices=()) for pick in catalog.find(roles.U)], catalog.find(roles.V)
    if len(named) > 1:
        raise InputError(
            "wind.variables names both components and speed or direction. Keep one pair, or name "
            "a speed with both u and v to take only the direction from them."
        )
    halves, speeds = [], []
    for pair in named or PAIRS:
        firsts, seconds = (_prefer_stated(catalog.find(role, height)) for role in pair)
        if pair[0] is roles.U and not any(map(_is_speed, seconds)):
            speeds = [replace(pick, role=roles.SPEED) for pick in firsts if _is_speed(pick)]
            firsts = [pick for pick in firsts if not _is_speed(pick)]
        elif pair[0] is roles.SPEED:
            firsts = firsts or speeds
        if firsts and seconds:
            return firsts, seconds
        if firsts or seconds:
            halves.append(((firsts or seconds)[0], pair[1] if firsts else pair[0]))
    if speeds:
        raise InputError(
            f"{speeds[0].place} is a speed by its description, and not a component of the wind. "
            "Name it in wind.variables.speed, with a direction in wind.variables.direction, or "
            "with two components to take the direction from in wind.variables.u and v, such as "
            f"those of the lowest level. {list_contents(catalog.inputs.containers)}"
        )
    if halves:
        raise catalog.lacks_partner(*halves[0])
    if height and not catalog.variables and (misnamed := _misnamed_pair(catalog, height)):
        return misnamed
    catalog.refuse_statistics([roles.U, roles.SPEED])
    raise _no_wind(catalog, height or REFERENCE_HEIGHT)


def _is_speed(pick: Candidate) -> bool:
    """U10 is a speed in the papers, and in models such as CAM."""
    words = pick.variable.description
    return bool(re.search("speed|magnitude", words)) and not _COMPONENT.search(words)


def _misnamed_pair(
    catalog: Catalog, height: float
) -> tuple[list[Candidate], list[Candidate]] | None:
    """A file's only wind, if nothing but a name such as ``u10`` contradicts ``wind.height``."""
    containers = catalog.inputs.containers
    pair = [[pick for file in containers for pick in candidates(file, role)] for role in PAIRS[0]]
    if any(len({pick.variable.name for pick in picks}) != 1 for picks in pair) or any(
        levels_in_air(pick.container, pick.variable, None) != [Level()] for pick in chain(*pair)
    ):
        return None
    catalog.notices.append(NAME_OVERRULED(place=pair[0][0].place, height=height))
    firsts, seconds = ([replace(pick, level=Level(height)) for pick in picks] for picks in pair)
    return firsts, seconds


def _prefer_stated(picks: list[Candidate]) -> list[Candidate]:
    """Beside wind at a stated height, a bare ``u`` or ``v`` in another file may be anything."""
    if not any(pick.level.height for pick in picks):
        return picks
    return [pick for pick in picks if pick.level.height or len(pick.variable.name) > 1]


def _no_wind(catalog: Catalog, height: float) -> InputError:
    containers, label = catalog.inputs.containers, catalog.inputs.label
    leads = [pair[0] for pair in PAIRS]
    others = {
        (pick.level.height or 0, pick.variable.name)
        for container in containers
        for role in leads
        for pick in candidates(container, role)
    }
    if others:
        listing = ", ".join(f"{level:g} m ({name})" for level, name in sorted(others))
        return InputError(
            f"{label} has no {height:g}-m wind, only wind at {listing}. To use one of these, set "
            "wind.height, and if necessary wind.variables."
        )
    for container in containers:
        for variable in fields_of(container):
            telling = variable.standard_name or "wind" in variable.description
            if telling and any(recognise(role, variable) for role in leads):
                return InputError(
                    f"{container.place(variable)} is wind on pressure or model levels, and there "
                    f"is no {height:g}-m wind. Get the surface fields, or set wind.variables and "
                    "wind.height."
                )
    for container in containers:
        for variable in container.variables.values():
            if len(variable.dims) < 2 and any(recognise(role, variable) for role in leads):
                return NothingFound(
                    f"{container.place(variable)} is wind at one point or along a line, and "
                    "wind.path needs a grid of longitude and latitude. Get the wind over an area. "
                    "A station's wind can be given as observations."
                )
    return catalog.nothing_found("wind", "wind.variables")


def check_for_wind_passed_over(catalog: Catalog, wind: Series) -> None:
    """A file may give pressure, and so count as read, while its wind goes unrecognised."""
    read = {pick.container.path for pick in catalog.picks_of(wind)}
    for container in catalog.inputs.containers:
        if container.path in read or not catalog.is_used(container):
            continue
        for variable in fields_of(container):
            if not _may_be_wind(variable):
                continue
            with suppress(InputError):
                times = find_times(container, variable, variable.dims[:-2]).valid
                if not np.isin(times, wind.times).any():
                    notice = WIND_PASSED_OVER(place=container.place(variable), name=wind.name)
                    catalog.notices.append(notice)
                    return


def _may_be_wind(variable: FileVariable) -> bool:
    others = (roles.GUST, roles.V, roles.CURRENT_U, roles.CURRENT_V)
    is_other = statistic(variable) or any(recognise(role, variable) for role in others)
    return bool(find_unit(variable.text("units"), SPEEDS)) and not is_other


KEYS = ("u", "v", "speed", "direction", *SIDE_KEYS)
_TOGETHER = "Give both at the same times and points."

MEAN_UNBOUNDED = NoticeKind(
    "{place} is a mean over time, and no bounds say which interval each record covers. Each is "
    "placed at its stated time. If that is the end of its interval, the forcing is half a step "
    "late: give the times their CF bounds."
)


def wind_source(
    source: Input,
    *,
    variables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    height: float | None = None,
    member: int | str | None = None,
    grid_relative: bool | None = None,
    named: Sequence[NamedField] = (),
) -> Source:
    """Open wind from a path, a glob, a list of them or an xarray Dataset.

    The keywords are the config's ``wind`` keys. Of a nested Oceanweather product, this returns the
    coarsest grid, with the others as its ``nests``. That grid also offers the ``named`` fields.
    """
    coarsest, *finer = (
        _one_grid(
            Catalog(inputs, "wind", KEYS, variables, units, member),
            height,
            grid_relative,
            () if rank else named,
        )
        for rank, inputs in enumerate(
            open_files(source, "wind").reshaped(with_wrf_wind_unstacked).by_nest()
        )
    )
    coarsest.nests = tuple(finer)
    return coarsest


def wind_members(
    source: Input, *, variables: Mapping[str, str] | None = None, height: float | None = None
) -> list[int | str]:
    """The wind's ensemble members, as ``member`` takes them. Their mean is not among them."""
    inputs = open_files(source, "wind").reshaped(with_wrf_wind_unstacked).by_nest()[0]
    catalog = Catalog(inputs, "wind", KEYS, variables)
    labels = catalog.members(find_pair(catalog, height)[0])
    return [int(name) if name.isdecimal() else name for name in labels if name != ENSEMBLE_MEAN]


def _one_grid(
    catalog: Catalog, height: float | None, grid_relative: bool | None, named: Sequence[NamedField]
) -> Source:
    firsts, seconds = find_pair(catalog, height)
    first, second = _paired_series(catalog, firsts, seconds, height)
    if catalog.member is not None and not any("member" in remark for remark in first.remarks):
        raise InputError(f"wind.member is {catalog.member}, and {first.origin(0)} has no members.")
    pair, turning_note = pair_up(catalog, ("u10", "v10"), first, second, grid_relative)
    lead = first.name if first.unit == second.unit and not first.stand_ins else first.describe()
    note, heights = f"{lead} and {second.describe()}", [*firsts, *seconds]
    if firsts[0].role.key == "u" and "speed" in catalog.variables:
        heights = catalog.find(roles.SPEED, height)
        speed = align(catalog.series(heights), first, _TOGETHER)
        pair, note = replace(pair, speed=speed), f"{speed.describe()} in the direction of {note}"
    height = _common_height(heights) or height
    note += f" at {height:g} m" if height else f" at {REFERENCE_HEIGHT:g} m, assumed"
    if sign := next((frame.sign for frame in pair.frames if frame.sign), 0):
        note += f"; the direction is where it blows {'to' if sign > 0 else 'from'}"
    note += _averaging(catalog, first)
    sides = SideFields(catalog, first, named)
    check_for_wind_passed_over(catalog, first)
    notes = [f"wind: {note}", turning_note, *sides.notes]
    source = MergedSource(catalog, first, notes, sides.fields, pair)
    source.height = height or REFERENCE_HEIGHT
    return source


def _paired_series(
    catalog: Catalog, firsts: list[Candidate], seconds: list[Candidate], height: float | None
) -> tuple[Series, Series]:
    """The pair at the same times, with speed and direction at any times that components lack."""
    spares: list[list[Candidate]] = [[], []]
    if firsts[0].role.key == "u":
        taken = {(pick.container, pick.variable.dims) for pick in firsts}
        with suppress(InputError):
            found = [
                [
                    x
                    for x in catalog.find(role, height)
                    if (x.container, x.variable.dims) not in taken
                ]
                for role in PAIRS[1]
            ]
            if all(found) and "speed" not in catalog.variables:
                spares = found
    first = catalog.series(firsts, spares[0])
    second = catalog.partner(catalog.series(seconds, spares[1]), first, _TOGETHER)
    held = catalog.picks_of(first), catalog.picks_of(second)
    for at, other in set(zip(first.which.tolist(), second.which.tolist(), strict=True)):
        if (held[0][at].role.key == "speed") != (held[1][other].role.key == "direction"):
            raise InputError(
                f"{held[0][at].place} has only {held[1][other].place} to go with it at some "
                f"times. {_TOGETHER}"
            )
    return first, second


def _common_height(picks: list[Candidate]) -> float | None:
    heights = {pick.level.height: pick for pick in picks if pick.level.height}
    if len(heights) > 1:
        listing = ", and ".join(f"{pick.place} at {at:g} m" for at, pick in heights.items())
        raise InputError(f"The wind is at several heights: {listing}. Correct wind.variables.")
    return next(iter(heights), None)


def _averaging(catalog: Catalog, wind: Series) -> str:
    """Words for a mean over time. Without bounds, only a time in mid-step is surely the middle."""
    pick = catalog.picks_of(wind)[0]
    if wind.averaged_over:
        length = format_duration(wind.averaged_over)
        return f"; it is a mean over {length}, placed at the middle of each interval"
    if not is_time_mean(pick.variable):
        return ""
    seconds = wind.times.astype(np.int64)
    step = np.diff(seconds).min() if seconds.size > 1 else 0
    if step and (seconds % step != step // 2).any():
        catalog.notices.append(MEAN_UNBOUNDED(place=pick.place))
    return "; it is a mean over time, placed at its stated times"
