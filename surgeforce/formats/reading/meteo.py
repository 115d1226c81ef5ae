"""What the readers of ROMS, SCHISM, SFINCS and D-Flow FM share. None of it is the writers' code."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from surgeforce.core.humidity import specific_humidity
from surgeforce.core.layouts import Mesh
from surgeforce.core.projection import MapGrid
from surgeforce.core.times import SECOND
from surgeforce.formats.expect import (
    AIR,
    PRESSURE,
    STRESS,
    WIND,
    Fields,
    OutputError,
    expect,
    expect_places,
    expect_times,
    of_wind,
)
from surgeforce.formats.format import Reader, Writer

# From the wind speed, a model's air density times its Cd.
DragFactor = Callable[[np.ndarray], np.ndarray]


def read_model_settings(writer: Writer, name: str, meant: Mapping[str, object]) -> dict[str, str]:
    """The ``key = value`` lines of a file, of which some must be as ``meant``. The first wins."""
    text = re.sub(r"[!#].*", "", (writer.folder / name).read_text(encoding="latin-1"))
    settings = dict(reversed(re.findall(r"(?m)^ *(\w+) *==? *(.*?) *$", text)))
    for key, value in meant.items():
        expect(name, key, settings.get(key), str(value))
    return settings


def expect_padded_times(
    where: str, found: np.ndarray, writer: Writer, before: int, after: int
) -> None:
    meant, step = list(writer.request.times), writer.request.seconds * SECOND
    for _ in range(before):
        meant.insert(0, meant[0] - step)
    for _ in range(after):
        meant.append(meant[-1] + step)
    expect_times(where, found, np.array(meant))


def seconds_since(where: str, variable: Any) -> np.ndarray:
    """The dates of a NetCDF time that must be in seconds, in UTC."""
    origin = re.fullmatch(r"seconds since (\S+) (\S+)(?: \+00:00)?", variable.units)
    if origin is None:
        raise OutputError(
            f"{where}: {variable.name} is in {variable.units}, but should be in seconds"
        )
    return np.datetime64("T".join(origin.groups()), "s") + np.rint(variable[:]).astype("m8[s]")


def expect_plain(where: str, variable: Any, dims: tuple[str, ...]) -> None:
    """Each model misreads or ignores some of these attributes."""
    expect(where, f"{variable.name}'s layout", variable.dimensions, dims)
    for name in ("_FillValue", "missing_value", "scale_factor", "add_offset"):
        expect(where, f"{variable.name}'s {name}", getattr(variable, name, None), None)


def expect_axes(where: str, x: np.ndarray, y: np.ndarray, writer: Writer) -> np.ndarray | None:
    """A grid's places, and that it holds any mesh. For a map, gives where its x axis points."""
    (layout,), mesh = writer.layouts, writer.request.mesh
    if not isinstance(layout, MapGrid):
        expect_places(where, x, y, layout)
        if isinstance(mesh, Mesh) and (abs(mesh.lon.clip(x.min(), x.max()) - mesh.lon) > 1).any():
            raise OutputError(
                f"{where}: its longitudes are not in the convention of {mesh.path.name}"
            )
        return None
    lon, lat, x_axis = places_on_map(layout.projection.crs, *np.broadcast_arrays(x, y))
    expect_places(where, lon, lat, layout)
    return x_axis.ravel()


def places_on_map(crs: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """Longitudes, latitudes, and where the map's x axis points there, as east + i north."""
    import pyproj

    to_map = map_transformer(crs)
    lon, lat = to_map.transform(x, y, direction="INVERSE")
    ahead = pyproj.Geod(ellps="WGS84").fwd(lon, lat, 0 * lon, 0 * lon + 10)[:2]
    dx, dy = np.subtract(to_map.transform(*ahead), to_map.transform(lon, lat))
    return lon, lat, (dy + 1j * dx) / np.hypot(dx, dy)


@lru_cache(maxsize=4)
def map_transformer(crs: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(4326, crs, always_xy=True)


def meteo_reader(
    writer: Writer,
    record: Callable[[int], Sequence[np.ndarray]],
    spares: tuple[int, int],
    drag: DragFactor | None = None,
    x_axis: np.ndarray | None = None,
    air: Sequence[str] = (),
) -> Reader:
    """A reader of files that hold a vector and a pressure in Pa.

    Args:
        record: Gives the three fields at a position in the files, spare records included, and
            then those of ``air`` in SI.
        spares: How many records stand before the run, and after it.
        drag: If the vector is wind, gives air density times Cd at its speed, where that is known.
        x_axis: Where the vector's first part points, as east + i north, if not east.
        air: Which of ``t2m`` and ``q2m`` the files pass on.
    """

    def read(step: int) -> list[Fields]:
        values = read_record(writer, record, spares, step)
        x, y, pressure, *others = (np.ravel(field).astype(float) for field in values)
        vector = (x + 1j * y) * (1 if x_axis is None else x_axis)
        return [{**model_forcing(vector, pressure, drag), **dict(zip(air, others, strict=True))}]

    vector = of_wind(writer.request.output.wind, STRESS)
    if writer.request.original and drag is None:
        vector = [WIND]
    return Reader(read, [*vector, PRESSURE, *(AIR[name] for name in air)])


def read_record(
    writer: Writer,
    record: Callable[[int], Sequence[np.ndarray]],
    spares: tuple[int, int],
    step: int,
) -> Sequence[np.ndarray]:
    """One of the run's records. The spare ones beyond the first or the last must repeat it."""
    (before, after), count = spares, writer.request.times.size
    held = {0: range(before), count - 1: range(before + count, before + count + after)}
    values = record(before + step)
    for spare in held.get(step, ()):
        pairs = zip(record(spare), values, strict=True)
        if not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            raise OutputError(f"spare record {spare + 1} should repeat record {before + step + 1}")
    return values


def model_forcing(vector: np.ndarray, pressure: np.ndarray, drag: DragFactor | None) -> Fields:
    """From a file's vector, as east + i north. With no ``drag`` it stands for the stress too."""
    stress = vector * drag(abs(vector)) * abs(vector) if drag else vector
    return {
        "u10": vector.real,
        "v10": vector.imag,
        "taux": stress.real,
        "tauy": stress.imag,
        "msl": pressure,
    }


def bulk_air(stored: Sequence[np.ndarray], pressure: np.ndarray) -> list[np.ndarray]:
    """K and kg/kg, from whichever a file has of °C and relative humidity in percent."""
    if not stored:
        return []
    kelvin = stored[0] + 273.15
    return [kelvin, *(specific_humidity(kelvin, pressure, percent / 100) for percent in stored[1:])]
