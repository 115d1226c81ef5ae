"""The registry of track formats, and which one a file is in."""

from contextlib import closing
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.netcdf import is_netcdf, is_netcdf_file
from surgeforce.io.tables.lines import MAX_LINE_LENGTH, shown
from surgeforce.io.text import byte_blocks, read_start
from surgeforce.readers.tracks import (
    atcf,
    bufr,
    cma,
    csv,
    hurdat2,
    ibtracs,
    jma,
    netcdf,
    storm_dataset,
    tcrm,
    tcvitals,
)
from surgeforce.readers.tracks.records import TrackFormat

# The first that recognises a file takes it, so the most general come last.
TEXT_FORMATS = (
    TrackFormat("ATCF", atcf.recognises, atcf.open_archive),
    TrackFormat("HURDAT2", hurdat2.recognises, hurdat2.HURDAT2.open_archive),
    TrackFormat("JMA", jma.recognises, jma.JMA.open_archive),
    TrackFormat("CMA", cma.recognises, cma.CMA.open_archive),
    TrackFormat("TCVitals", tcvitals.recognises, tcvitals.open_archive),
    TrackFormat("IBTrACS CSV", ibtracs.is_ibtracs_csv, ibtracs.open_csv_archive, ("agency",)),
    TrackFormat(
        "STORM", storm_dataset.recognises, storm_dataset.open_archive, ("start",), synthetic=True
    ),
    TrackFormat("CSV", csv.recognises, csv.open_archive, ("units", "columns")),
)
NETCDF_FORMATS = (
    TrackFormat("CLIMADA", netcdf.is_climada, netcdf.open_archive, ("units", "columns")),
    TrackFormat(
        "IBTrACS NetCDF", ibtracs.is_ibtracs_netcdf, ibtracs.open_netcdf_archive, ("agency",)
    ),
    TrackFormat("TCRM", tcrm.recognises, tcrm.open_archive, ("units",), synthetic=True),
    TrackFormat("NetCDF", netcdf.recognises, netcdf.open_archive, ("units", "columns")),
)
BUFR = TrackFormat("BUFR", bufr.recognises, bufr.open_archive)


def detect_format(path: Path, has_columns: bool = False) -> TrackFormat:
    """A file's format, by its content. With ``track.columns``, an unknown one is a user's own."""
    with closing(byte_blocks(path, limit=None, what="track", size=128)) as blocks:
        start = next(blocks, b"")
    if BUFR.recognises(start):
        return BUFR
    if is_netcdf(start) or is_netcdf_file(path):
        with netcdf.open_track_file(path) as file:
            found = next((known for known in NETCDF_FORMATS if known.recognises(file)), None)
        if found or has_columns:
            return found or NETCDF_FORMATS[-1]
        raise InputError(
            f"{path} is NetCDF, but not a track: it is not from IBTrACS, CLIMADA or TCRM, and has "
            "no time, lat and lon along one dimension. Check track.path, or name those variables "
            "in track.columns."
        )
    lines = read_start(path, what="track")
    lines = [line[:MAX_LINE_LENGTH] for line in lines if line.strip(' \t,;"')][:200]
    found = next((known for known in TEXT_FORMATS if known.recognises(lines)), None)
    if found or has_columns:
        return found or TEXT_FORMATS[-1]
    names = ", ".join(known.name for known in (*TEXT_FORMATS, BUFR))
    raise InputError(
        f"{path} is not in a track format that we read ({names}, or NetCDF). It begins "
        f"{shown(lines[0] if lines else '')}. A table needs a header row with time, lat and lon. "
        "If its headings are others, or it has none, say which column is which in track.columns, "
        "as {time: WHEN, lat: Y, lon: X} or {time: 1, lat: 2, lon: 3}."
    )
