"""Which grid or mesh each output is written on."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from surgeforce.config.schema import Output
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Layout, Mesh, describe_extent, wrap_longitude
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.projection import MapGrid, Projection, projection_of
from surgeforce.core.urls import Url
from surgeforce.forcing.period import GridsDuring
from surgeforce.forcing.weather import Weather
from surgeforce.formats import FORMATS
from surgeforce.formats.keys import Box
from surgeforce.io.paths import find_file
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.meshes import read_mesh
from surgeforce.resample.bilinear import Target, require_cover
from surgeforce.resample.regular import (
    Extent,
    grid_like,
    is_regular,
    map_extent,
    map_grid,
    map_step,
    nest_grid,
    regular_grid,
    within_use,
)
from surgeforce.resolution.spiderweb import choose_spiderweb, holds_spiderweb

CUT_TO_WIND = NoticeKind(
    "On the map, the corners of the grid reach past the wind, so it is cut to x {cut.west:.0f} to "
    "{cut.east:.0f} and y {cut.south:.0f} to {cut.north:.0f} m. If the model goes farther, use "
    "wider wind or set wind.outside: calm."
)


def map_target(
    weather: Weather, projection: Projection, box: Box | None, mesh: Mesh | None
) -> tuple[MapGrid, list[Notice]]:
    """It covers the box or else the mesh, with spare cells. With neither, it fits in the wind."""
    wind, settings = weather.inputs.wind, weather.config.wind
    if box and box.in_metres:
        extent, step = Extent(box.west, box.east, box.south, box.north), float(box.step)
    elif box:
        shares = np.linspace(0, 1, 65)
        lon, lat = np.meshgrid(
            box.west + box.width * shares, box.south + (box.north - box.south) * shares
        )
        extent, step = map_extent(projection, lon, lat), map_step(float(box.step), lat)
    elif wind:
        lon, lat = (mesh or wind.grid()).coordinates()
        if mesh is None and (usable := within_use(projection, lon, lat)).any():
            lon, lat = lon[usable], lat[usable]
        # Half the wind's spacing, since these points fall between its own.
        extent, step = map_extent(projection, lon, lat), map_step(wind.grid().spacing / 2, lat)
    else:
        raise InputError("with no wind there is no grid to write on. Give this output a `grid`.")

    must_fit = wind and settings and settings.outside == "error"
    grid = map_grid(
        projection, extent, step, GridsDuring(wind, weather.times) if wind and must_fit else ()
    )
    cut = Extent(*grid.x[[0, -1]], *grid.y[[0, -1]])
    whole = (np.subtract(extent, cut) * [1, -1, 1, -1] >= 0).all()
    return grid, [CUT_TO_WIND(cut=cut)] if box and not mesh and not whole else []


# On a coarser grid, an eyewall falls between the points.
_VORTEX_SPACING = 0.1
# In degrees, for the grid from which `auto` starts when no wind gives one.
_COARSEST_STEP, _MESH_MARGIN, _TRACK_MARGIN = 0.25, 0.1, 5.0

COARSE_FOR_VORTEX = NoticeKind(
    "A {step:.3g}° grid cannot hold the vortex's eyewall. Give the output a mesh, `grid: auto`, "
    "or a grid with a step of 0.05 or less."
)
COARSE_FOR_NEST = NoticeKind(
    "A {step:.3g}° grid loses the detail of the nest {nest}. "
    "Give the output a mesh, `grid: auto` or a finer grid."
)
GRID_ENDS_SHORT = NoticeKind(
    "The grid ends at {lon:g}, {lat:g}, short of east {box.east:g} and north {box.north:g}, as "
    "these are not a whole number of {box.step:g}° steps away."
)


@dataclass(frozen=True)
class OutputTarget:
    """Where and how often an output is written.

    Attributes:
        moving: Whether it is the wind's own moving grid, of which ``layout`` is the first place.
        stride: It has a record at every so many of the run's steps.
    """

    layout: Layout
    mesh: Mesh | None = None
    nests: tuple[Grid, ...] = ()
    moving: bool = False
    notes: tuple[str, ...] = ()
    stride: int = 1


class TargetChooser:
    """Outputs that ask for the same grid or mesh get the same object, and so share their work."""

    def __init__(self, weather: Weather, shared: CaseCache) -> None:
        self._weather, self._once = weather, shared.once
        self.notices: list[Notice] = []

    def choose(self, output: Output) -> OutputTarget:
        """Under ``grid: auto`` it is the coarsest grid that may be chosen."""
        kind, auto = FORMATS[output.format], output.auto_grid
        if path := output.stations:
            from surgeforce.readers.observations.stations import read_stations

            if output.grid or output.mesh:
                raise InputError("it has stations, and a grid or mesh too. Make two outputs.")
            return OutputTarget(self._once(("stations", path), lambda: read_stations(path)))
        if kind.targets == {"stations"}:
            raise InputError(f"{output.format} is written at stations. Add stations: stations.csv.")
        mesh = self._mesh(output.mesh, output.crs) if output.mesh else None
        self.notices += mesh.notices if mesh else ()
        if kind.spiderweb:
            return self._spiderweb(output, mesh)
        if mesh and "mesh" in kind.targets and not auto:
            if output.grid:
                raise InputError("it has both a grid and a mesh. Keep one, or make two outputs.")
            return OutputTarget(mesh, mesh)
        if "grid" not in kind.targets:
            raise InputError(
                f"{output.format} is written on a mesh's nodes. Add one, as in mesh: fort.14."
            )
        wind, box = self._weather.inputs.wind, output.box
        if auto and box:
            box = box.with_round_step(wind.grid().spacing if wind else _COARSEST_STEP)
        elif auto and wind is None:
            box = _box_around(mesh, self._weather)
        if "crs" in kind.targets and (projection := projection_of(output.crs)):
            key = projection, box, mesh, wind, *self._weather.times[[0, -1]]
            on_map, notices = self._once(
                key, lambda: map_target(self._weather, projection, box, mesh)
            )
            self.notices += notices
            return OutputTarget(on_map, mesh)

        notes = []
        if box:
            grid = self._once(box, lambda: _box_grid(box))
            short = max(box.west + box.width - grid.lon[-1], box.north - grid.lat[-1])
            if short > 0.05 * float(box.step):
                self.notices.append(GRID_ENDS_SHORT(lon=grid.lon[-1], lat=grid.lat[-1], box=box))
        elif wind is None:
            raise InputError(
                "with no wind there is no grid to write on. Add `grid: auto`, or one such as "
                "grid: {west: -98, east: -80, south: 18, north: 31, step: 0.05}."
            )
        elif not (kind.for_model or auto):
            return self._own_grid(wind)
        elif is_regular(wind.grid()) and not wind.moving and mesh is None:
            grid = wind.grid()
        else:
            grid = self._once(
                ("like", wind, mesh, *self._weather.times[[0, -1]]), lambda: self._like(wind, mesh)
            )
            reason = "to cover the mesh" if mesh else "as the wind's own does not suit this format"
            notes.append(f"this regular grid was chosen {reason}; set grid for another")
        if kind.interpolation.smears and not (box or auto):
            grid = self._once(("halved", grid), partial(_halved, grid))
            notes.append("the spacing is half the wind's, as the model smears it over two cells")
        # A nest of our own will follow a storm more closely than a box around a moving one.
        moving_too = not (auto and self._weather.storms)
        nests = self._nests(grid, moving_too) if kind.keeps_nests else ()
        if not (kind.for_model or auto):
            self._note_if_coarse(grid)
        return OutputTarget(grid, mesh, nests, notes=() if auto else tuple(notes))

    def _spiderweb(self, output: Output, mesh: Mesh | None) -> OutputTarget:
        """Its box or mesh says only where the model lies, so no step in space is used."""
        weather, name = self._weather, f"{output.format} output {output.path.name}"
        projection = projection_of(output.crs)
        grid, web, notices = choose_spiderweb(weather, name, projection, output.box, mesh)
        self.notices += notices
        notes = [
            f"outside it SFINCS is calm, so any wind beyond {web.radius / 1000:.0f} km is lost"
        ]
        if (wind := weather.inputs.wind) and not holds_spiderweb(grid, web):
            notes.append(
                f"{wind.label} is read over {describe_extent(grid.lon, grid.lat)}, and holds its "
                "edge's values beyond, so the model must lie within that"
            )
        stride = 1
        if weather.inputs.wind is None and weather.config.time.step is None:
            # A spiderweb moves with the vortex, and so needs only half of its usual records.
            stride = 2 if weather.times.size % 2 and not weather.config.time.spin_up else 1
        return OutputTarget(grid, mesh, (web,), notes=tuple(notes), stride=stride)

    def _mesh(self, path: Path | Url, crs: str | None) -> Mesh:
        bathymetry = self._weather.inputs.bathymetry
        file = find_file(path, "mesh")
        if isinstance(bathymetry, Mesh) and bathymetry.path.samefile(file) and crs is None:
            return bathymetry
        return self._once((file.resolve(), crs), lambda: read_mesh(file, crs))

    def _own_grid(self, wind: Source) -> OutputTarget:
        if wind.moving and not np.isin(self._weather.times, wind.times).all():
            raise InputError(
                f"the grid of {wind.label} moves, so there is none between its times. "
                "Give this output a grid or a mesh, or leave out time.step."
            )
        first = wind.grid_at(self._weather.times[0])
        self._note_if_coarse(first)
        return OutputTarget(first, moving=wind.moving)

    def _like(self, wind: Source, mesh: Mesh | None) -> Grid:
        settings = self._weather.config.wind
        stay_inside = settings is not None and settings.outside == "error"
        if mesh and stay_inside:
            require_cover(wind, Target.of(mesh), GridsDuring(wind, self._weather.times).steps)
        return grid_like(GridsDuring(wind, self._weather.times), mesh, stay_inside=stay_inside)

    def _nests(self, outer: Grid, moving_too: bool) -> tuple[Grid, ...]:
        sources = [wind.source for wind in self._weather.inputs.winds[1:]]
        kept = tuple(source for source in sources if moving_too or not source.moving)
        nests = (GridsDuring(source, self._weather.times) for source in kept)
        grids = (nest_grid(nest, outer) for nest in nests)
        return self._once(
            ("nests", outer, kept, *self._weather.times[[0, -1]]),
            lambda: tuple(filter(None, grids)),
        )

    def _note_if_coarse(self, grid: Grid) -> None:
        """For a file that no model reads. A model's has its loss estimated instead."""
        winds = self._weather.inputs.winds
        blended = any(not vortex.only_pressure for vortex in self._weather.placed.vortices)
        if blended and grid.spacing > _VORTEX_SPACING * 1.01:
            self.notices.append(COARSE_FOR_VORTEX(step=grid.spacing))
        elif len(winds) > 1 and grid.spacing > 1.5 * winds[-1].source.grid().spacing:
            self.notices.append(COARSE_FOR_NEST(step=grid.spacing, nest=winds[-1].source.label))


