"""NetCDF tracks, which may be gzipped: opening any, and reading a user's own or CLIMADA's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND
from surgeforce.io.container import FileVariable
from surgeforce.io.netcdf import is_netcdf, open_netcdf
from surgeforce.io.text import byte_blocks
from surgeforce.readers.gridded.times import REAL_CALENDARS, calendar_of, decode_dates, holds_dates
from surgeforce.readers.tracks.dataset import CLIMADA, dataset_track, find_names
from surgeforce.readers.tracks.forecasts import member_name
from surgeforce.readers.tracks.records import Archive, ListedStorm, RawTrack, TrackFile
from surgeforce.readers.tracks.rules import MAX_FIXES

MAX_UNZIPPED_BYTES = 1_000_000_000
MAX_VALUES = 20_000_000
_STORM_DIMENSIONS = ("storm", "storms", "track", "tracks", "trajectory")


@contextmanager
def open_track_file(path: Path) -> Iterator[Any]:
    """As `open_netcdf`, for a file that may be gzipped."""
    with path.open("rb") as file:
        zipped = not is_netcdf(file.read(8))
    unzipped = bytearray()
    if zipped:
        for block in byte_blocks(path, limit=MAX_UNZIPPED_BYTES, what="track"):
            unzipped += block
    try:
        with open_netcdf(path, memory=unzipped or None) as dataset:
            yield dataset
    except OSError as error:
        raise InputError(
            f"The track file {path} is truncated or damaged NetCDF "
            f"({error.strerror or error}). Download it again."
        ) from None


def cf_times(values: np.ndarray, variable: Any, where: object) -> list[datetime]:
    """A time variable's values, to the nearest minute: those in days come back slightly off."""
    units, calendar = getattr(variable, "units", ""), getattr(variable, "calendar", "")
    counts = FileVariable.of(variable.name, ("time",), values, units=units, calendar=calendar)
    with suppress(InputError):
        if holds_dates(counts) and calendar_of(counts) in REAL_CALENDARS:
            dates = (decode_dates("", counts) + 30 * SECOND).astype("datetime64[m]").tolist()
            if all(isinstance(date, datetime) for date in dates):
                return dates
    raise InputError(f"{where}: {variable.name}, in {units!r}, does not hold real dates.")


def recognises(file: Any) -> bool:
    """Whether time and position share one dimension, or two of which the first counts storms."""
    names = find_names(file.variables, {})
    dimensions = {file[name].dimensions for name in names.values()}
    if len(names) < 3 or len(dimensions) > 1:
        return False
    along = dimensions.pop()
    return len(along) == 1 or (len(along) == 2 and along[0].lower() in _STORM_DIMENSIONS)


def is_climada(file: Any) -> bool:
    return CLIMADA in {*file.ncattrs(), *file.variables} and recognises(file)


def open_archive(source: TrackFile) -> Archive:
    """Only the times and labels are read of the storms that are not chosen."""
    where, settings = str(source.path), source.settings
    with _by_storm(source) as (_, times, labels):
        rows = {_listed(source, times[row], labels[row], row): row for row in range(len(times))}

    def read(chosen: list[ListedStorm]) -> list[RawTrack]:
        with _by_storm(source) as (storm, _, _):
            return [dataset_track(storm(rows[each]), where, settings, False) for each in chosen]

    return Archive(list(rows), read)


@contextmanager
def _by_storm(source: TrackFile) -> Iterator[tuple[Callable[[int], Any], np.ndarray, list[dict]]]:
    """A function that gives one storm as a lazy Dataset, and every storm's times and labels."""
    import xarray as xr

    with open_track_file(source.path) as file:
        name = find_names(file.variables, source.settings.columns).get("time")
        shape = file[name].shape if name else ()
        if np.prod(shape, dtype=float) > MAX_VALUES or max(shape, default=0) > MAX_FIXES:
            raise InputError(
                f"{source.path}: {name} has the shape {shape}. The limits are {MAX_FIXES:,} storms "
                f"or fixes, and {MAX_VALUES:,} values."
            )
        try:
            store = xr.backends.NetCDF4DataStore(file, lock=False)  # the lock is already held
            dataset = xr.open_dataset(store, decode_timedelta=False)
            times = dataset[name].values if name else np.empty(0)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{source.path}: its times cannot be read: {error}") from None
        if times.ndim != 2:
            yield lambda _: dataset, times.reshape(1, -1), [dataset.attrs]
            return
        by_storm, by_step = dataset[name].dims
        own = {key: v.values for key, v in dataset.variables.items() if v.dims == (by_storm,)}
        labels = [{key: values[row] for key, values in own.items()} for row in range(len(times))]

        def storm(row: int) -> xr.Dataset:
            # The shorter tracks are padded with missing times.
            steps = slice(np.flatnonzero(times[row] == times[row]).max(initial=-1) + 1)
            track = dataset.drop_vars(list(own)).isel({by_storm: row, by_step: steps})
            return track.assign_attrs(labels[row])

        yield storm, times, labels


def _listed(source: TrackFile, times: np.ndarray, labels: dict, row: int) -> ListedStorm:
    def label(*keys: str) -> str:
        values = (labels[key] for key in keys if key in labels)
        texts = (v.decode("latin-1") if isinstance(v, bytes) else str(v) for v in values)
        return next(filter(None, map(str.strip, texts)), "")

    name = label("name") or source.path.stem + f"-{row + 1}" * bool(row)
    known = (
        times[~np.isnat(times)].astype("datetime64[s]") if times.dtype.kind == "M" else times[:0]
    )
    span = (known.min().item(), known.max().item()) if known.size else None
    storm = ListedStorm(label("id", "sid") or name, name, span)
    if span and (member := label("ensemble_number")):
        starts = [labels[key] for key in ("run_datetime", "forecast_time") if key in labels]
        start = starts[0] if starts and isinstance(starts[0], np.datetime64) else known.min()
        cycle = start.astype("datetime64[s]").item()
        return replace(storm, technique=member_name(member), cycle=cycle, steps=known.size)
    return storm
