"""The CF and UGRID layout that the NetCDF and Zarr outputs share, and its check."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surgeforce._version import __version__
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Mesh, Stations
from surgeforce.core.variables import REMEDIES, VARIABLES
from surgeforce.formats.expect import (
    Fields,
    OutputError,
    as_stored,
    expect,
    expect_places,
    expect_times,
)
from surgeforce.formats.format import Reader, Request, Writer
from surgeforce.formats.records import Encoded, RecordFile

DEFAULT_VARIABLES = ("taux", "tauy", "cd", "msl")
PROVENANCE_ATTRIBUTE = "surgeforce_provenance"
# These are NaN where there is no storm, sea or bathymetry, which a file must declare.
WITH_GAPS = frozenset({"radius", "azimuth", "sector", "hs", "tp", "depth"})

# The history has no date, so that the same run gives the same file.
CF_ATTRIBUTES = {"Conventions": "CF-1.11", "history": f"Written by surgeforce {__version__}"}
_CALENDAR = {"calendar": "standard", "units_metadata": "leap_seconds: none"}
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}


@dataclass(frozen=True)
class CfVariable:
    """One with no values is float32, and gets them record by record."""

    dims: tuple[str, ...]
    attrs: dict[str, Any]
    values: np.ndarray | None = None


@dataclass(frozen=True)
class Contents:
    sizes: dict[str, int]
    variables: dict[str, CfVariable]
    attrs: dict[str, Any] = field(default_factory=dict)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    @property
    def recorded(self) -> list[str]:
        return [name for name, variable in self.variables.items() if variable.values is None]

    @property
    def nbytes(self) -> int:
        return sum(
            4 * int(np.prod(self.shape(name)))
            if variable.values is None
            else variable.values.nbytes
            for name, variable in self.variables.items()
        )


def cf_writer(request: Request, make_file: Callable[[Contents], RecordFile]) -> Writer:
    contents, name = cf_contents(request), request.output.path.name

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        return {name: [np.asarray(fields[0][key], np.float32) for key in contents.recorded]}

    needs = frozenset(VARIABLES).intersection(contents.recorded)
    return Writer(request, [request.layout], needs, {name: make_file(contents)}, encode)


def chunk_shape(shape: tuple[int, ...], steps: int) -> tuple[int, ...]:
    """Chunks of so many steps, and of at most about four million points a step."""
    side = 2048 if len(shape) == 3 else 2048**2
    return (min(steps, shape[0]), *(min(size, side) for size in shape[1:]))


def chosen_variables(request: Request) -> list[str]:
    defaults = [name for name in DEFAULT_VARIABLES if name in request.available]
    names = request.output.variables or defaults
    if lacking := [name for name in names if name not in request.available]:
        raise InputError(f"this run has no {lacking[0]} to write. {REMEDIES[lacking[0]]}.")
    return names


def cf_contents(request: Request) -> Contents:
    start = str(request.times[0]).replace("T", " ")
    time = CfVariable(
        ("time",),
        {"standard_name": "time", "units": f"seconds since {start}", **_CALENDAR},
        (request.times - request.times[0]).astype(np.float64),
    )
    frame, dims, linking = _frame(request)
    variables = {"time": time, **frame.variables}
    for name in chosen_variables(request):
        attrs = VARIABLES[name] | linking
        if name == "depth" and request.depth is not None:
            variables[name] = CfVariable(dims, attrs, request.depth.reshape(request.layout.shape))
        else:
            variables[name] = CfVariable(("time", *dims), attrs)
    attrs = {
        **CF_ATTRIBUTES,
        "title": "Wind stress",
        "source": f"surgeforce {request.provenance['version']}",
        "drag_law": request.drag,
        PROVENANCE_ATTRIBUTE: json.dumps(request.provenance),
    }
    return Contents({"time": request.times.size, **frame.sizes}, variables, attrs | frame.attrs)


# A layout's own variables, the dimensions of a field on it, and the attributes that tie one to it.
_Frame = tuple[Contents, tuple[str, ...], dict[str, str]]


def _frame(request: Request) -> _Frame:
    if isinstance(request.layout, Stations):
        return _stations_frame(request.layout)
    if isinstance(request.layout, Mesh):
        return mesh_frame(request.layout)
    return _grid_frame(request.layout, request.moving)


def _stations_frame(stations: Stations) -> _Frame:
    dims = ("station",)
    variables = {
        "lat": CfVariable(dims, LATITUDE, stations.lat),
        "lon": CfVariable(dims, LONGITUDE, stations.lon),
        "station": CfVariable(dims, {"cf_role": "timeseries_id"}, np.array(stations.ids)),
    }
    contents = Contents({"station": stations.size}, variables, {"featureType": "timeSeries"})
    return contents, dims, {"coordinates": "lat lon"}


def _grid_frame(grid: Grid, moving: bool) -> _Frame:
    if grid.lon.ndim == 1 and not moving:
        axes = {
            "lat": CfVariable(("lat",), LATITUDE | {"axis": "Y"}, grid.lat),
            "lon": CfVariable(("lon",), LONGITUDE | {"axis": "X"}, grid.lon),
        }
        return Contents({"lat": grid.lat.size, "lon": grid.lon.size}, axes), ("lat", "lon"), {}
    dims = ("y", "x")
    places = {
        "lat": CfVariable(dims, LATITUDE, grid.lat),
        "lon": CfVariable(dims, LONGITUDE, grid.lon),
    }
    if moving:
        places = {name: CfVariable(("time", *dims), axis.attrs) for name, axis in places.items()}
    return (
        Contents(dict(zip(dims, grid.shape, strict=True)), places),
        dims,
        {"coordinates": "lat lon"},
    )


def mesh_frame(mesh: Mesh) -> _Frame:
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": np.int32(2),
        "node_coordinates": "lon lat",
        "face_node_connectivity": "face_nodes",
    }
    # CF wants a variable that is named after its dimension to be in order.
    in_order = np.unique(np.sign(np.diff(mesh.node_numbers))).size < 2
    numbers = "node" if in_order else "node_number"
    variables = {
        "lat": CfVariable(("node",), LATITUDE, mesh.lat),
        "lon": CfVariable(("node",), LONGITUDE, mesh.lon),
        numbers: CfVariable(
            ("node",), {"long_name": "node number"}, mesh.node_numbers.astype(np.int32)
        ),
        "mesh": CfVariable((), topology, np.zeros((), np.int32)),
        "face_nodes": CfVariable(
            ("face", "corner"),
            {"cf_role": "face_node_connectivity", "start_index": np.int32(0)},
            mesh.triangles.astype(np.int32, copy=False),
        ),
    }
    sizes = {"node": mesh.size, "face": len(mesh.triangles), "corner": 3}
    coordinates = "lat lon" if in_order else f"lat lon {numbers}"
    linking = {"coordinates": coordinates, "mesh": "mesh", "location": "node"}
    return Contents(sizes, variables, {"Conventions": "CF-1.11 UGRID-1.0"}), ("node",), linking


def dataset_reader(
    writer: Writer, engine: str, values: Callable[[list[str], int], list[np.ndarray]]
) -> Reader:
    """``values`` reads some variables at one step, which is quicker than opening it all again."""
    import xarray as xr

    path = writer.request.output.path
    with xr.open_dataset(path, engine=engine, decode_timedelta=False) as dataset:
        names = _expect_frame(dataset, writer)
        for name in names:
            packing = dataset[name].encoding.keys() & {"scale_factor", "add_offset"}
            expect(path.name, f"{name}'s packing", ", ".join(packing) or "none", "none")

    def read(step: int) -> list[Fields]:
        return [dict(zip(names, map(np.ravel, values(names, step)), strict=True))]

    units = {name: attrs.get("units", "1") for name, attrs in VARIABLES.items()}
    units |= {"lon": "degree", "lat": "degree"}
    return Reader(read, [as_stored(name, unit) for name, unit in units.items() if name in names])


def _expect_frame(dataset: Any, writer: Writer) -> list[str]:
    """Check the times, places and shapes, and give the names of what varies over them."""
    request, (layout,) = writer.request, writer.layouts
    where, names = request.output.path.name, sorted(writer.needs)
    expect_times(where, dataset["time"].to_numpy(), request.times)
    if request.moving:
        names += ["lon", "lat"]
        dims: tuple[str, ...] = ("y", "x")
    else:
        lon, lat = dataset["lon"].to_numpy(), dataset["lat"].to_numpy()
        if isinstance(layout, Grid):
            dims = ("lat", "lon") if layout.rectilinear else ("y", "x")
        elif isinstance(layout, Stations):
            dims = ("station",)
            expect(where, "the list of stations", tuple(dataset["station"].values), layout.ids)
        else:
            dims = ("node",)
            if not np.array_equal(dataset["face_nodes"], layout.triangles):
                raise OutputError(f"{where}: its triangles are not those of {layout.path.name}")
        expect_places(where, lon, lat[:, None] if "lat" in dims else lat, layout)
    for name in names:
        if name not in dataset.variables:
            raise OutputError(f"{where}: it has no {name}")
        expect(where, f"{name}'s layout", dataset[name].dims, ("time", *dims))
    if request.depth is not None:
        depth = request.depth.reshape(layout.shape)
        expect(where, "depth's layout", dataset["depth"].dims, dims)
        if not np.allclose(dataset["depth"], depth, equal_nan=True):
            raise OutputError(f"{where}: its depths are not the run's")
    return names
