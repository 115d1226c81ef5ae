"""Choose the variable for a role: by CF metadata first, then by known names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.variables import STANDARD_NAMES, InputVariable
from surgeforce.io.container import Container, FileVariable
from surgeforce.readers.gridded import metadata
from surgeforce.readers.gridded.metadata import Level, is_time_mean, statistic

BY_CF = "CF standard name"
BY_NAME = "known name"
_LAST = 1000

HEIGHT_OVERRULED = NoticeKind("{place} says it is at {stated:g} m. wind.height makes it {at:g} m.")
STATISTIC_NAMED = NoticeKind("{place} holds the {statistic}, and is used as the {title} itself.")
SEEMS_ALOFT = NoticeKind("{place} seems to be on a pressure or model level.")


class NothingFound(InputError):
    """The input holds nothing of the kind that was asked for."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One level of one variable, and the rule that chose it. A lower ``rank`` is a better match.

    ``stand_ins`` are the file's lesser matches, which may hold the times that this one lacks.
    """

    role: InputVariable
    container: Container
    variable: FileVariable
    level: Level
    rule: str
    rank: tuple[int, ...] = ()
    notices: tuple[Notice, ...] = ()
    stand_ins: tuple["Candidate", ...] = ()

    @property
    def place(self) -> str:
        return self.container.place(self.variable)


def recognise(role: InputVariable, variable: FileVariable) -> tuple[str, tuple[int, ...]] | None:
    """The rule by which a variable fits a role, and its rank."""
    position, _ = _match(role, variable)
    standard_names = role.standard_names.split()
    if variable.standard_name in standard_names:
        return BY_CF, (0, position, standard_names.index(variable.standard_name))
    means_another = variable.standard_name in STANDARD_NAMES or (
        role.unless and re.search(role.unless, variable.description)
    )
    if position == _LAST or means_another:
        return None
    return BY_NAME, (1, not role.match(variable.name), position)


def _match(role: InputVariable, variable: FileVariable) -> tuple[int, float | None]:
    return next(filter(None, map(role.match, variable.aliases)), (_LAST, None))


def other_statistic(role: InputVariable, variable: FileVariable) -> str:
    """What a variable holds in place of the role's values, if anything. A gust is a maximum."""
    found = statistic(variable)
    return "" if role.key == "gust" and "maximum" in found else found


def fields_of(container: Container) -> Iterator[FileVariable]:
    return (variable for variable in container.variables.values() if len(variable.dims) >= 2)


def candidates(container: Container, role: InputVariable) -> Iterator[Candidate]:
    for variable in fields_of(container):
        if (found := recognise(role, variable)) and not other_statistic(role, variable):
            for level in _levels(container, variable, role):
                yield Candidate(role, container, variable, level, *found)


def _levels(container: Container, variable: FileVariable, role: InputVariable) -> list[Level]:
    if role.topmost:
        return metadata.top_of_sea(container, variable)
    if role.height is None:
        return metadata.only_level(container, variable)
    _, named_height = _match(role, variable)
    return metadata.levels_in_air(container, variable, named_height)


def _fits(level: Level, role: InputVariable) -> bool:
    return not (level.height and role.height) or abs(level.height - role.height) <= role.slack


def detect(containers: Sequence[Container], role: InputVariable, setting: str) -> list[Candidate]:
    """The best variable of each container that has one. A stated height beats an unstated one."""

    def order(pick: Candidate) -> tuple[float, ...]:
        height = pick.level.height
        distance = abs(height - role.height) if height and role.height else _LAST
        return (distance, is_time_mean(pick.variable), *pick.rank)

    picks = []
    for container in containers:
        fitting = [pick for pick in candidates(container, role) if _fits(pick.level, role)]
        if not fitting:
            continue
        best = min(fitting, key=order)
        rivals = {pick.variable.name for pick in fitting if order(pick) == order(best)}
        if len(rivals) > 1:
            raise InputError(
                f"{container.label}: the {role.title} could be {' or '.join(sorted(rivals))}. "
                f"Choose with {setting}."
            )
        lesser = [pick for pick in sorted(fitting, key=order)[1:] if _may_stand_in(pick, best)]
        picks.append(replace(best, stand_ins=tuple(lesser)))
    return picks


