"""Synthetic tracks of Geoscience Australia's TCRM: a group and a compound variable for each."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.netcdf import unpacked
from surgeforce.readers.tracks.dataset import dataset_track
from surgeforce.readers.tracks.netcdf import cf_times, open_track_file
from surgeforce.readers.tracks.records import Archive, ListedStorm, RawTrack, TrackFile
from surgeforce.readers.tracks.rules import MAX_FIXES

# "Speed" is the storm's forward speed. Only tracks made from observed ones have "WindSpeed".
_FIELDS = {
    "Latitude": "lat",
    "Longitude": "lon",
    "CentralPressure": "pmin",
    "EnvPressure": "pouter",
    "rMax": "rmw",
    "WindSpeed": "vmax",
}


def recognises(file: Any) -> bool:
    groups = file.groups["tracks"].groups.values() if "tracks" in file.groups else ()
    return any("track" in group.variables for group in groups)


def open_archive(source: TrackFile) -> Archive:
    group_of = {}
    with open_track_file(source.path) as file:
        for name, group in file["tracks"].groups.items():
            if times := _times(group, f"{source.path}, {name}"):
                # Every file names its groups alike, but the track's id has the simulated year.
                numbers = re.findall(r"\d+", str(getattr(group["track"], "trackId", "")))
                storm_id = "-".join(numbers) or f"{source.path.stem}-{name}"
                span = min(times), max(times)
                group_of[ListedStorm(storm_id, storm_id, span, frozenset({name}))] = name

    def read(chosen: list[ListedStorm]) -> list[RawTrack]:
        with open_track_file(source.path) as file:
            return [_track(source, file["tracks"][group_of[storm]]) for storm in chosen]

    return Archive(list(group_of), read)


def _times(group: Any, where: str) -> list:
    time, track = group.variables.get("time"), group.variables.get("track")
    if time is None or track is None or time.ndim != 1 or time.shape != track.shape:
        raise InputError(f"{where} lacks TCRM's variables time and track, of one length.")
    if time.size > MAX_FIXES:
        raise InputError(f"{where} has {time.size:,} fixes, and the limit is {MAX_FIXES:,}.")
    return cf_times(unpacked(time), time, where)


def _track(source: TrackFile, group: Any) -> RawTrack:
    import xarray as xr

    where, rows = f"{source.path}, {group.name}", np.asarray(group["track"][:])
    # The pressure's unit is left to its size, since TCRM labels it hPa whatever it holds.
    units = {"rmw": {"units": getattr(group["track"], "length_units", "km")}}
    variables = {
        # TCRM marks a missing value with the largest integer.
        name: ("time", np.where(rows[field] < 1e9, rows[field], np.nan), units.get(name))
        for field, name in _FIELDS.items()
        if field in (rows.dtype.names or ()) and (name != "vmax" or rows[field].any())
    }
    dataset = xr.Dataset(variables, {"time": np.array(_times(group, where), "datetime64[s]")})
    return replace(dataset_track(dataset, where, source.settings, assume_si=False), typed=False)
