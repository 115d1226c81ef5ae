"""A ROMS grid file, as a mesh of its rho points."""

from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.projection import Projection
from surgeforce.io.netcdf import is_netcdf, netcdf_groups

_NAMES = ("lon_rho", "lat_rho", "h")


def has_netcdf_signature(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_netcdf(file.read(8))
    except OSError:
        return False


def holds_only_a_grid(path: Path) -> bool:
    """ROMS's output and forcing files may hold its grid too, but are given for their fields."""
    try:
        variables = netcdf_groups(path)[""].variables
    except (InputError, IndexError):
        return False
    timed = any("time" in dim.lower() for variable in variables.values() for dim in variable.dims)
    return variables.keys() >= set(_NAMES) and not timed


def read_roms(path: Path, projection: Projection | None) -> Mesh:
    variables = {
        name: variable
        for part in netcdf_groups(path).values()
        for name, variable in part.variables.items()
    }
    if missing := [name for name in _NAMES if name not in variables]:
        raise InputError(
            f"The mesh file {path} is NetCDF, but has no {' or '.join(missing)}. Give a ROMS grid "
            "file with longitudes and latitudes, a fort.14 or an hgrid.gr3. For any other model, "
            "give the output a grid that covers it."
        )
    lon, lat, depth = (variables[name].numbers().astype(float) for name in _NAMES)
    if not (lon.ndim == 2 and min(lon.shape) > 1 and lon.shape == lat.shape == depth.shape):
        raise InputError(f"{path}: lon_rho, lat_rho and h must each be (eta_rho, xi_rho).")
    sound = (abs(lon) <= 720) & (abs(lat) <= 90) & (abs(depth) < 1e5)
    if not sound.all():
        at = tuple(np.argwhere(~sound)[0])
        raise InputError(
            f"{path}: at eta_rho {at[0]} and xi_rho {at[1]}, lon_rho is {lon[at]:g}, lat_rho "
            f"{lat[at]:g} and h {depth[at]:g}. ROMS needs degrees and a depth at every point, "
            "on land too."
        )
    rows, columns = np.shape(lon)
    node = np.arange(lon.size, dtype=np.int32).reshape(lon.shape)
    a, b, c, d = node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    numbers, lon, lat, depth = (field.ravel() for field in (node + 1, lon, lat, depth))
    return Mesh(
        path,
        numbers,
        lon,
        lat,
        depth,
        triangles,
        "roms",
        quadrilaterals=a.size,
        grid_shape=(rows, columns),
    )