def _may_stand_in(pick: Candidate, best: Candidate) -> bool:
    one, other = pick.variable, best.variable
    return (
        len(one.name) > 1
        and (pick.level.height, one.dims[-2:]) == (best.level.height, other.dims[-2:])
        and is_time_mean(one) == is_time_mean(other)
    )


def pick_named(
    containers: Sequence[Container],
    role: InputVariable,
    name: str,
    setting: str,
    height: float | None,
) -> list[Candidate]:
    """The variable that the user named, in each container that has it.

    A variable with one height is taken whatever that is; ``height`` is the user's word for it.
    """
    picks = []
    for container in containers:
        if variable := _named(container, role, name):
            place, notices = container.place(variable), []
            if role.key == "u" and not _levels(container, variable, role):
                notices.append(SEEMS_ALOFT(place=place))
            if held := other_statistic(role, variable):
                notices.append(STATISTIC_NAMED(place=place, statistic=held, title=role.title))
            level = _named_level(container, variable, role)
            picks.append(
                Candidate(role, container, variable, level, setting, notices=tuple(notices))
            )
    picks = [pick for pick in picks if not other_statistic(role, pick.variable)] or picks
    if not picks:
        known = [variable.name for container in containers for variable in fields_of(container)]
        raise InputError(
            f"{setting} is {name!r}, and {containers[0].label} has no such variable."
            f"{did_you_mean(name, known)} {list_contents(containers)}"
        )
    stated = picks[0].level.height
    if height is not None and stated is not None and not _fits(picks[0].level, role):
        notice = HEIGHT_OVERRULED(place=picks[0].place, stated=stated, at=height)
        picks[0] = replace(picks[0], notices=(notice,))
        return [replace(pick, level=replace(pick.level, height=height)) for pick in picks]
    return picks


def _named(container: Container, role: InputVariable, name: str) -> FileVariable | None:
    """The variable of that name, or else one that GRIB or a converter would call so."""
    if name in container.variables:
        return container.variables[name]
    called = [
        variable
        for variable in fields_of(container)
        if name.lower() in map(str.lower, (*variable.aliases, variable.text("GRIB_shortName")))
        or (
            variable.name.lower().startswith((f"{name.lower()}_", f"{name.lower()}msl"))
            and role.match(name)
            and role.match(variable.name)
        )
    ]

    def order(variable: FileVariable) -> tuple[bool, ...]:
        fits = any(_fits(level, role) for level in _levels(container, variable, role))
        return bool(other_statistic(role, variable)), not recognise(role, variable), not fits

    return min(called, key=order, default=None)


def _named_level(container: Container, variable: FileVariable, role: InputVariable) -> Level:
    found = _levels(container, variable, role)
    if fitting := [level for level in found if _fits(level, role)]:
        return fitting[0]
    dim = metadata.vertical_dim(container, variable)
    if dim is None or variable.sizes[dim] == 1:
        return found[0] if found else Level(dim=dim)
    if found:
        heights = ", ".join(f"{level.height or 0:g}" for level in found)
        raise InputError(
            f"{container.place(variable)} is given at {heights} m, and not at {role.height:g} m. "
            "Choose one with wind.height."
        )
    raise InputError(
        f"{container.place(variable)} has {variable.sizes[dim]} levels along {dim!r}, and nothing "
        "says which is at the surface. Name a surface variable, or cut one level out of the file."
    )


def list_contents(containers: Sequence[Container], limit: int = 30) -> str:
    found = list(dict.fromkeys(variable.name for one in containers for variable in fields_of(one)))
    if not found:
        return "It has no gridded variables near the surface."
    more = f" and {len(found) - limit} more" if len(found) > limit else ""
    return f"Its gridded variables are: {', '.join(found[:limit])}{more}."