def _box_around(mesh: Mesh | None, weather: Weather) -> Box:
    """For vortices alone: around the mesh or, with none, around their tracks."""
    if mesh:
        lon, lat, margin = mesh.lon, mesh.lat, _MESH_MARGIN
    else:
        hourly = np.timedelta64(1, "h")
        paths = [
            storm.motion(storm.times_within(weather.times, hourly))[:2] for storm in weather.storms
        ]
        (lon, lat), margin = np.hstack(paths), _TRACK_MARGIN
        lon = wrap_longitude(lon, lon[0] - 180)
    west, east = np.floor(lon.min() - margin), np.ceil(lon.max() + margin)
    turn = 360 * (east > 360) - 360 * (west < -360)
    return Box(
        west=west - turn,
        east=min(east, west + 360) - turn,
        south=max(np.floor(lat.min() - margin), -90),
        north=min(np.ceil(lat.max() + margin), 90),
        step=1,
    )


def _halved(grid: Grid) -> Grid:
    """A global grid stays one that the next column would close."""
    lon, lat = (np.linspace(axis[0], axis[-1], 2 * axis.size - 1) for axis in (grid.lon, grid.lat))
    return Grid(np.append(lon, 2 * lon[-1] - lon[-2]) if grid.periodic else lon, lat)


def _box_grid(box: Box) -> Grid:
    grid = regular_grid(
        Extent(box.west, box.west + box.width, box.south, box.north), float(box.step)
    )
    if min(grid.shape) < 2:
        raise InputError(f"grid.step, {box.step:g}, is wider than the grid. Make it shorter.")
    return grid
