"""A config from a storm's id: its best track from the NHC, and ERA5 for its days."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from surgeforce.cli.init_run import Draft
from surgeforce.core.errors import InputError
from surgeforce.core.times import format_period
from surgeforce.io import archives
from surgeforce.io.paths import find_files
from surgeforce.readers.gridded.opening import during
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.gridded.wind import wind_source
from surgeforce.readers.tracks import read_tracks


def take_storm_id(patterns: Sequence[str]) -> tuple[str | None, list[str]]:
    """The id among the arguments, and the others. A file of that name is a file."""
    ids = [
        word for word in patterns if archives.NHC_ID.fullmatch(word) and not os.path.lexists(word)
    ]
    if ids[1:]:
        raise InputError(
            f"{' and '.join(ids)} are each a storm. Name one, and add the others to track.storm."
        )
    return ids[0].upper() if ids else None, [word for word in patterns if word not in ids]


def add_archives(
    draft: Draft, storm: str, files: dict[str, list[Path]], sources: dict[str, Source]
) -> None:
    """Add the storm to the draft and to ``files``, and ERA5 to ``sources`` if they have no wind."""
    if "track" in files:
        raise InputError(f"{storm} and {files['track'][0]} each give the track. Name only one.")
    files["track"] = [*find_files(archives.track_files("nhc", [storm], forecasts=False), "track")]
    draft.config["track"] = {"archive": "nhc", "storm": storm}
    if "wind" in sources:
        return
    times = read_tracks(files["track"])[0].times
    start, end = times[[0, -1]].tolist()
    wind = wind_source(during(archives.wind_files("era5", None), start, end))
    if np.count_nonzero((wind.times >= times[0]) & (wind.times <= times[-1])) < 2:
        draft.warn(
            "track",
            f"ERA5 runs from {format_period(wind.times)} and misses this storm, so the wind comes "
            "from the track alone. For a recent storm, add wind: {archive: gfs}.",
        )
        return
    sources["wind"], draft.config["wind"] = wind, {"archive": "era5"}
    draft.comment("wind", "It is downloaded as it is read, or beforehand by `surgeforce fetch`.")
