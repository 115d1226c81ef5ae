"""The one shape that every gridded file is given: variables with dimensions and attributes."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from surgeforce.core.notices import Notice

# These records are far lighter than xarray's, so that a run on NetCDF files never imports it.

Key = tuple[int | slice, ...]

_UNIT_ATTRIBUTES = ("units", "unit", "Units", "Unit", "UNITS")


class Data(Protocol):
    """Stored values. It can be pickled, and gives arrays that are the caller's to change."""

    def __getitem__(self, key: Key, /) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class InMemory:
    values: np.ndarray

    def __getitem__(self, key: Key) -> np.ndarray:
        return np.array(self.values[key], order="C")


@dataclass(frozen=True, eq=False)
class FileVariable:
    """An array as it is stored: still packed, and with its fill values.

    Attributes:
        deferred: Whether reading it sets off a download or the caller's dask computation.
        identity: Equal for variables that are known to be equal, which saves reading them.
        characters: Whether its last dimension runs along the characters of a text.
    """

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    data: Data
    attrs: Mapping[str, Any] = field(default_factory=dict)
    deferred: bool = False
    identity: str = ""
    characters: bool = False

    @classmethod
    def of(cls, name: str, dims: tuple[str, ...], values: Any, /, **attrs: Any) -> "FileVariable":
        array = np.asarray(values)
        return cls(name, dims, array.shape, InMemory(array), attrs)

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    def text(self, attribute: str) -> str:
        for key in _UNIT_ATTRIBUTES if attribute == "units" else (attribute,):
            if key in self.attrs:
                return str(self.attrs[key]).strip()
        return ""

    @property
    def aliases(self) -> list[str]:
        """Its name, and then the short names that converters leave beside it."""
        names = [self.name, *filter(None, [self.text("short_name")])]
        if self.text("GRIB_typeOfLevel") == "surface":
            names.append(f"{self.name}_surface")
        return names

    @cached_property
    def standard_name(self) -> str:
        # cfgrib calls GRIB's temperature the air's at any level, even that of the ground or sea.
        if (self.text("GRIB_shortName"), self.text("GRIB_typeOfLevel")) == ("t", "surface"):
            return "surface_temperature"
        return self.text("standard_name").lower()

    @cached_property
    def description(self) -> str:
        """All that the variable says of itself in words, in lower case."""
        words = self.text("long_name"), self.text("description"), self.standard_name
        return " ; ".join(words).lower()

    def stored(self, **positions: int) -> np.ndarray:
        """The stored values, whole or at given positions along named dimensions."""
        return self.data[tuple(positions.get(dim, slice(None)) for dim in self.dims)]

    def numbers(self, **positions: int) -> np.ndarray:
        """Unpacked values, with NaN for fills. Plain float32 stays so; all else is float64."""
        stored = self.stored(**positions)
        packing = Packing.of(self.attrs)
        plain = stored.dtype.str[1:] == "f4" and (packing.scale, packing.offset) == (1, 0)
        return packing.unpack(stored, np.float32 if plain else np.float64)


@dataclass(frozen=True)
class Packing:
    """How stored numbers stand for values.

    ``valid_range`` and its kin are left out on purpose: producers disagree on whether they are in
    packed units, and our own physical limits do their job.
    """

    scale: float
    offset: float
    fills: tuple[float, ...]
    unsigned: bool

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> "Packing":
        def numbers(attribute: str) -> list[float]:
            try:
                return [float(value) for value in np.ravel(attrs.get(attribute, []))]
            except ValueError:
                return []

        fills = {*numbers("_FillValue"), *numbers("missing_value")}
        return cls(
            scale=(numbers("scale_factor") or [1.0])[0],
            offset=(numbers("add_offset") or [0.0])[0],
            fills=tuple(fill for fill in fills if np.isfinite(fill)),
            unsigned=str(attrs.get("_Unsigned")).strip().lower() == "true",
        )

    def unpack(
        self, stored: np.ndarray, kind: type, largest_fill: float = np.inf, missing: float = np.nan
    ) -> np.ndarray:
        """The values, with ``missing`` for fills. ``stored`` may be overwritten."""
        gaps = [stored == fill for fill in self.fills if abs(fill) < largest_fill]
        if self.unsigned and stored.dtype.kind == "i":  # classic NetCDF has no unsigned types
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        with np.errstate(over="ignore", invalid="ignore"):
            values: np.ndarray = np.asarray(stored, kind, order="C")
            if (self.scale, self.offset) != (1, 0):
                values *= kind(self.scale)
                values += kind(self.offset)
        for gap in gaps:
            values[gap] = missing
        return values


