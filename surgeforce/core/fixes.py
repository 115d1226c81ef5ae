"""A storm's track as plain arrays: what the readers give, and the storm's geometry takes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surgeforce.core.notices import Notice


class Outline(NamedTuple):
    """Enough of a track to choose it by. ``vmax`` is None if that takes reading the whole track."""

    seconds: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    vmax: np.ndarray | None = None

    @classmethod
    def if_sound(cls, *columns: np.ndarray) -> "Outline | None":
        """None for a track that needs the full reader, which will sort it or say what is wrong."""
        seconds, lon, lat = columns[:3]
        sound = seconds.size and (np.diff(seconds) > 0).all()
        return (
            cls(*columns) if sound and (abs(lon) <= 360).all() and (abs(lat) <= 90).all() else None
        )


@dataclass(frozen=True, eq=False)
class Fixes:
    """Positions, strength and size at ascending times, in SI, and NaN where the track is silent.

    Attributes:
        wind_radius: By time, isotach and quadrant, the quadrants being NE, SE, SW and NW.
        averaging_period: That of ``vmax``, in seconds, where it is known.
        faults: The reader's objections, by variable. They matter only to what uses that variable.
        unperturbed: The track as it was read, if ``track.perturb`` has changed it.
        cycle: The start of its forecast, if it has one.
        shared_until: The time up to which a perturbed track is the one that was read, if any.
    """

    name: str
    id: str
    format: str
    source: str
    times: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    vmax: np.ndarray
    pmin: np.ndarray
    rmw: np.ndarray
    pouter: np.ndarray
    isotachs: np.ndarray
    wind_radius: np.ndarray
    averaging_period: int | None
    notes: tuple[str, ...]
    faults: dict[str, str]
    notices: tuple[Notice, ...] = ()
    unperturbed: "Fixes | None" = None
    cycle: np.datetime64 | None = None
    shared_until: np.datetime64 | None = None

    @property
    def outline(self) -> Outline:
        return Outline(self.times.astype(np.int64).astype(float), self.lon, self.lat, self.vmax)
