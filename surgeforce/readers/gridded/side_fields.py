"""What comes with the wind: pressure, gusts, humidity, temperatures and the fields named."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from surgeforce.core import variables as roles
from surgeforce.core.constants import BACKGROUND_PRESSURE
from surgeforce.core.errors import InputError
from surgeforce.core.humidity import specific_humidity
from surgeforce.core.layouts import format_place
from surgeforce.core.named_fields import NamedField
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import SECOND, format_time
from surgeforce.core.variables import InputVariable
from surgeforce.readers.gridded.catalog import Catalog
from surgeforce.readers.gridded.detection import Candidate, candidates
from surgeforce.readers.gridded.merged import Derived, GriddedField, follow
from surgeforce.readers.gridded.models import reduce_to_sea_level
from surgeforce.readers.gridded.series import Series, align, first_difference
from surgeforce.readers.gridded.source import EVERYTHING

SIDE_KEYS = ("pressure", "gust", "temperature", "humidity", "sea_temperature")
HUMIDITIES = (roles.SPECIFIC_HUMIDITY, roles.MIXING_RATIO, roles.DEW_POINT, roles.RELATIVE_HUMIDITY)
SEA_TEMPERATURES = (roles.SEA_TEMPERATURE, roles.SKIN_TEMPERATURE)
PRESSURES_AGREE = 300.0  # Pa
HIGH_LAND = 100.0  # m, above which two reductions to sea level always differ
_DAY = 86_400
_UNSMOOTHED = re.compile("mslet|eta_model", re.IGNORECASE)

NO_TERRAIN = NoticeKind(
    "{place} is surface pressure, and there is no terrain height to reduce it to sea level. It is "
    "used as it is: right over the sea, too low over and near high land."
)
NO_TEMPERATURE = NoticeKind(
    "{place} is surface pressure, and there is no air temperature. It is reduced to sea level "
    "through the standard atmosphere."
)
PRESSURE_LEFT_OUT = NoticeKind("No pressure is read. {reason}")
SHARPER_PRESSURE = NoticeKind(
    "The pressure is taken from {place}, which is smoothed. MSLET keeps more of a storm's low, and "
    "differs from it by up to {hpa:.0f} hPa at {time}. Set wind.variables.pressure to {sharper} "
    "to use MSLET, or to {name} to keep this one."
)

_Found = tuple[GriddedField, str]


@dataclass(frozen=True)
class _InRange:
    """A named field, which objects to a value that its setting cannot take."""

    series: Series
    named: NamedField

    def read(self, step: int, rows: slice, columns: slice) -> np.ndarray:
        def where(point: int) -> str:
            axes, time = self.series.layout(step).grid.coordinates(), self.series.times[step]
            place = format_place(*(axis[rows, columns].flat[point] for axis in axes))
            when = "" if np.isnat(time) else f"{format_time(time)}, "
            return f"{self.origin(step)} at {when}{place}"

        values = self.series.read(step, rows, columns)
        self.named.require_in_range(values, where)
        return values

    def origin(self, step: int) -> str:
        return self.series.origin(step)


class SideFields:
    """The ``fields`` at the wind's times and points, and ``notes`` on them."""

    def __init__(self, catalog: Catalog, wind: Series, named: Sequence[NamedField] = ()) -> None:
        self._catalog, self._wind = catalog, wind
        self._temperature: Series | None = None
        self.fields: dict[str, GriddedField] = {}
        said = [
            self._optional("gust", (roles.GUST,), self._as_stored),
            self._optional("t2m", (roles.TEMPERATURE,), self._air_temperature),
        ]
        pressure = self._pressure()
        said += [
            self._optional("q2m", HUMIDITIES, self._humidity),
            self._optional("sst", SEA_TEMPERATURES, self._sea_temperature),
        ]
        self.notes = [pressure, "; ".join(filter(None, said)), *map(self._named, named)]

    def _named(self, named: NamedField) -> str:
        """It may have a grid and times of its own, or no time at all."""
        catalog = self._catalog
        picks = catalog.find_named(named)
        series = self._timed_or_not(picks)
        # A daily field, such as sea ice, holds for its whole day.
        step = np.diff(series.times).min() / SECOND if series.times[1:].size else 0
        self.fields[named.key], done = follow(
            catalog,
            _InRange(series, named),
            series,
            self._wind,
            remedy=f"Give it for the wind's period and area, or set {named.key} to a number.",
            at_sea=True,
            lasts=step if step >= _DAY else 0,
        )
        return f"{named.key}: {series.name} ({series.unit}){done}"

    def _timed_or_not(self, picks: list[Candidate]) -> Series:
        try:
            return self._series(picks)
        except InputError:
            if picks[1:] or len(picks[0].variable.dims) > 2:
                raise
            return self._catalog.series(picks, timed=False, quiet=True)

    def _optional(
        self,
        name: str,
        forms: tuple[InputVariable, ...],
        build: Callable[[list[Candidate]], _Found],
    ) -> str:
        """Few runs use these, so a faulty one is left out with a note, unless it has a setting."""
        catalog, key, note = self._catalog, forms[0].key, ""
        for choices in [forms] if key in catalog.variables else [(form,) for form in forms]:
            try:
                if picks := catalog.find_first(choices):
                    catalog.account_for(picks)
                    if name not in self.fields:
                        self.fields[name], words = build(picks)
                        note = f"{picks[0].role.title}: {words}"
            except InputError as error:
                if name not in self.fields and (key in catalog.variables or key in catalog.units):
                    raise
                note = note or f"{choices[0].title} left out: {error}".rstrip()
        return note

    def _series(self, picks: list[Candidate]) -> Series:
        return self._catalog.series(picks, quiet=picks[0].role.key not in self._catalog.variables)

    def _followed(self, series: Series) -> _Found:
        field, done = follow(self._catalog, series, series, self._wind)
        return field, series.describe() + done

    def _as_stored(self, picks: list[Candidate]) -> _Found:
        return self._followed(self._series(picks))

    def _air_temperature(self, picks: list[Candidate]) -> _Found:
        self._temperature = self._series(picks)
        return self._followed(self._temperature)

    def _humidity(self, picks: list[Candidate]) -> _Found:
        role, (field, words) = picks[0].role, self._as_stored(picks)
        pressure = [self.fields["msl"]] if "msl" in self.fields else []
        if role is roles.MIXING_RATIO:
            field = Derived(_from_mixing_ratio, (field,))
        elif role is roles.DEW_POINT:
            field = Derived(_from_dew_point, (field, *pressure))
        elif role is roles.RELATIVE_HUMIDITY:
            if "t2m" not in self.fields:
                raise InputError(
                    f"{picks[0].place} is relative humidity, which needs the air temperature. Add "
                    "its file to wind.path, or name it in wind.variables.temperature."
                )
            field = Derived(_from_relative, (field, self.fields["t2m"], *pressure))
        return field, words

    def _sea_temperature(self, picks: list[Candidate]) -> _Found:
        catalog, series = self._catalog, self._timed_or_not(picks)
        field: GriddedField = series
        words = series.describe()
        if land := catalog.companion(roles.LAND, series):
            field, words = Derived(_at_sea, (series, land)), f"{words}, with land from {land.name}"
        elif picks[0].role is roles.SKIN_TEMPERATURE:
            words += ", on land too, as there is no land mask"
        lasts = max(_DAY, np.diff(series.times).min() / SECOND) if series.times[1:].size else _DAY
        field, done = follow(catalog, field, series, self._wind, at_sea=True, lasts=lasts)
        return field, words + done

    def _pressure(self) -> str:
        catalog = self._catalog
        picks = catalog.find_first([roles.PRESSURE, roles.SURFACE_PRESSURE])
        if not picks:
            try:
                if "pressure" not in catalog.variables:
                    catalog.refuse_statistics([roles.PRESSURE])
            except InputError as error:
                catalog.notices.append(PRESSURE_LEFT_OUT(reason=str(error)))
            return "no pressure"
        smoothed = [pick for pick in picks if not _UNSMOOTHED.search(pick.variable.name)]
        series = catalog.series(smoothed or picks, [pick for pick in picks if pick not in smoothed])
        field: GriddedField = series
        note = f"{series.title}: {series.describe()}"
        if picks[0].role is roles.SURFACE_PRESSURE:
            with suppress(InputError):  # the terrain then need not have times that the wind lacks
                series = align(series, self._wind, "")
            field, how = self._at_sea_level(series, picks[0].place)
            note += how
        elif smoothed and "pressure" not in catalog.variables:
            self._compare_with_unsmoothed(series)
        remedy = "Give it for the wind's period and area, or set wind.variables.pressure to none."
        self.fields["msl"], done = follow(catalog, field, series, self._wind, remedy=remedy)
        return note + done

    def _at_sea_level(self, pressure: Series, place: str) -> _Found:
        terrain = self._catalog.companion(roles.TERRAIN, pressure)
        if terrain is None:
            self._catalog.notices.append(NO_TERRAIN(place=place))
            return pressure, ", not reduced to sea level"
        parts: list[GriddedField] = [pressure, terrain]
        if (air := self._temperature) and "t2m" in self.fields:
            with suppress(InputError):
                parts.append(follow(self._catalog, air, air, pressure)[0])
        if not parts[2:]:
            self._catalog.notices.append(NO_TEMPERATURE(place=place))
        reduced = Derived(reduce_to_sea_level, tuple(parts))
        return reduced, f", reduced to sea level with {terrain.name}"

    def _compare_with_unsmoothed(self, pressure: Series) -> None:
        """NCEP gives sea-level pressure twice, and the one under the usual name is smoothed."""
        catalog = self._catalog
        picks = [
            pick
            for container in catalog.inputs.containers
            for pick in candidates(container, roles.PRESSURE)
            if _UNSMOOTHED.search(pick.variable.name) and not pick.variable.deferred
        ]
        if not picks:
            return
        with suppress(InputError):
            other = catalog.series(picks, quiet=True)
            if other.layout(0).grid.shape != pressure.layout(0).grid.shape:
                return
            times, *steps = np.intersect1d(pressure.times, other.times, return_indices=True)
            pairs = [(pressure.at(a), other.at(b)) for a, b in zip(*steps, strict=True)]
            terrain = catalog.companion(roles.TERRAIN, pressure)
            high = terrain.read(0, EVERYTHING, EVERYTHING) > HIGH_LAND if terrain else False
            if found := first_difference(pairs, PRESSURES_AGREE, ignored=high):
                at, size = found
                names = {"place": pairs[at][0][0].place, "name": pressure.name}
                notice = SHARPER_PRESSURE(
                    **names, sharper=other.name, hpa=size / 100, time=times[at]
                )
                catalog.notices.append(notice)


def _from_mixing_ratio(ratio: np.ndarray) -> np.ndarray:
    return ratio / (1 + ratio)


def _from_dew_point(dew_point: np.ndarray, pressure: np.ndarray | float = np.nan) -> np.ndarray:
    return _from_relative(1.0, dew_point, pressure)


def _from_relative(
    relative: np.ndarray | float, temperature: np.ndarray, pressure: np.ndarray | float = np.nan
) -> np.ndarray:
    known = np.nan_to_num(np.asarray(pressure, np.float32), nan=BACKGROUND_PRESSURE)
    return specific_humidity(temperature, known, relative)


def _at_sea(temperature: np.ndarray, land: np.ndarray) -> np.ndarray:
    return np.where(land > 0.5, np.nan, temperature)
