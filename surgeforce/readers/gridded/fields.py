"""One variable of one file, read a record and a window at a time, in SI."""

import re
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.units import find_unit, plain_spelling
from surgeforce.core.variables import UNIT_UNRELIABLE, InputVariable
from surgeforce.io.container import Data, FileVariable, Packing
from surgeforce.readers.gridded import axes
from surgeforce.readers.gridded.grids import Geometry, GridLayout
from surgeforce.readers.gridded.source import EVERYTHING


@dataclass(frozen=True, eq=False)
class FieldReader:
    """A variable as a run of records, which count through all its dimensions but the grid's.

    Attributes:
        unit: The unit's key in ``role.units``.
        setting: The config key that overrides the unit.
        versions: A dimension, and the positions along it that fill each other's gaps, best first.
        spare: The same field under another name, for the records that this one leaves blank.
    """

    place: str
    data: Data
    sizes: dict[str, int]
    geometry: Geometry
    packing: Packing
    role: InputVariable
    unit: str
    setting: str
    versions: tuple[str, tuple[int, ...]] | None = None
    spare: "FieldReader | None" = None

    def positions(self, record: int) -> dict[str, int]:
        found = {}
        for dim in reversed(self.sizes):
            if dim not in self.geometry.dims:
                record, found[dim] = divmod(record, self.sizes[dim])
        return found

    def whereabouts(self, record: int) -> tuple[Geometry, int]:
        """Equal for records that are known to share a layout."""
        dim = self.geometry.moves_along
        return self.geometry, self.positions(record)[dim] if dim else 0

    def layout(self, record: int) -> GridLayout:
        geometry, position = self.whereabouts(record)
        return geometry.layout(position)

    def read(self, record: int, rows: slice, columns: slice) -> np.ndarray:
        values = self.unpacked(record, rows, columns)
        scale, offset = self.role.units[self.unit]
        if (scale, offset) != (1, 0):
            with np.errstate(over="ignore"):
                values *= np.float32(scale)
                values += np.float32(offset)
        self.role.blank_impossible(values, self._refuse_wrong_unit)
        if self.spare and np.isnan(values).all():
            return self.spare.read(record, rows, columns)
        return values

    def unpacked(self, record: int, rows: slice, columns: slice) -> np.ndarray:
        """Values in the file's own unit, with NaN for its declared fills."""
        layout, positions = self.layout(record), self.positions(record)
        dim, order = self.versions or ("", (0,))
        values, *others = (
            self._unpack(self._window(layout, positions | {dim: at}, rows, columns)) for at in order
        )
        for other in others:
            np.copyto(values, other, where=~(np.abs(values) < 1e10))
        return values

    def _window(
        self, layout: GridLayout, positions: dict[str, int], rows: slice, columns: slice
    ) -> np.ndarray:
        wanted = layout.rows[rows], layout.columns[columns]
        if not (wanted[0].size and wanted[1].size):
            return np.empty((wanted[0].size, wanted[1].size), np.float32)
        if rows.step not in (None, 1) or columns.step not in (None, 1):
            return self._window(layout, positions, slice(None), slice(None))[rows, columns]
        y, x = layout.dims
        transposed = [dim for dim in self.sizes if dim in layout.dims] == [x, y]

        def piece(row_run: slice, column_run: slice) -> np.ndarray:
            parts: dict[str, int | slice] = {**positions, y: row_run, x: column_run}
            stored = self.data[tuple(parts[dim] for dim in self.sizes)]
            return stored.T if transposed else stored

        pieces = [
            [piece(row_run, run)[::upward, ::across] for run, across in axes.runs(wanted[1])]
            for row_run, upward in axes.runs(wanted[0])
        ]
        return pieces[0][0] if len(pieces) == len(pieces[0]) == 1 else np.block(pieces)

    def _unpack(self, stored: np.ndarray) -> np.ndarray:
        if stored.dtype.kind not in "fiu":
            raise InputError(f"{self.place} holds {stored.dtype} values, and not numbers.")
        # A fill as large as 1e20 needs no search of its own: it will fail the test of range.
        return self.packing.unpack(stored, np.float32, 1e10 if stored.dtype.kind == "f" else np.inf)

    def _refuse_wrong_unit(self, values: np.ndarray) -> None:
        scale, offset = self.role.units[self.unit]
        typical = (typical_value(values) - offset) / scale
        # Fields of nothing but 0 or 999 are gaps, however well they would fit another unit.
        is_fill = round(abs(typical), 1) in (0, 1, 9, 99, 99.9, 999, 999.9, 99999)
        if not is_fill and (fitting := self.role.unit_that_fits(typical)):
            raise InputError(
                f"{self.place} is labelled {self.unit}, and {typical:.6g} {self.unit} is not "
                f"possible. It looks like {fitting}: if so, set {self.setting} to {fitting}."
            )