@dataclass(frozen=True, eq=False)
class Container:
    """The variables of one file, or of one group or grid in it.

    Attributes:
        nest: Sorts the grids of a nested product, coarsest first, and ends with the grid's name.
        note: Anything that was done to give the data this shape.
    """

    label: str
    variables: Mapping[str, FileVariable]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    nest: tuple[Any, ...] = ()
    note: str = ""
    notices: tuple[Notice, ...] = ()
    _shared: dict[Hashable, np.ndarray] = field(default_factory=dict)

    def along(self, dims: tuple[str, ...]) -> Iterator[FileVariable]:
        """The variables that have no dimension but these, scalars and text among them."""
        allowed = set(dims)
        for other in self.variables.values():
            if allowed.issuperset(other.dims):
                yield other
            elif other.characters and other.shape[-1] and allowed.issuperset(other.dims[:-1]):
                joined = other.stored().view(f"S{other.shape[-1]}")[..., 0]
                yield FileVariable.of(other.name, other.dims[:-1], joined, **other.attrs)

    def once(self, key: Hashable, read: Callable[[], np.ndarray]) -> np.ndarray:
        """What many variables share, such as their dates. To read it again may reopen the file."""
        if key not in self._shared:
            self._shared[key] = read()
        return self._shared[key]

    def axis(self, dim: str) -> FileVariable | None:
        """The coordinate variable of a dimension."""
        variable = self.variables.get(dim)
        return variable if variable is not None and variable.dims == (dim,) else None

    def coordinates_of(self, variable: FileVariable) -> list[FileVariable]:
        names = variable.text("coordinates").split()
        return [self.variables[name] for name in names if name in self.variables]

    def place(self, variable: FileVariable) -> str:
        return f"{self.label}, variable {variable.name}"


def by_name(*variables: FileVariable) -> dict[str, FileVariable]:
    return {variable.name: variable for variable in variables}


# A bounded cache for data whose chunks span many times.
# One step of such data costs as much to unpack as its whole chunk, so the steps around it are kept.
# A library's own chunk cache does nothing once a step's chunks outgrow it; here a block just gets
# shorter, and one budget covers every file.

BLOCK_BYTES = 64 * 2**20
CACHE_BYTES = 320 * 2**20

_blocks: OrderedDict[Hashable, np.ndarray] = OrderedDict()
_lock = threading.Lock()


def read_through_blocks(
    owner: Hashable,
    read: Callable[[Key], np.ndarray],
    key: Key,
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    itemsize: int,
) -> np.ndarray:
    """``read(key)``, by way of a cached block of whole chunks where that saves work."""
    windows = {axis: part for axis, part in enumerate(key) if isinstance(part, slice)}
    steps = {axis: part for axis, part in enumerate(key) if not isinstance(part, slice)}
    long_axis = max(steps, key=lambda axis: chunks[axis], default=None)
    if len(windows) != 2 or long_axis is None or chunks[long_axis] == 1:
        return read(key)

    spans = {axis: (step, step + 1) for axis, step in steps.items()}
    inside: dict[int, int | slice] = dict.fromkeys(steps, 0)
    for axis, window in windows.items():
        start, stop, _ = window.indices(shape[axis])
        first = start - start % chunks[axis]
        spans[axis] = first, min(stop + -stop % chunks[axis], shape[axis])
        inside[axis] = slice(start - first, stop - first)
    step_bytes = itemsize * math.prod(stop - start for start, stop in spans.values())
    if 2 * step_bytes > BLOCK_BYTES:
        return read(key)

    step, chunk = steps[long_axis], chunks[long_axis]
    length = math.ceil(chunk / math.ceil(chunk / (BLOCK_BYTES // max(step_bytes, 1))))
    first = step - step % chunk % length
    spans[long_axis] = first, min(first + length, step - step % chunk + chunk, shape[long_axis])
    inside[long_axis] = step - first

    axes = range(len(key))
    bounds = tuple(spans[axis] for axis in axes)
    block = _cached((owner, bounds), lambda: read(tuple(slice(*span) for span in bounds)))
    return np.array(block[tuple(inside[axis] for axis in axes)], order="C")


def _cached(name: Hashable, load: Callable[[], np.ndarray]) -> np.ndarray:
    with _lock:
        if name in _blocks:
            _blocks.move_to_end(name)
            return _blocks[name]
    block = load()
    with _lock:
        _blocks[name] = block
        held = sum(kept.nbytes for kept in _blocks.values())
        while held > CACHE_BYTES or len(_blocks) > 256:
            held -= _blocks.popitem(last=False)[1].nbytes
    return block
