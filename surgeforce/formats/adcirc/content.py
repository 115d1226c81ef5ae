"""What ADCIRC's formats hold, and the grids that they hold it on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from surgeforce.core.constants import ADCIRC_DRAG_LIMIT, BACKGROUND_PRESSURE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Layout, Mesh, MovingGrid, wrap_longitude
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import format_duration, format_time
from surgeforce.core.variables import REMEDIES
from surgeforce.drag.equivalent import ModelLaw, adcirc_law, equivalent_wind
from surgeforce.formats.adcirc.fort15 import Fort15, met_control
from surgeforce.formats.format import Fields, Request, Writer
from surgeforce.formats.keys import OutputKeys
from surgeforce.formats.records import Encoded, RecordFile
from surgeforce.formats.writing.fixed_width import Column
from surgeforce.formats.writing.grids import (
    FREE_FORMAT,
    ROUND_OFF,
    Span,
    StatedGrid,
    Widths,
    circles_globe,
    state_grid,
    unrolled,
    usual_west,
)
from surgeforce.formats.writing.models import NO_PRESSURE, PASCALS, WIND, checked

WATER_DENSITY = 1000.0

KINEMATIC_STRESS = Column("stress over water's density", "m²/s²", 13, 9, -1, 1)
MILLIBARS = Column("pressure", "mb", 10, 4, 0, 1200)
METRES_OF_WATER = Column("pressure", "m of water", 10, 6, 0, 12)


@dataclass(frozen=True)
class Content:
    """A vector and a pressure at each point, and what the fort.15 must say of them.

    Attributes:
        vector: Gives the eastward and northward parts, in the file's units.
        columns: How those two parts and the pressure are written.
    """

    request: Request
    needs: frozenset[str]
    vector: Callable[[Fields], Sequence[np.ndarray]]
    columns: tuple[Column, Column, Column]
    fort15: Fort15

    def writer(
        self,
        layouts: Sequence[Layout],
        files: Mapping[str, RecordFile],
        encode: Callable[[int, Sequence[Fields]], Mapping[str, Encoded]],
        fort15: Fort15,
        texts: Mapping[str, str] | None = None,
    ) -> Writer:
        texts, lines = {**(texts or {}), **fort15.texts()}, fort15.lines()
        return Writer(
            self.request, layouts, self.needs, files, encode, texts, lines, aids=fort15.aids()
        )

    def values(self, step: int, layout: Layout, fields: Fields) -> list[np.ndarray]:
        """What ``columns`` hold at one time on one layout."""
        metre = WATER_DENSITY * self.request.gravity
        unit = {PASCALS: 1.0, MILLIBARS: 100.0, METRES_OF_WATER: metre}[self.columns[2]]
        if "msl" in self.needs:
            pressure = fields["msl"] / unit
        else:
            pressure = np.full(layout.size, BACKGROUND_PRESSURE / unit, np.float32)
        return [
            *checked(self.request, step, layout, self.vector(fields), self.columns[0]),
            *checked(self.request, step, layout, [pressure], self.columns[2]),
        ]


def stress_content(request: Request, nws: int, pressure: Column) -> Content:
    """Stress, which ADCIRC applies as it is."""
    needs = _pressure_needs(request) | {"taux", "tauy"}
    land = "already applied" if request.output.attributes else "not applied"
    notes = [
        f"The forcing is stress under the drag law {request.drag}.",
        "ADCIRC applies no drag law or limit of its own, and allows no ice. "
        f"Land roughness and canopy are {land}, and ADCIRC will not apply them.",
        f"Do not couple with SWAN (NWS = {300 + nws}): it would take the stress for wind.",
    ]
    return Content(
        request,
        needs,
        lambda fields: (fields["taux"] / WATER_DENSITY, fields["tauy"] / WATER_DENSITY),
        (KINEMATIC_STRESS, KINEMATIC_STRESS, pressure),
        Fort15(request, nws, {"WTIMINC": request.seconds}, [], notes),
    )


def model_law(output: OutputKeys) -> ModelLaw:
    return adcirc_law(output.model_drag.max or ADCIRC_DRAG_LIMIT)


def wind_content(request: Request, nws: int, pressure: Column) -> Content:
    """Wind, to which ADCIRC applies its own law."""
    settings, equivalent = request.output.model_drag, request.output.wind == "equivalent"
    if settings.law not in (None, "garratt"):
        raise InputError(
            f"{request.name}: model_drag.law is {settings.law}, which is one of SWAN's. ADCIRC "
            "applies garratt, also for SWAN in a coupled run. Remove model_drag.law."
        )
    law = model_law(request.output)
    limit = law.limit

    def vector(fields: Fields) -> Sequence[np.ndarray]:
        if equivalent:
            return equivalent_wind(law, fields["taux"], fields["tauy"])
        return fields["u10"], fields["v10"]

    notes = [
        f"The forcing is stress-equivalent wind for the drag law {request.drag}. "
        f"It gives that stress only under Garratt's law limited to {limit}, as "
        "metControl sets here. ADCIRC's wind output will show it, not the real wind."
        if equivalent
        else "The forcing is the real wind. ADCIRC applies its own drag law, not ours.",
        "ADCIRC reads only the first metControl in a fort.15: merge this one with yours.",
    ]
    return Content(
        request,
        _pressure_needs(request) | ({"taux", "tauy"} if equivalent else {"u10", "v10"}),
        vector,
        (WIND, WIND, pressure),
        Fort15(request, nws, {"WTIMINC": request.seconds}, [met_control(limit)], notes),
    )


def _pressure_needs(request: Request) -> frozenset[str]:
    if "msl" not in request.available:
        request.notices.append(NO_PRESSURE(model="ADCIRC", remedy=REMEDIES["msl"]))
    return request.available & {"msl"}


def require_whole_minutes(request: Request) -> None:
    times = request.times
    if (odd := times[times != times.astype("datetime64[m]")]).size:
        raise InputError(
            f"{request.name}: with a step of {format_duration(request.seconds)}, a record falls at "
            f"{format_time(odd[0])}, but the format states times in whole minutes. Change "
            "time.step or time.start, or write adcirc-nws5."
        )


SPLIT_NEST = NoticeKind(
    "{output}: a nest lies across the jump in the mesh's longitudes, so ADCIRC gives {nodes:,} of "
    "the nodes in it the coarser grid. adcirc-nws5 would not."
)
NODE_ON_POLE = NoticeKind(
    "{output}: {mesh} has a node on a pole, which is the grid's edge. ADCIRC may leave that node "
    "calm. adcirc-nws5 has no such gap."
)


def state_grids(
    request: Request, widths: Widths = FREE_FORMAT, clearance: float = ROUND_OFF
) -> list[StatedGrid]:
    """The main grid, which holds every node, and then the nests, in the mesh's longitudes.

    Args:
        widths: The room that the header has for its numbers.
        clearance: How far inside the grid a node must be, in degrees.
    """

    def state(grid: Grid, centre: float, cover: tuple[Span, Span] | None = None) -> StatedGrid:
        stated = state_grid(grid, widths, centre, cover)
        if stated.layout is not grid:
            request.notes.append(
                f"The header cannot state the {grid.describe()} exactly, so the wind is sampled "
                f"onto one that it can: {stated.describe()}."
            )
        return stated

    grid, mesh = cast(Grid, request.layout), request.mesh
    if mesh:
        lon, lat = (
            (float(axis.min()) - clearance, float(axis.max()) + clearance)
            for axis in mesh.coordinates()
        )
        centre = (lon[0] + lon[1]) / 2
        if circles_globe(grid) and not state_grid(grid, widths, centre).lon.holds(lon):
            grid = unrolled(grid, lon)
        # No grid reaches past a pole.
        main = state(grid, centre, (lon, (max(lat[0], -90), min(lat[1], 90))))
        _check_cover(request, main, mesh, clearance)
    else:
        if circles_globe(grid):
            main = state(unrolled(grid, (-180 - clearance, 180 + clearance)), 0)
        else:
            main = state(grid, usual_west(grid) + (grid.lon[-1] - grid.lon[0]) / 2)
        request.notes.append(
            f"Longitudes run from {main.lon.start:g} to {main.lon.end:g}. The mesh must use "
            "the same convention and lie inside the grid. Set `mesh` to ensure this."
        )
    nests = [state(nest, (main.lon.start + main.lon.end) / 2) for nest in request.nests]
    for nest in nests:
        if mesh and (missed := _nodes_past_jump(nest, mesh)):
            request.notices.append(SPLIT_NEST(output=request.name, nodes=missed))
    return [main, *nests]


def _nodes_past_jump(nest: StatedGrid, mesh: Mesh) -> int:
    shifts = nest.layout.shifts if isinstance(nest.layout, MovingGrid) else np.zeros((1, 2))
    west, south = shifts.min(axis=0) + np.array([nest.lon.start, nest.lat.start])
    east, north = shifts.max(axis=0) + np.array([nest.lon.end, nest.lat.end])
    turned = wrap_longitude(mesh.lon, west)
    within = (turned < east) & (mesh.lat > south) & (mesh.lat < north)
    return int(np.count_nonzero(within & (np.abs(turned - mesh.lon) > 1)))


def _check_cover(request: Request, grid: StatedGrid, mesh: Mesh, clearance: float) -> None:
    inside = np.minimum(
        np.minimum(mesh.lon - grid.lon.start, grid.lon.end - mesh.lon),
        np.minimum(mesh.lat - grid.lat.start, grid.lat.end - mesh.lat),
    )
    missed = np.flatnonzero(inside < clearance)
    if not missed.size:
        return
    if np.all((np.abs(mesh.lat[missed]) == 90) & (inside[missed] > -ROUND_OFF)):
        request.notices.append(NODE_ON_POLE(output=request.name, mesh=mesh.path.name))
        return
    if np.ptp(mesh.lon) > 180 and not circles_globe(grid.layout):
        remedy = (
            "ADCIRC does not wrap longitudes, so a mesh whose longitudes jump by 360° needs a "
            "`grid` round the whole globe"
        )
    else:
        remedy = "Give this output a `grid` that reaches past the mesh on every side"
    node = missed[0]
    raise InputError(
        f"{request.name}: the grid (lon {grid.lon.start:.10g} to {grid.lon.end:.10g}, lat "
        f"{grid.lat.start:.10g} to {grid.lat.end:.10g}) does not cover {mesh.path}. "
        f"{missed.size:,} of its nodes lie outside{' or on the edge' if clearance > 0 else ''}, "
        f"such as node {mesh.node_numbers[node]} at ({mesh.lon[node]:.10g}, "
        f"{mesh.lat[node]:.10g}), and ADCIRC would force them wrongly with no message. "
        f"{remedy}, or write adcirc-nws2 or adcirc-nws5."
    )