def typical_value(values: np.ndarray) -> float:
    """The median of the values that are no obvious fill, or NaN."""
    known = values[(values > -900) & (values < 1e9)]
    return float(np.median(known)) if known.size else np.nan


NO_UNIT = NoticeKind(
    "{place} has no units, and is taken as {unit}. If that is wrong, set {setting}."
)
UNIT_BELIED = NoticeKind(
    "{place} is labelled {label}, and by its size is read as {unit}. If that is wrong, set "
    "{setting}."
)


def settle_unit(
    field: FieldReader, variable: FileVariable, record: int, given: str | None, has_setting: bool
) -> tuple[FieldReader, str, Notice | None]:
    """The field in its unit, how that was settled, and any reason to doubt it."""
    role, setting = field.role, field.setting
    spelling = given or _stated_unit(variable, role)
    unreliable = not given and variable.name in UNIT_UNRELIABLE
    if role.by_size and (unreliable or not spelling):
        unit = _unit_by_size(field, record)
        belied = spelling and find_unit(spelling, role.units) != role.units[unit]
        doubt = UNIT_BELIED(place=field.place, label=spelling, unit=unit, setting=setting)
        return replace(field, unit=unit), f"{unit} by its size", doubt if belied else None
    if not spelling:
        doubt = NO_UNIT(place=field.place, unit=role.si, setting=setting)
        return field, f"{role.si} assumed", None if role.si == "1" else doubt
    for unit in role.units:
        if unit.lower() == plain_spelling(spelling):
            return replace(field, unit=unit), f"{unit} by {setting}" if given else unit, None
    fault = f"{setting} is" if given else f"{field.place} has the unit"
    remedy = f"Set {setting} to" if has_setting else "It must be"
    raise InputError(
        f"{fault} {spelling!r}, which is no known unit of {role.title}. "
        f"{remedy} one of: {', '.join(role.units)}."
    )


def _stated_unit(variable: FileVariable, role: InputVariable) -> str:
    """The unit in a variable's attributes, or in brackets in its long name as GrADS has it."""
    if variable.text("units").lower() not in ("", "unknown", "none", "-"):
        return variable.text("units")
    bracketed = re.findall(r"[\[(]([^\])]+)[\])]", variable.text("long_name"))
    return next((text for text in bracketed if find_unit(text, role.units)), "")


def _unit_by_size(field: FieldReader, record: int) -> str:
    typical = typical_value(field.unpacked(record, *middle(field, record)))
    if np.isnan(typical):
        typical = typical_value(field.unpacked(record, EVERYTHING, EVERYTHING))
    if fitting := field.role.unit_that_fits(typical):
        return fitting
    raise InputError(
        f"{field.place} has no units to go by, and its typical value of {typical:g} fits none of "
        f"{', '.join(field.role.by_size)}. Set {field.setting}."
    )


def middle(field: FieldReader, record: int) -> tuple[slice, slice]:
    """A small window to sample."""
    rows, columns = (size // 2 for size in field.layout(record).grid.shape)
    return slice(max(rows - 16, 0), rows + 16), slice(max(columns - 16, 0), columns + 16)
