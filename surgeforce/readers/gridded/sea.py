"""Gridded waves, currents and bathymetry."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from surgeforce.core import variables as roles
from surgeforce.core.errors import InputError
from surgeforce.core.notices import NoticeKind
from surgeforce.core.units import FREQUENCIES, find_unit
from surgeforce.readers.gridded.catalog import Catalog
from surgeforce.readers.gridded.detection import Candidate, fields_of, recognise
from surgeforce.readers.gridded.merged import Derived, GriddedField, MergedSource, follow
from surgeforce.readers.gridded.models import with_centred_currents
from surgeforce.readers.gridded.opening import Input, open_files
from surgeforce.readers.gridded.series import Series
from surgeforce.readers.gridded.source import EVERYTHING, Source
from surgeforce.readers.gridded.vectors import pair_up

WAVE_KEYS = ("hs", "tp")
# The peak period over each mean period: round figures for a JONSWAP spectrum.
MEAN_PERIOD_FACTORS = {
    roles.ENERGY_PERIOD: 1.1,
    roles.MEAN_PERIOD: 1.2,
    roles.ZERO_CROSSING_PERIOD: 1.3,
}
_PERIODS = (roles.PEAK_PERIOD, roles.PEAK_FREQUENCY, *MEAN_PERIOD_FACTORS)
_PARTS = "partition|swell|wind.?(wave|sea)"

MEAN_PERIOD_ONLY = NoticeKind(
    "{place} is the {title}, and not the peak period. Tp is taken as {factor:g} times it. Set "
    "waves.period_factor to change that."
)
FACTOR_UNUSED = NoticeKind("waves.period_factor is not used: {place} is the {title} already.")


def wave_source(
    source: Input,
    *,
    variables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    period_factor: float | None = None,
) -> Source:
    """Open waves as ``hs`` and ``tp``, or whichever of them is there. Land is NaN.

    The keywords are the config's ``waves`` keys.
    """
    catalog = Catalog(open_files(source, "waves"), "waves", WAVE_KEYS, variables, units)
    heights, periods = catalog.find(roles.WAVE_HEIGHT), _find_periods(catalog)
    if not heights:
        catalog.refuse_statistics([roles.WAVE_HEIGHT])
    if not (heights or periods):
        raise _no_waves(catalog)
    lead = catalog.series(heights or periods)
    fields: dict[str, GriddedField] = {"hs" if heights else "tp": lead}
    notes = [f"{lead.title}: {lead.describe()}"]
    if heights and periods:
        remedy = "Give both for the same period and area, or set waves.variables.tp to none."
        period = catalog.series(periods)
        fields["tp"], done = follow(catalog, period, period, lead, remedy=remedy, at_sea=True)
        notes.append(f"{period.title}: {period.describe()}{done}")
    if periods:
        is_frequency = periods[0].role is roles.PEAK_FREQUENCY
        factor = _factor(catalog, periods[0], period_factor)
        if is_frequency or factor != 1:
            scale = partial(np.divide if is_frequency else np.multiply, np.float32(factor))
            fields["tp"] = Derived(scale, (fields["tp"],))
            notes[-1] += f"; Tp is {factor:g} {'over' if is_frequency else 'times'} it"
    return MergedSource(catalog, lead, notes, fields)


def _find_periods(catalog: Catalog) -> list[Candidate]:
    picks = catalog.find_first(_PERIODS)
    if picks:
        unit = catalog.units.get("tp") or picks[0].variable.text("units")
        if picks[0].role is roles.PEAK_PERIOD and find_unit(unit, FREQUENCIES):
            return [replace(pick, role=roles.PEAK_FREQUENCY) for pick in picks]
    return picks


def _factor(catalog: Catalog, period: Candidate, given: float | None) -> float:
    """What turns the stored period into the peak period."""
    usual = MEAN_PERIOD_FACTORS.get(period.role)
    facts = {"place": period.place, "title": period.role.title}
    if given is None and usual:
        catalog.notices.append(MEAN_PERIOD_ONLY(**facts, factor=usual))
    elif given is not None and not (usual or "tp" in catalog.variables):
        catalog.notices.append(FACTOR_UNUSED(**facts))
        return 1.0
    return given or usual or 1.0


def _no_waves(catalog: Catalog) -> InputError:
    for container in catalog.inputs.containers:
        for variable in fields_of(container):
            if "height" in variable.description and re.search(_PARTS, variable.description):
                return InputError(
                    f"{container.place(variable)} is only one partition of the waves, and there is "
                    "no total significant height. Get the total, or to use this part all the same, "
                    "name it in waves.variables.hs."
                )
    return catalog.nothing_found("wave height or period", "waves.variables")


CURRENT_KEYS = ("u", "v")
_UNSTAGGER = (
    "A staggered grid is read only from ROMS or CROCO, with lon_rho and with u and v one point "
    "shorter than it. Give eastward and northward components at the same times and points."
)


def current_source(
    source: Input,
    *,
    variables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> Source:
    """Open currents as ``uo`` and ``vo``, true east and north, at the top level. Land is NaN.

    The keywords are the config's ``currents`` keys.
    """
    inputs = open_files(source, "currents").reshaped(with_centred_currents)
    catalog = Catalog(inputs, "currents", CURRENT_KEYS, variables, units)
    east, north = catalog.find(roles.CURRENT_U), catalog.find(roles.CURRENT_V)
    if not (east or north):
        catalog.refuse_statistics([roles.CURRENT_U])
        raise catalog.nothing_found("current", "currents.variables")
    if not (east and north):
        found, lacking = (east[0], roles.CURRENT_V) if east else (north[0], roles.CURRENT_U)
        raise catalog.lacks_partner(found, lacking)
    if east[0].container is north[0].container and (
        set(east[0].variable.dims[-2:]) != set(north[0].variable.dims[-2:])
    ):
        raise InputError(
            f"{east[0].place} and {north[0].variable.name} lie on different points. {_UNSTAGGER}"
        )
    u = catalog.series(east)
    v = catalog.partner(catalog.series(north), u, _UNSTAGGER)
    pair, turning = pair_up(catalog, ("uo", "vo"), u, v)
    note = f"current: {u.name} and {v.describe()}"
    if east[0].level.dim:
        note += f" at the top of {east[0].level.dim}"
    return MergedSource(catalog, u, [note, turning], {}, pair)


_POSITIVE = {roles.DEPTH: "down", roles.ELEVATION: "up"}
_MEANING = {"down": "depth", "up": "elevation"}
# Raster tools give these names to any surface, and nearly always to an elevation.
_RASTER_NAMES = ("z", "band1")
_PATCH, _PATCHES_A_SIDE = 64, 6
_CHECK = "If that is wrong, set bathymetry.positive to up (elevation) or down (depth)."

MOSTLY_LAND = NoticeKind("{place} is read as depth, which makes most of it land. " + _CHECK)
SIGN_GUESSED = NoticeKind("{place} is taken as {meaning}, so that most of it is water. " + _CHECK)


def bathymetry_source(
    source: Input, *, variable: str | None = None, positive: str | None = None
) -> Source:
    """Open bathymetry as ``depth``, positive down, with land below zero.

    The keywords are the config's ``bathymetry`` keys. ``positive`` is "up" or "down".
    """
    if positive is not None and positive not in _MEANING:
        raise InputError(f"bathymetry.positive is {positive!r}. It must be up or down.")
    named = {"depth": variable} if variable else None
    catalog = Catalog(open_files(source, "bathymetry"), "bathymetry", ("depth",), named)
    picks = catalog.find_first([roles.DEPTH, roles.ELEVATION, roles.RELIEF])
    if not picks:
        raise catalog.nothing_found("depth or elevation", "bathymetry.variable")
    if picks[1:]:
        raise InputError(
            f"bathymetry.path holds {len(picks)} grids, such as {picks[0].place} and "
            f"{picks[1].place}. Give one: tiles are not joined."
        )
    series = catalog.series(picks, timed=False, quiet=True)
    reason = "bathymetry.positive"
    if positive is None:
        positive, reason = _direction(catalog, picks[0], series)
    note = f"{series.describe()} is {_MEANING[positive]}, positive {positive}, by {reason}"
    depth = Derived(np.negative, (series,)) if positive == "up" else series
    return MergedSource(catalog, series, [note], {"depth": depth})


def _direction(catalog: Catalog, pick: Candidate, series: Series) -> tuple[str, str]:
    """Which way is positive, and what shows it."""
    stated, reason = pick.variable.text("positive").lower(), "its attribute"
    if stated not in _MEANING:
        stated = _POSITIVE.get(pick.role, "") if recognise(pick.role, pick.variable) else ""
        reason = "its name"
    if stated and pick.variable.deferred:
        return stated, reason

    values = _sample(series)
    counts = {"down": int((values > 0).sum()), "up": int((values < 0).sum())}  # of wet points
    likelier = max(counts, key=counts.__getitem__)
    if stated and (counts[stated] or not counts[likelier]):
        if stated == "down" and counts["up"] > counts["down"]:
            catalog.notices.append(MOSTLY_LAND(place=pick.place))
        return stated, reason
    if stated:
        raise InputError(
            f"{pick.place} is {_MEANING[stated]} by {reason}, but then it has no water: a sample "
            f"of it runs from {values.min():g} to {values.max():g} m. Set bathymetry.positive to "
            "up (elevation) or down (depth)."
        )
    if counts["up"] and (not counts["down"] or pick.variable.name.lower() in _RASTER_NAMES):
        return "up", "its name and signs" if counts["down"] else "its sign"
    if counts["up"] or pick.variable.name.lower() in _RASTER_NAMES:
        catalog.notices.append(SIGN_GUESSED(place=pick.place, meaning=_MEANING[likelier]))
    return likelier, "its sign"


def _sample(series: Series) -> np.ndarray:
    """The known values of a small grid, or of patches spread over a large one."""

    def windows(size: int) -> list[slice]:
        if size <= 4 * _PATCH * _PATCHES_A_SIDE:
            return [EVERYTHING]
        starts = np.linspace(0, size - _PATCH, _PATCHES_A_SIDE).astype(int).tolist()
        return [slice(start, start + _PATCH) for start in starts]

    rows, columns = (windows(size) for size in series.layout(0).grid.shape)
    values = np.concatenate(
        [series.read(0, row, column).ravel() for row in rows for column in columns]
    )
    return values[~np.isnan(values)]
