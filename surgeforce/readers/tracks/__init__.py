"""Cyclone tracks, recognised by content. Each format is one module and one line in `formats`."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Fixes, Outline
from surgeforce.core.notices import NoticeKind, warn_caller
from surgeforce.core.progress import counted
from surgeforce.core.values import is_dataset
from surgeforce.io.paths import Paths
from surgeforce.readers.tracks import forecasts, selection
from surgeforce.readers.tracks.dataset import dataset_track, track_dataset
from surgeforce.readers.tracks.formats import detect_format
from surgeforce.readers.tracks.records import ListedStorm, Span, TrackSettings, checked_settings
from surgeforce.readers.tracks.rules import checked_fixes
from surgeforce.readers.tracks.selection import TrackFiles

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "check_track",
    "list_events",
    "list_members",
    "list_storms",
    "read_track",
    "read_tracks",
    "track_format",
]

TOO_SHORT = NoticeKind("{where}: storms with under two fixes{by_agency} were left out: {ids:list}.")

When = str | int | date | np.datetime64 | None
# Makes a thing, unless it has already made one under the same key.
Once = Callable[[Hashable, Callable[[], Any]], Any]
Keep = Callable[[Outline], bool]


def read_track(
    path: Paths,
    *,
    storm: selection.Storms = None,
    technique: str | None = None,
    cycle: When = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str | int] | None = None,
    start: When = None,
    agency: str | None = None,
) -> "xr.Dataset | list[xr.Dataset]":
    """Read a cyclone's track from an agency's file, a forecast, a synthetic set or your own table.

    The Dataset is over ``time`` (UTC). It has ``lon``, ``lat``, ``vmax`` (m/s), ``pmin`` and
    ``pouter`` (Pa), ``rmw`` (m), and ``wind_radius`` (m) by ``isotach`` and ``quadrant``. Missing
    values are NaN.

    Args:
        path: A file, a glob or a list of them. Files may be gzipped. A best track and a file of
            forecasts give one track: the best track up to the cycle, and the forecast after it.
        storm: An id or name ("AL122005", "Katrina", "Katrina 2005"), needed if there are several.
            A list of them, or "all", gives a list of Datasets.
        technique: The aid or ensemble member of one forecast ("OFCL", "AP01", "M07").
        cycle: The start of that forecast (2012102800, a date, or "latest").
        units: For columns of a CSV whose header gives none, such as ``{"vmax": "kt"}``.
        columns: Which column or variable is which, such as ``{"time": "WHEN", "lat": "Y"}``.
        start: The time of the first fix, for the STORM data set, which has no dates.
        agency: Whose figures to take from IBTrACS, such as "jma" or "imd".
    """
    tracks = read_tracks(
        path,
        storm=storm,
        technique=technique,
        cycle=cycle,
        units=units,
        columns=columns,
        start=start,
        agency=agency,
    )
    warn_caller(notice for track in tracks for notice in track.notices)
    if selection.is_all(storm) or not (storm is None or isinstance(storm, str | int)):
        return [track_dataset(track) for track in tracks]
    if len(tracks) > 1:
        raise InputError(
            f"The track files hold {len(tracks)} storms: "
            f"{', '.join(track.id for track in tracks)}. "
            "Set track.storm to an id or name, a list of them, or all."
        )
    return track_dataset(tracks[0])


def read_tracks(
    path: Any,
    *,
    storm: selection.Storms = None,
    period: tuple[np.datetime64, np.datetime64] | None = None,
    keep: Keep | None = None,
    once: Once = lambda key, make: make(),
    **choices: Any,
) -> list[Fixes]:
    """As `read_track`, but always a list, of plain arrays. ``path`` may also hold Datasets.

    Without ``storm``, each file gives its only storm.
    With ``storm="all"``, ``period`` keeps the storms that overlap it; the rest are not read.
    ``keep`` chooses further, for the storms of one forcing, and may leave none.
    With ``once``, the cases of a study open their files only once between them.
    """
    settings, window = checked_settings(**choices), None if period is None else _span(period)
    paths, datasets = _parted(path)
    tracks = [check_track(dataset, settings) for dataset in datasets]
    if paths or not datasets:
        files = _opened(paths, settings, once)
        where, held, chosen = files.where, files.storms, files.chosen(storm, window)
        if keep and selection.is_all(storm):
            files.refuse_synthetic()
            chosen = [
                piece
                for pieces in counted(selection.pieces_by_id(chosen).values(), "Choosing storms")
                if (outline := files.outline(pieces)) is None or keep(outline)
                for piece in pieces
            ]
        tracks = [*files.read(chosen, settings), *tracks]
    else:
        where, held = "track.path", [ListedStorm(t.id, t.name, _span(t.times)) for t in tracks]
        if settings.technique or settings.cycle or settings.start or settings.agency:
            raise InputError(
                "track.technique, cycle, start and agency do not apply to a Dataset. Remove them."
            )
        chosen = held if storm is None else selection.choose_storms(held, storm, window, where)
        tracks = [track for track, listed in zip(tracks, held, strict=True) if listed in chosen]
    if not selection.is_all(storm):
        tracks = [_long_enough(track, settings.agency) for track in tracks]
        return [track for track in tracks if keep is None or keep(track.outline)]

    tracks = [t for t in tracks if not t.times.size or selection.overlaps(_span(t.times), window)]
    single = [track.id for track in tracks if track.times.size < 2]
    if len(single) == len(tracks) and keep is None:
        during = f" from {window[0]:%Y-%m-%d %H:%M} to {window[1]:%Y-%m-%d %H:%M}" if window else ""
        raise InputError(f"{where} has no track{during}. It holds {selection.listing(held)}.")
    by_agency = f" from the agency {settings.agency}" if settings.agency else ""
    notices = (TOO_SHORT(where=where, by_agency=by_agency, ids=single[:20]),) if single else ()
    return [
        replace(track, notices=track.notices + notices)
        for track in tracks
        if track.times.size > 1 and (keep is None or keep(track.outline))
    ]


def list_events(path: Any, keep: Keep | None, once: Once, **choices: Any) -> list[str]:
    """The id of each storm that ``keep`` chooses, and of any that cannot be read to tell."""
    paths, datasets = _parted(path)
    if datasets:
        raise InputError("A track Dataset holds one storm. Give the catalogue's file.")
    settings = checked_settings(**choices)
    files = _opened(paths, settings, once)

    def is_chosen(pieces: list[ListedStorm]) -> bool:
        outline = files.outline(pieces) if keep else None
        if keep and outline and not keep(outline):
            return False
        if not (keep or settings.agency) or (outline and outline.vmax is not None):
            return True
        try:
            (track,) = files.read(pieces, settings)
        except InputError:
            return True  # its own case will name it, and say why
        return bool(track.times.size) and (keep is None or keep(track.outline))

    pieces = selection.pieces_by_id(files.chosen("all", None))
    return [name for name in counted(pieces, "Choosing storms") if is_chosen(pieces[name])]


def _opened(paths: list[Any], settings: TrackSettings, once: Once) -> TrackFiles:
    opening = replace(settings, technique=settings.technique and "*", cycle=settings.cycle and "*")
    return once(("track files", repr(paths), repr(opening)), lambda: TrackFiles(paths, settings))


def check_track(dataset: "xr.Dataset", settings: TrackSettings | None = None) -> Fixes:
    """A user's own track, checked as a file's would be, in SI and with every variable present."""
    import xarray as xr

    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            f"The track is a {type(dataset).__name__}. Give an xarray Dataset with time, lon and "
            "lat, such as read_track returns."
        )
    where = "The track Dataset"
    name = dataset.attrs.get("name", "storm")
    defaults = {"name": name, "id": name, "format": "Dataset", "source": where}
    attrs = {key: str(dataset.attrs.get(key, default)) for key, default in defaults.items()}
    track = dataset_track(dataset, where, settings or TrackSettings())
    return _long_enough(checked_fixes(track, where, attrs))


def track_format(path: str | Path) -> str | None:
    """The name of a file's track format, or None if it is no track."""
    try:
        return detect_format(Path(path).expanduser()).name
    except InputError:
        return None


