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
from surgeforce.io.netcdf import is_netcdf_file, open_netcdf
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
    unzipped = bytearray()
    if not is_netcdf_file(path):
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
    if not file.variables:
        return any(map(recognises, file.groups.values()))
    names = find_names(file.variables, {})
    dimensions = {file[name].dimensions for name in names.values()}
    if len(names) < 3 or len(dimensions) > 1:
        return False
    along = dimensions.pop()
    return len(along) == 1 or (len(along) == 2 and along[0].lower() in _STORM_DIMENSIONS)


def is_climada(file: Any) -> bool:
    group = _storm_groups(file)[0]
    return CLIMADA in {*group.ncattrs(), *group.variables} and recognises(group)


def _storm_groups(file: Any) -> list[Any]:
    """Older versions of CLIMADA give each storm a group. Other files have only their root."""
    groups = [] if file.variables else list(filter(recognises, file.groups.values()))
    return groups or [file]


def open_archive(source: TrackFile) -> Archive:
    """Only the times and labels are read of the storms that are not chosen."""
    where, settings = str(source.path), source.settings
    with _by_storm(source) as (_, times, labels):
        rows = {_listed(source, times[row], labels[row], row): row for row in range(len(times))}

    def read(chosen: list[ListedStorm]) -> list[RawTrack]:
        with _by_storm(source) as (storm, _, _):
            return [dataset_track(storm(rows[one]), where, settings, False) for one in chosen]

    return Archive(list(rows), read)


@contextmanager
def _by_storm(source: TrackFile) -> Iterator[tuple[Callable[[int], Any], Any, list[dict]]]:
    """A function that gives one storm as a lazy Dataset, and every storm's times and labels."""
    with open_track_file(source.path) as file:
        opened = [_dataset(source, group) for group in _storm_groups(file)]
        dataset, name, times = opened[0]
        if times.ndim != 2:
            datasets = [dataset for dataset, _, _ in opened]
            every = [times.ravel() for _, _, times in opened]
            yield datasets.__getitem__, every, [dataset.attrs for dataset in datasets]
            return
        by_storm, by_step = dataset[name].dims
        facts = {key: v.values for key, v in dataset.variables.items() if v.dims == (by_storm,)}
        labels = [{key: values[row] for key, values in facts.items()} for row in range(len(times))]

        def storm(row: int) -> Any:
            # The shorter tracks are padded with missing times.
            steps = slice(np.flatnonzero(times[row] == times[row]).max(initial=-1) + 1)
            track = dataset.drop_vars(list(facts)).isel({by_storm: row, by_step: steps})
            return track.assign_attrs(labels[row])

        yield storm, times, labels


def _dataset(source: TrackFile, group: Any) -> tuple[Any, str | None, np.ndarray]:
    """A group as a lazy Dataset, with the name and the values of its times."""
    import xarray as xr

    name = find_names(group.variables, source.settings.columns).get("time")
    shape = group[name].shape if name else ()
    if np.prod(shape, dtype=float) > MAX_VALUES or max(shape, default=0) > MAX_FIXES:
        raise InputError(
            f"{source.path}: {name} has the shape {shape}. The limits are {MAX_FIXES:,} storms "
            f"or fixes, and {MAX_VALUES:,} values."
        )
    try:
        store = xr.backends.NetCDF4DataStore(group, lock=False)  # the lock is already held
        dataset = xr.open_dataset(store, decode_timedelta=False)
        return dataset, name, dataset[name].values if name else np.empty(0)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source.path}: its times cannot be read: {error}") from None


def _listed(source: TrackFile, times: np.ndarray, labels: dict, row: int) -> ListedStorm:
    def label(*keys: str) -> str:
        values = (labels[key] for key in keys if key in labels)
        texts = (v.decode("latin-1") if isinstance(v, bytes) else str(v) for v in values)
        return next(filter(None, map(str.strip, texts)), "")

    name = label("name") or (f"{source.path.stem}-{row + 1}" if row else source.path.stem)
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
