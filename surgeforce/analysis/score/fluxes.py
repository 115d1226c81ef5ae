"""Drag laws against measured stress."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind, in_words
from surgeforce.core.rows import Row, SummaryTable, format_rows, plural
from surgeforce.drag import SCHEMES, Conditions, Drag, air_density
from surgeforce.drag.physics import KARMAN
from surgeforce.drag.registry import SchemeLike
from surgeforce.readers.observations.fluxes import COLUMNS, Fluxes, read_fluxes

MIN_WIND = 10.0
# The standard atmosphere, in Pa and K. A measurement is of real air, and ADCIRC's is denser.
_STANDARD_AIR = {"msl": 101_325.0, "t2m": 288.15}

NO_ANSWER = NoticeKind("{scheme} gives a value for none of the rows, and was left out.")

_LAW_INPUTS = frozenset({"hs", "tp", "depth", "gust", "t2m", "sst", "q2m", "msl"})


@dataclass(frozen=True)
class LawSkill:
    """A law's Cd in each row, and its stress less the measured one as a share of that.

    Both are NaN where the law has no answer.
    """

    drag: Drag
    cd: np.ndarray
    errors: np.ndarray

    @property
    def figures(self) -> dict[str, Any]:
        errors = self.errors[~np.isnan(self.errors)]
        lower, median, upper = np.quantile(errors, [0.25, 0.5, 0.75]).tolist()
        return {
            "n": errors.size,
            "median_error": median,
            "median_absolute_error": float(np.median(np.abs(errors))),
            "quartiles": [lower, upper],
        }


@dataclass(frozen=True, repr=False)
class FluxScore:
    """The measured 10-m wind and Cd of the rows that count, and each law's skill, best first."""

    path: Path
    speed: np.ndarray
    cd: np.ndarray
    laws: dict[str, LawSkill]
    method: Sequence[str]
    warnings: Sequence[Notice]

    @property
    def sources(self) -> list[Path]:
        return [self.path]

    @property
    def limit(self) -> str:
        return (
            f"The data end at {self.speed.max():.1f} m/s, and 95% of them are at or below "
            f"{np.quantile(self.speed, 0.95):.1f} m/s. They say nothing of a law in stronger wind."
        )

    def as_dict(self) -> dict[str, Any]:
        return {
            "schemes": {name: law.figures for name, law in self.laws.items()},
            "wind_range": [float(self.speed.min()), float(self.speed.max())],
            "method": [*self.method, self.limit],
            "warnings": in_words(self.warnings),
        }

    def table(self) -> SummaryTable:
        lines = []
        for name, law in self.laws.items():
            count, median, absolute, (lower, upper) = law.figures.values()
            spread = f"{percent(lower)} to {percent(upper)}"
            lines.append([name, f"{count:,}", percent(median), spread, f"{absolute:.0%}"])
        headings = ["law", "n", "median error", "middle half", "median absolute error"]
        note = (
            "An error is the law's stress less the measured one, as a share of the measured. The "
            f"order is by the last column. {self.limit}"
        )
        return SummaryTable("Drag laws against the measured stress", headings, lines, [note])

    def rows(self) -> list[Row]:
        winds = f"{self.speed.min():.1f} to {self.speed.max():.1f} m/s"
        data = f"{plural(self.speed.size, 'row')} of {self.path}, with winds of {winds}."
        return [("Fluxes", [data]), ("Method", [*self.method])]

    def __repr__(self) -> str:
        table = self.table()
        return f"{format_rows(self.rows())}\n\n{table.title}\n{table}"


def percent(share: float) -> str:
    return f"{round(100 * share):+d}%"


