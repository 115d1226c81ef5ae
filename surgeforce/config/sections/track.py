"""The keys that choose a storm's track."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from surgeforce.core.constants import STORM_REACH
from surgeforce.core.fixes import Fixes
from surgeforce.core.values import (
    TEXT_OR_LIST,
    Number,
    Patterns,
    Section,
    Time,
    as_list,
    parse_time,
)
from surgeforce.storm.perturb import perturbed


def _cycle(value: Any) -> datetime | str:
    return "latest" if str(value).strip().lower() == "latest" else parse_time(value)


Cycle = Annotated[
    datetime | Literal["latest"],
    BeforeValidator(_cycle),
    WithJsonSchema({"type": ["string", "integer"]}),
]


class Perturb(Section):
    across: Number = Field(
        0, ge=-2000, le=2000, description="Move the storm to the right of its heading, in km."
    )
    along: Number = Field(0, ge=-2000, le=2000, description="Move the storm ahead, in km.")
    vmax: Number = Field(0, ge=-50, le=50, description="Add to the maximum wind, in m/s.")
    rmw_factor: Number = Field(
        1, ge=0.2, le=5, description="Multiply the radius of maximum wind, and the isotachs' radii."
    )


class Track(Section):
    path: Patterns = Field(description="A file, a glob or a list.")
    storm: Annotated[list[str], BeforeValidator(as_list), TEXT_OR_LIST] | None = Field(
        None, description="An id or name, a list of them, or `all` for every storm in the period."
    )
    technique: str | None = Field(
        None, description="Which aid of a forecast deck, or which member of an ensemble."
    )
    cycle: Cycle | None = Field(None, description="Which forecast: its start, or `latest`.")
    columns: dict[str, str] = Field(
        {}, description="Which column is which, such as `{time: WHEN, lat: Y, lon: X}`."
    )
    units: dict[Literal["vmax", "pmin", "rmw", "pouter", "wind_radius"], str] = Field(
        {}, description="For a CSV whose header has none, such as `{vmax: kt}`."
    )
    start: Time | None = Field(None, description="The time of the first fix of a STORM track.")
    perturb: Perturb | None = Field(None, description="Move, strengthen or resize the storm.")
    reach: Number = Field(
        STORM_REACH / 1000, gt=0, le=20_000, description="How far the storm's sectors reach, in km."
    )
    recentre: bool = Field(False, description="Use the wind field's own centre.")

    def read(
        self, period: np.ndarray | None, once: Callable[..., Any] = lambda key, make: make()
    ) -> list[Fixes]:
        """The chosen tracks. The run's period, where it is known, narrows the choice.

        With ``once``, cases that differ only in their member or perturbation share the reading.
        """
        from surgeforce.readers.tracks import read_tracks

        ends = None if period is None else (period[0], period[-1])
        key = "tracks", self.model_dump_json(exclude={"perturb"}), str(ends)
        tracks = once(
            key, lambda: read_tracks(self.path, period=ends, once=once, **self._choices())
        )
        if (change := self.perturb) is None:
            return tracks
        shift = change.across * 1000, change.along * 1000
        return [perturbed(track, *shift, change.vmax, change.rmw_factor) for track in tracks]

    def members(self) -> dict[str, dict[str, Any]]:
        """Each member of an ensemble forecast by name, with the keys here that choose it."""
        from surgeforce.readers.tracks import list_members

        names, cycle = list_members(self.path, **self._choices())
        return {name: {"technique": name, "cycle": cycle.isoformat()} for name in names}

    def _choices(self) -> dict[str, Any]:
        storm = self.storm[0] if self.storm and len(self.storm) == 1 else self.storm
        keys = ("technique", "cycle", "units", "columns", "start")
        return {"storm": storm} | {key: getattr(self, key) for key in keys}