def list_storms(path: Paths) -> list[str]:
    """A line for each storm and, under one that has forecasts, for each of their techniques."""
    storms = TrackFiles(path, TrackSettings()).storms
    pieces = selection.pieces_by_id(storms)
    return [
        line
        for storm in selection.by_id(storms).values()
        for line in (storm.describe(), *forecasts.describe_techniques(pieces[storm.id]))
    ]


def list_members(
    path: Any, *, storm: selection.Storms = None, **choices: Any
) -> tuple[list[str], datetime]:
    """The members of an ensemble forecast that ``technique`` matches, and their cycle."""
    paths, datasets = _parted(path)
    if datasets and not paths:
        raise InputError("A track Dataset has no ensemble members. Give the forecast's file.")
    settings = checked_settings(**choices)
    files = TrackFiles(paths, settings)
    return forecasts.ensemble_members(files.chosen(storm, None), settings, files.where)


def _parted(path: Any) -> tuple[list[Any], list[Any]]:
    """The paths among what the user gave, and the Datasets."""
    items = path if isinstance(path, Sequence) and not isinstance(path, str) else [path]
    datasets = [item for item in items if is_dataset(item)]
    return [item for item in items if not is_dataset(item)], datasets


def _long_enough(track: Fixes, agency: str | None = None) -> Fixes:
    if agency and not track.times.size:
        raise InputError(
            f"{track.source}: {track.name} has no wind or pressure from the agency {agency}. "
            "Choose another track.agency, or remove it to take the agency with the most."
        )
    if track.times.size < 2:
        raise InputError(
            f"{track.source}: {track.name} has a position at "
            f"{track.times.size} time(s). A track needs at least two, to give its motion."
        )
    return track


def _span(times: Any) -> Span:
    return tuple(np.array([times[0], times[-1]], "datetime64[s]").tolist())