def score_fluxes(
    path: str | Path, schemes: Sequence[SchemeLike] | None, min_wind: float | None
) -> FluxScore:
    min_wind = MIN_WIND if min_wind is None else min_wind
    if not 0 <= min_wind < np.inf:
        raise InputError(f"--min-wind is {min_wind:g}. It must be a speed in m/s, of 0 or more.")
    fluxes, method = read_fluxes(path), list[str]()
    ustar = _friction_velocity(fluxes, method)
    speed = _speed_at_10m(fluxes, ustar, method)
    known = (ustar > 0) & (speed > 0)
    if not (kept := known & (speed >= min_wind)).any():
        remedy = "Check its columns"
        if known.any():
            remedy = f"Its strongest is {speed[known].max():.1f} m/s, so lower --min-wind"
        raise InputError(
            f"{fluxes.path} has no row with a stress and a wind of {min_wind:g} m/s or more. "
            f"{remedy}."
        )
    if gaps := int(np.sum(~known & ~(speed < min_wind))):
        method.append(f"{plural(gaps, 'row')} with no wind or no stress did not count.")
    inputs = {name: fluxes.values[name][kept] for name in _LAW_INPUTS & fluxes.values.keys()}
    speed, measured = speed[kept], np.square(ustar[kept] / speed[kept])
    laws, notices = {}, [*fluxes.notices]
    for drag in _laws(schemes, fluxes):
        answer = drag(Conditions(speed, **inputs))
        cd = (
            answer.cd if answer.fell_back is None else np.where(answer.fell_back, np.nan, answer.cd)
        )
        if np.isnan(cd).all():
            notices.append(NO_ANSWER(scheme=drag.scheme.name))
        else:
            laws[drag.scheme.name] = LawSkill(drag, cd, cd / measured - 1)
    if not laws:
        raise InputError(f"{notices[-1]} Check the columns of {fluxes.path} that it needs.")
    ranked = sorted(laws.items(), key=lambda item: item[1].figures["median_absolute_error"])
    return FluxScore(fluxes.path, speed, measured, dict(ranked), method, notices)


def _friction_velocity(fluxes: Fluxes, method: list[str]) -> np.ndarray:
    values = fluxes.values
    if "ustar" in values:
        method.append("The measured Cd is (u*/U)², so the air's density does not matter.")
        return values["ustar"]
    air = (
        np.nan_to_num(values.get(name, usual), nan=usual) for name, usual in _STANDARD_AIR.items()
    )
    density, given = air_density(*air), values.get("density", np.nan)
    if "density" in values:
        whose = "the file's"
    elif "t2m" in values:
        whose = "that of dry air at the file's temperature"
    else:
        whose = f"{np.median(density):.3f} kg/m³"
    method.append(f"The measured Cd is τ/(ρU²), where ρ is {whose}.")
    return np.sqrt(values["stress"] / np.where(np.isnan(given), density, given))


def _speed_at_10m(fluxes: Fluxes, ustar: np.ndarray, method: list[str]) -> np.ndarray:
    speed, height = fluxes.values["speed"], fluxes.values.get("height")
    if height is None or (height == REFERENCE_HEIGHT).all():
        method.append("The wind U is taken as the neutral wind at 10 m.")
        return speed
    method.append("The wind U is brought to 10 m by the neutral log law, with the measured u*.")
    return speed - ustar / KARMAN * np.log(height / REFERENCE_HEIGHT)


def _laws(schemes: Sequence[SchemeLike] | None, fluxes: Fluxes) -> list[Drag]:
    """Those that are named, or else each that needs no option and no column that is missing."""
    has = _LAW_INPUTS & fluxes.values.keys()
    if schemes is None:
        whole = (name for name in SCHEMES if name not in ("constant", "piecewise"))
        return [drag for drag in map(Drag, whole) if drag.needs <= has]
    if not schemes:
        raise InputError("--schemes names no law. Give some, as in zijlema2012,garratt1977.")
    laws = [*map(Drag, schemes)]
    for drag in laws:
        if drag.needs - _LAW_INPUTS:
            raise InputError(
                f"{drag.scheme.name} needs the position in a storm, which a table of fluxes does "
                "not give. Leave it out of --schemes."
            )
        if lacking := [COLUMNS[name].title for name in sorted(drag.needs - has)]:
            raise InputError(
                f"{drag.scheme.name} needs the {' and the '.join(lacking)}, which {fluxes.path} "
                "lacks. Add a column with that heading and its unit, or leave the law out."
            )
    return laws
