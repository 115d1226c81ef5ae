"""NWS=13: Oceanweather NetCDF, with a group for each grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.layouts import Grid, Mesh, MovingGrid
from surgeforce.formats.adcirc.content import (
    MILLIBARS,
    model_law,
    require_whole_minutes,
    state_grids,
    wind_content,
)
from surgeforce.formats.adcirc.reading import LINES, adcirc_tolerances, expect_cover, read_settings
from surgeforce.formats.cf import CF_ATTRIBUTES
from surgeforce.formats.expect import expect, expect_places, expect_times
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.records import Encoded, NetcdfFile
from surgeforce.formats.writing.grids import StatedGrid
from surgeforce.io.netcdf import open_netcdf

_FILE = "fort.22.nc"
_UNITS = {"U10": "m s-1", "V10": "m s-1", "PSFC": "mb"}
_NOTHING = np.empty(0, np.float32)
_LONGEST_WTIMINC = 300
# How many of its cells a moving nest may travel in one WTIMINC.
_MOST_CELLS = 2.5


def _writer(request: Request) -> Writer:
    content, grids = wind_content(request, 13, MILLIBARS), state_grids(request)
    require_whole_minutes(request)
    layouts = [grid.layout for grid in grids]
    groups = {f"Nest{rank}" if rank else "Main": grid for rank, grid in enumerate(grids)}
    equivalent = request.output.wind == "equivalent"
    wind_name = f"stress-equivalent wind for {request.drag}" if equivalent else "wind at 10 m"
    spans = [_span(layout, request.times) for layout in layouts]
    file = _GroupsFile(
        partial(_define, groups, request.times, wind_name),
        [f"{group}/{name}" for group in groups for name in _UNITS],
        sum(
            (2 * 8 + 4 * len(_UNITS) * len(span)) * layout.size
            for layout, span in zip(layouts, spans, strict=True)
        ),
        [span for span in spans for _ in _UNITS],
    )

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        record: list[np.ndarray] = []
        for layout, span, on_grid in zip(layouts, spans, fields, strict=True):
            here = layout.at(request.times[step]) if isinstance(layout, MovingGrid) else layout
            record += (
                content.values(step, here, on_grid) if step in span else [_NOTHING] * len(_UNITS)
            )
        return {_FILE: record}

    start = f"{request.start.item():%Y%m%d.%H%M%S}"
    fort15 = content.fort15.adding(
        "WTIMINC is how often ADCIRC samples the file, and need not be the file's step. "
        "Keep it short: the wind drops to calm one WTIMINC after any start.",
        hot_start="On a hot start, set NWS13ColdStartString to the time of the run's cold start.",
        met_line={"WTIMINC": _wtiminc(layouts, request.seconds)},
        namelists=[*content.fort15.namelists, f"&owiWindNetcdf NWS13ColdStartString='{start}' /"],
    )
    return content.writer(layouts, {_FILE: file}, encode, fort15)


def _span(grid: Grid, times: np.ndarray) -> range:
    """The records at which a grid exists."""
    if not isinstance(grid, MovingGrid):
        return range(times.size)
    first = int(np.searchsorted(times, grid.times[0]))
    return range(first, first + grid.times.size)


def _wtiminc(layouts: Sequence[Grid | Mesh], seconds: int) -> int:
    """A short interval that lands on every record. Within it, ADCIRC does not move the nests."""
    longest = float(_LONGEST_WTIMINC)
    for nest in (layout for layout in layouts if isinstance(layout, MovingGrid)):
        cells = np.median(np.hypot(*np.diff(nest.shifts, axis=0).T)) / nest.spacing
        longest = min(longest, _MOST_CELLS * seconds / max(cells, 1e-6))
    spans = range(int(longest) // 60 * 60, 0, -60)
    return next((span for span in spans if seconds % span == 0), min(seconds, 60))


def _weights(across: np.ndarray, up: np.ndarray) -> list[np.ndarray]:
    """They are not bilinear: they draw a node halfway to the centre of its cell."""
    return [
        weight / 4 for weight in (2 - across - up, 1 + across - up, 1 - across + up, across + up)
    ]


@dataclass(frozen=True)
class _GroupsFile(NetcdfFile):
    """Each variable has its own span of the records."""

    spans: Sequence[range]

    def placed(self, step: int, record: Encoded) -> Iterable[tuple[str, int, np.ndarray]]:
        parts = zip(self.variables, self.spans, record, strict=True)
        return [(name, span.index(step), values) for name, span, values in parts if step in span]

    def get(self, path: Path, step: int) -> Encoded:
        with open_netcdf(path) as dataset:
            pairs = zip(self.variables, self.spans, strict=True)
            return [dataset[name][span.index(step)] for name, span in pairs if step in span]


def _define(groups: dict[str, StatedGrid], times: np.ndarray, wind_name: str, dataset: Any) -> None:
    dataset.setncatts({**CF_ATTRIBUTES, "title": f"ADCIRC NWS=13 forcing: {wind_name}"})
    dataset.setncatts(
        {"group_order": " ".join(groups), "conventions": "OWI-NWS13", "source": "surgeforce"}
    )
    for rank, (name, grid) in enumerate(groups.items(), 1):
        group, span = dataset.createGroup(name), _span(grid.layout, times)
        group.rank = np.int32(rank)
        sizes = {"time": len(span), "yi": grid.lat.count, "xi": grid.lon.count}
        for dimension, size in sizes.items():
            group.createDimension(dimension, size)

        time = group.createVariable("time", "i4", ("time",))
        time.units = f"minutes since {np.datetime64(times[0], 's')}"
        time.calendar = "proleptic_gregorian"
        time[:] = (times[span] - times[0]) // np.timedelta64(1, "m")
        _define_places(group, grid)

        long_names = f"eastward {wind_name}", f"northward {wind_name}", "sea-level pressure"
        for (field, units), long_name in zip(_UNITS.items(), long_names, strict=True):
            variable = group.createVariable(field, "f4", tuple(sizes), contiguous=True)
            variable.setncatts({"units": units, "long_name": long_name, "coordinates": "lat lon"})


def _define_places(group: Any, grid: StatedGrid) -> None:
    places = np.meshgrid(grid.lon.points, grid.lat.points)
    for way, (axis, units) in enumerate((("lon", "degrees_east"), ("lat", "degrees_north"))):
        if isinstance(grid.layout, MovingGrid):
            # They repeat along one axis, and so pack to almost nothing.
            packing = {"zlib": True, "complevel": 4, "chunksizes": (1, *grid.layout.shape)}
            variable = group.createVariable(axis, "f8", ("time", "yi", "xi"), **packing)
            for record, shift in enumerate(grid.layout.shifts[:, way]):
                variable[record] = places[way] + shift
        else:
            variable = group.createVariable(axis, "f8", ("yi", "xi"))
            variable[:] = places[way]
        variable.units = units


# From here on is ADCIRC's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    settings = read_settings(writer, 13)
    expect(LINES, "rhoAir, which NWS=13 fixes,", settings.names.get("rhoair", "1.293"), "1.293")
    times, path = writer.request.times, writer.folder / _FILE
    start = settings.names.get("nws13coldstartstring")
    expect(LINES, "NWS13ColdStartString", start, f"{writer.request.start.item():%Y%m%d.%H%M%S}")
    moving = [layout if isinstance(layout, MovingGrid) else None for layout in writer.layouts]
    with open_netcdf(path) as file:
        groups = file.group_order.split()
        expect(_FILE, "the number of groups", len(groups), len(writer.layouts))
        for name, layout, nest in zip(groups, writer.layouts, moving, strict=True):
            group, where = file[name], f"{_FILE}, group {name}"
            origin = datetime.strptime(group["time"].units, "minutes since %Y-%m-%dT%H:%M:%S")
            minutes = group["time"][:].astype("timedelta64[m]")
            expect_times(where, np.datetime64(origin, "s") + minutes, nest.times if nest else times)
            if not nest:
                expect_places(where, group["lon"][:], group["lat"][:], layout)
            for field in ("U10", "V10", "PSFC"):
                expect(where, f"{field}'s layout", group[field].dimensions, ("time", "yi", "xi"))
        main_lon = file[groups[0]]["lon"][0]
        expect_cover(_FILE, main_lon, writer)

    def read_group(file: Any, name: str, nest: MovingGrid | None, step: int) -> list[np.ndarray]:
        group, record = file[name], nest.record_at(times[step]) if nest else step
        if record is None:
            return [np.empty(0)] * 3
        if nest:
            where, lon = f"{_FILE}, group {name}, record {record + 1}", group["lon"][record]
            expect_places(where, lon, group["lat"][record], nest.at(times[step]))
            # ADCIRC does not wrap longitudes, and a nest a turn away would force no node.
            turns = (lon.mean() - nest.shifts[record, 0] - main_lon.mean()) / 360
            expect(where, "the number of turns from the main grid", round(turns), 0)
        return [_unpacked(group[field], record) for field in ("U10", "V10", "PSFC")]

    def read(step: int) -> list[Fields]:
        # The library's lock cannot be held while the run reads its own inputs.
        with open_netcdf(path) as file:
            records = [read_group(file, *pair, step) for pair in zip(groups, moving, strict=True)]
        return [settings.forcing(u, v, 100 * mb) for u, v, mb in records]

    return Reader(read, adcirc_tolerances(writer))


def _unpacked(variable: Any, step: int) -> np.ndarray:
    attributes, values = variable.__dict__, variable[step].astype(float).ravel()
    values[values == attributes.get("_FillValue", np.nan)] = np.nan
    return values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)


NWS13 = Format(
    "adcirc-nws13",
    {"grid"},
    {"mesh", "wind", "model_drag", "template"},
    _writer,
    _reader,
    keeps_nests=True,
    moves_nests=True,
    interpolation=Interpolation(model_law, _weights, speed_in_space=True, sampling=_wtiminc),
    lead_in="none",
)
