"""The conventions of WRF, ROMS and CROCO output."""

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from surgeforce.core.constants import DRY_AIR_GAS_CONSTANT, GRAVITY
from surgeforce.core.variables import PRESSURE
from surgeforce.io.container import Container, Data, FileVariable, Key

LAPSE_RATE = 0.0065  # K/m, the standard atmosphere's
STANDARD_TEMPERATURE = 288.15
# The axes on which wrf-python stacks two fields, and the standard name of each.
_STACKS = {
    "u_v": {"u": "eastward_wind", "v": "northward_wind"},
    "wspd_wdir": {"wspd": "wind_speed", "wdir": "wind_from_direction"},
}


def is_wrf(container: Container, variable: FileVariable) -> bool:
    """Whether a variable is WRF's own output, even in a file cut down to a few variables."""
    return (
        "MAP_PROJ" in container.attrs
        or "west_east" in variable.dims
        or not container.variables.keys().isdisjoint(("COSALPHA", "XLONG"))
    )


def with_wrf_wind_unstacked(container: Container) -> Container:
    """The container with each pair that wrf-python has stacked made two variables."""
    variables = dict(container.variables)
    for variable, (dim, halves) in product(container.variables.values(), _STACKS.items()):
        if variable.sizes.get(dim) != 2 or len(variable.dims) < 3:
            continue
        labels = next(
            (other.stored() for other in container.along((dim,)) if other.name == dim), None
        )
        order = [] if labels is None else labels.astype(str).tolist()
        sizes = {other: size for other, size in variable.sizes.items() if other != dim}
        # Of its diagnostics, only those called uvmet are turned to true north.
        turned = "uvmet" in variable.name or "earth" in variable.description
        variables.pop(variable.name, None)
        for at, half in enumerate(order if set(order) == set(halves) else halves):
            attrs = {**variable.attrs, "standard_name": halves[half], "short_name": variable.name}
            attrs |= {"long_name": half if turned else f"grid-relative {half}"}
            attrs |= {"units": "degrees"} if half == "wdir" else {}
            attrs |= {"level": "10 m"} if "10" in variable.name else {}
            name, data = (
                f"{variable.name}[{half}]",
                _Half(variable.data, variable.dims.index(dim), at),
            )
            dims, shape = tuple(sizes), tuple(sizes.values())
            variables[name] = FileVariable(name, dims, shape, data, attrs, variable.deferred)
    return replace(container, variables=variables)


@dataclass(frozen=True)
class _Half:
    stacked: Data
    axis: int
    position: int

    def __getitem__(self, key: Key) -> np.ndarray:
        return self.stacked[(*key[: self.axis], self.position, *key[self.axis :])]


def wrf_run_start(container: Container) -> np.ndarray | None:
    start = str(container.attrs.get("SIMULATION_START_DATE", ""))
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-[0-3]\d_[0-2]\d:\d\d:\d\d", start):
        return np.asarray(np.datetime64(start.replace("_", "T"), "s"))
    return None


def reduce_to_sea_level(
    pressure: np.ndarray, terrain: np.ndarray, temperature: np.ndarray | None = None
) -> np.ndarray:
    """The hypsometric equation, through a column of air that warms downward at the standard rate.

    >>> round(float(reduce_to_sea_level(np.array(95461.0), np.array(500.0))) / 100)
    1013
    """
    half_column = 0.5 * LAPSE_RATE * terrain
    mean = STANDARD_TEMPERATURE - half_column
    if temperature is not None:
        mean = np.where(np.isnan(temperature), mean, temperature + half_column)
    reduced = pressure * np.exp(GRAVITY / DRY_AIR_GAS_CONSTANT * terrain / mean)
    possible = (reduced >= PRESSURE.low) & (reduced <= PRESSURE.high)
    return np.where(possible, reduced, np.nan)


_PAIRS = (("u", "v"), ("u_sur", "v_sur"))
_STANDARD_NAMES = ("sea_water_x_velocity", "sea_water_y_velocity")


def is_roms_output_wind(container: Container, variable: FileVariable) -> bool:
    """Whether this is the wind as the model held it. A forcing file's may lie either way."""
    kind = str(container.attrs.get("type", ""))
    return variable.name == "Uwind" and bool(
        re.match(r"ROMS.* (history|averages|quicksave) file", kind)
    )


def with_centred_currents(container: Container) -> Container:
    """The container with its staggered current moved to the rho points, if it needs that."""
    variables = container.variables
    centres = variables.get("lon_rho")
    names = next((pair for pair in _PAIRS if variables.keys() >= set(pair)), None)
    has_true_east = any(name.startswith("u_") and name.endswith("eastward") for name in variables)
    if centres is None or len(centres.dims) != 2 or names is None or has_true_east:
        return container
    rows, columns = centres.shape
    u, v = (variables[name] for name in names)
    staggered = (u.shape[-2:], v.shape[-2:]) == ((rows, columns - 1), (rows - 1, columns))
    if not staggered or 1 in centres.shape:
        return container

    mask = variables.get("mask_rho")
    water = mask if mask and mask.dims == centres.dims else None
    centred = {}
    for faces, axis, standard_name in zip((u, v), (1, 0), _STANDARD_NAMES, strict=True):
        attrs = {key: faces.text(key) for key in ("units", "time")}
        attrs |= {"standard_name": standard_name, "coordinates": "lon_rho lat_rho"}
        dims, shape = faces.dims[:-2] + centres.dims, faces.shape[:-2] + centres.shape
        data = _Centred(faces, axis, water)
        centred[faces.name] = replace(faces, dims=dims, shape=shape, data=data, attrs=attrs)
    note = "the current is averaged from the faces of the cells to their centres"
    return replace(container, variables={**variables, **centred}, note=note)


@dataclass(frozen=True)
class _Centred:
    """The mean of each cell's two faces along an axis. A cell at the grid's edge has only one."""

    faces: FileVariable
    axis: int
    water: FileVariable | None

    def __getitem__(self, key: Key) -> np.ndarray:
        record = zip(self.faces.dims, key[:-2], strict=False)
        faces = self.faces.numbers(**{dim: at for dim, at in record if not isinstance(at, slice)})
        faces[np.abs(faces) > 1e10] = np.nan
        if self.water:
            faces = np.nan_to_num(faces)  # a masked face is a wall, and nothing flows through it
        faces = np.moveaxis(faces, self.axis, 0)
        means = np.concatenate([faces[:1], (faces[1:] + faces[:-1]) / 2, faces[-1:]])
        means = np.moveaxis(means, 0, self.axis)
        if self.water:
            means[~(self.water.numbers() > 0.5)] = np.nan
        return np.array(means[key[-2:]], order="C")
