"""SFINCS's spiderweb: wind and pressure on rings around a storm's eye, in one text file."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from surgeforce.core.constants import BACKGROUND_PRESSURE
from surgeforce.core.layouts import Grid, Mesh, wrap_longitude
from surgeforce.core.projection import along_axes
from surgeforce.core.spiderweb import Spiderweb
from surgeforce.core.times import format_period
from surgeforce.formats import sfincs
from surgeforce.formats.expect import PRESSURE, STRESS, OutputError, expect, expect_places, of_wind
from surgeforce.formats.format import Fields, Format, Reader, Request, Writer
from surgeforce.formats.reading.fortran_text import TextRecords
from surgeforce.formats.reading.meteo import (
    expect_padded_times,
    map_transformer,
    model_forcing,
    places_on_map,
    read_record,
)
from surgeforce.formats.records import Encoded, WithSpares
from surgeforce.formats.writing.fixed_width import Column
from surgeforce.formats.writing.models import Meteo, checked, padded_times

_FILE = "sfincs.spw"
# In Pa: SFINCS's default for gapres, from which it subtracts the drop.
_FAR_PRESSURE = 101_200
_PRESSURE = Column("pressure", "Pa", 8, 1, 0, 111_000)
# Speed, direction and drop have no more digits than `check` demands, to keep the file small.
_STYLES = " %6.3f", " %6.2f", " %7.1f"
# SFINCS reads 12 characters after each sign of equality.
_EYE = "x_spw_eye = {:<11.{decimals}f}\ny_spw_eye = {:<11.{decimals}f}\npdrop_spw_eye = {:<11.1f}\n"
# In seconds. SFINCS interpolates the stress between its looks, which smears a moving eyewall.
_LONGEST_DTWND = 120


def _dtwnd(layouts: Sequence[Grid | Mesh], seconds: int) -> int:
    return math.gcd(seconds, _LONGEST_DTWND)


def _writer(request: Request) -> Writer:
    web = cast(Spiderweb, request.nests[0])
    meteo, zone = Meteo(request, "SFINCS", web, sfincs.LAW), _utm_zone(web)
    time_lines = sfincs.time_lines_for(padded_times(request, *sfincs.SPARES))
    style = "".join((part * web.spokes + "\n") * web.rings for part in _STYLES)
    if request.output.crs is None:
        request.notices.append(sfincs.NO_CRS(output=request.name))

    def text_of(time: np.datetime64, values: np.ndarray) -> np.ndarray:
        eye, decimals = web.eye(time), 5
        if zone:
            eye[0] = wrap_longitude(eye[0])
        elif web.projection:
            eye, decimals = np.array(web.projection.from_degrees(*eye)), 1
        heading = _EYE.format(*eye, values[2, : web.spokes].mean(), decimals=decimals)
        return np.frombuffer((heading + style % tuple(values.ravel().tolist())).encode(), np.uint8)

    calm = np.zeros((3, web.size))
    calm[2] = _FAR_PRESSURE - BACKGROUND_PRESSURE

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        time = request.times[max(step, request.calm_records)]
        if step < request.calm_records:
            return {_FILE: [text_of(time, calm)]}
        points = web.at(time)
        u, v, pressure = meteo.values(step, fields[1], points)
        speed = sfincs.checked_speed(request, step, points, u, v)
        checked(request, step, points, [pressure], _PRESSURE)
        if web.projection:
            angle = web.projection.angle(points.lon, points.lat).ravel()
            u, v = along_axes(u, v, np.cos(angle), np.sin(angle))
        comes_from = np.degrees(np.arctan2(-u, -v)) % 360
        return {_FILE: [text_of(time, np.array([speed, comes_from, _FAR_PRESSURE - pressure]))]}

    record_bytes = len(time_lines[0]) + text_of(request.times[0], calm).size
    text = sfincs.TimedText(len(time_lines), record_bytes, _header(web), time_lines)
    files = {_FILE: WithSpares(text, request.times.size, *sfincs.SPARES)}
    lines = _lines(request, web, zone)
    texts = {sfincs.LINES: "\n".join(lines) + "\n"}
    return Writer(request, [request.layout, web], meteo.needs, files, encode, texts, lines)


def _utm_zone(web: Spiderweb) -> str | None:
    """The zone, if SFINCS itself can put the eye on the map. It goes by the eye's hemisphere."""
    code = web.projection.definition.to_epsg() if web.projection else None
    if code is None or code // 100 not in (326, 327) or code % 100 > 60:
        return None
    north = code // 100 == 326
    latitudes = web.shifts[:, 1] if north else -web.shifts[:, 1]
    return f"{code % 100:02}{'N' if north else 'S'}" if latitudes.min() > 0 else None


def _header(web: Spiderweb) -> bytes:
    keys = {
        "FileVersion": "1.03",
        "filetype": "meteo_on_spiderweb_grid",
        "NODATA_value": -999,
        "n_cols": web.spokes,
        "n_rows": web.rings,
        "spw_radius": f"{web.radius:.1f}",
        "spw_rad_unit": "m",
        "n_quantity": 3,
        "quantity1": "wind_speed",
        "quantity2": "wind_from_direction",
        "quantity3": "p_drop",
        "unit1": "m s-1",
        "unit2": "degree",
        "unit3": "Pa",
    }
    return "".join(f"{key} = {value}\n" for key, value in keys.items()).encode()


def _lines(request: Request, web: Spiderweb, zone: str | None) -> list[str]:
    coordinates = request.output.crs
    if web.projection is None:
        coordinates = (
            f"degrees, in the convention in which the eye starts at {web.shifts[0, 0]:.1f}"
        )
    notes = [
        f"The model must be in {coordinates}.",
        f"The run must lie within {format_period(request.times)} UTC, with tref near it. Before "
        "and after, the storm stands and fades, with no message.",
        f"Farther than {web.radius / 1000:.0f} km from the eye, SFINCS is calm, with a pressure of "
        "gapres. The drop in the file is from that gapres, so keep it.",
    ]
    dtwnd, rivals = _dtwnd([web], request.seconds), "amufile, amvfile, ampfile"
    return [
        f"spwfile = {_FILE}",
        # This is the default. The user's own zone would otherwise project the eye twice.
        f"utmzone = {zone or 'nil'}",
        "spwmergefrac = 1",
        f"gapres = {_FAR_PRESSURE}",
        *sfincs.shared_lines(request, dtwnd, web.projection is not None, rivals, notes),
    ]


# From here on is SFINCS's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    request, web = writer.request, cast(Spiderweb, writer.layouts[1])
    meant = {"spwmergefrac": 1, "crsgeo": int(web.projection is None)}
    settings, drag = sfincs.read_settings(writer, meant)
    if not 0 < float(settings["dtwnd"]) <= 120:
        raise OutputError(f"{sfincs.LINES}: dtwnd is {settings['dtwnd']}, but must be at most 120")
    path = writer.folder / settings["spwfile"]
    header_lines, keys = sfincs.read_keywords(path)
    expect(path.name, "n_quantity", keys.get("n_quantity"), "3")
    rows, columns = int(keys["n_rows"]), int(keys["n_cols"])
    expect(path.name, "the shape of the spiderweb", (rows, columns), web.shape)
    records = TextRecords(path, request.times.size + 2, 4 + 3 * rows, header_lines)
    expect_padded_times(path.name, sfincs.read_times(path), writer, 1, 1)
    radii = float(keys["spw_radius"]) * np.arange(1, rows + 1)[:, None] / rows
    offsets = radii * 1j * np.exp(-2j * np.pi * np.arange(columns) / columns)

    def record(index: int) -> list[np.ndarray]:
        with records.at(index) as text:
            text.line()
            eye = [float(text.line().partition("=")[2][:12]) for _ in range(3)]
            return [np.array(eye), *(text.rows(rows, columns).T.ravel() for _ in range(3))]

    def read(step: int) -> list[Fields]:
        eye, speed, comes_from, drop = read_record(writer, record, (1, 1), step)
        pressure = float(settings.get("gapres", 101_200)) - drop
        if step < request.calm_records:
            if speed.any() or (pressure != 101_300).any():
                raise OutputError(f"{path.name}: record {step + 2} should be calm")
            return [{}, {}]
        lon, lat, x_axis = _places(web, settings.get("utmzone", "nil"), eye, offsets)
        expect_places(path.name, lon, lat, web.at(request.times[step]))
        if web.projection is None and abs(eye[0] - web.eye(request.times[step])[0]) > 1:
            raise OutputError(f"{path.name}: the eye is in another convention of longitude")
        wind = speed * np.exp(1j * np.radians(270 - comes_from)) * np.ravel(x_axis)
        return [{}, model_forcing(wind, pressure, drag)]

    return Reader(read, [*of_wind(request.output.wind, STRESS), PRESSURE])


def _places(
    web: Spiderweb, zone: str, eye: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Where SFINCS puts the points, and where its x axis points there. Offsets are x + i y."""
    x, y = eye[:2]
    if zone != "nil":
        number = int(re.split(r"\D", zone)[0])
        x, y = map_transformer(f"EPSG:{(32600 if y >= 0 else 32700) + number}").transform(x, y)
    if web.projection:
        return places_on_map(web.projection.crs, x + offsets.real, y + offsets.imag)
    degrees = offsets / 111_111
    return x + degrees.real / np.cos(np.radians(y)), (y + degrees.imag).clip(-90, 90), np.ones(1)


SPIDERWEB = Format(
    "sfincs-spw",
    {"grid", "crs"},
    {"mesh", "template", "wind"},
    _writer,
    _reader,
    spiderweb=True,
    interpolation=replace(sfincs.INTERPOLATION, sampling=_dtwnd),
    lead_in="ends",
)
