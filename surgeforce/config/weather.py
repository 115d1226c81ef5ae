"""The keys that describe the weather: gridded inputs, track, vortex and period."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from surgeforce import storm
from surgeforce.config.archives import PathOrArchive, archive_key
from surgeforce.core.constants import STORM_REACH
from surgeforce.core.errors import InputError, choose
from surgeforce.core.fixes import Fixes, Outline
from surgeforce.core.values import (
    TEXT_OR_LIST,
    AnyCase,
    Duration,
    Number,
    OneInput,
    Patterns,
    Section,
    Time,
    as_list,
    is_dataset,
    or_auto,
    parse_duration,
    parse_time,
)
from surgeforce.drag import WAVE_ESTIMATES
from surgeforce.io import archives
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.tracks.records import AGENCIES
from surgeforce.storm import VORTEX_MODELS
from surgeforce.storm.perturb import perturbed
from surgeforce.storm.vortex import is_as_in_0_1, model_and_radii

# The time between records when there is no gridded wind, unless time.step says.
VORTEX_STEP = timedelta(minutes=15)

WindKey = Literal[
    "u", "v", "pressure", "speed", "direction", "gust", "temperature", "humidity", "sea_temperature"
]


class WindFiles(Section):
    path: Patterns = Field(description="A file, a glob or a list.")
    variables: dict[WindKey, str] = Field(
        {},
        description="Names, where detection fails: `u`, `v`, `speed`, `direction`, `pressure`, "
        "`gust`, `temperature`, `humidity` and `sea_temperature`.",
    )
    units: dict[WindKey, str] = Field(
        {}, description="Units, only where the file's are missing or wrong."
    )
    multiplier: Number | None = Field(
        None,
        gt=0,
        le=3,
        description="Scales the wind, and nests that have none of their own: 0.93 turns a "
        "1-minute into a 10-minute mean.",
    )
    height: Number | None = Field(
        None, ge=1, le=300, description="Height of the wind in m, if not 10. It is reduced to 10 m."
    )
    member: int | str | None = Field(
        None, description="Which ensemble member: its number or label."
    )
    grid_relative: bool | None = Field(
        None, description="Whether u and v lie along the grid's axes, if the file does not say."
    )


class Wind(PathOrArchive, WindFiles):
    section = "wind"

    archive: Annotated[str, AnyCase] | None = archive_key("wind")
    cycle: Time | None = Field(None, description="For the archive `gfs`, the start of a forecast.")
    missing: Annotated[Literal["error", "nearest", "calm"], AnyCase] = Field(
        "error", description="Gaps in the data: `error`, `nearest` (the nearest value) or `calm`."
    )
    outside: Annotated[Literal["error", "calm"], AnyCase] = Field(
        "error", description="Target points off the grid: `error` or `calm`."
    )
    nests: list[WindFiles] = Field(
        [],
        max_length=20,
        description="Finer grids, coarsest first. Each takes the keys `path` to `grid_relative`.",
    )

    def _archived(self, name: str) -> list[Any]:
        return archives.wind_files(name, self.cycle)

    @model_validator(mode="after")
    def _cycle_has_archive(self) -> Self:
        if self.cycle and not self.archive:
            raise ValueError("`cycle` chooses a forecast from the archive gfs. Remove it")
        return self

    def open(self, start: datetime | None = None, end: datetime | None = None) -> Source:
        """The coarsest grid, for its times and points. A store is opened for this period alone."""
        from surgeforce.readers.gridded.opening import during
        from surgeforce.readers.gridded.wind import wind_source

        files = self.files[0] if is_dataset(self.files[0]) else self.files
        keys = {"variables", "units", "height", "member", "grid_relative"}
        return wind_source(during(files, start, end), **self.model_dump(include=keys))

    def calm_where_unknown(self) -> Self:
        """For points that may lie past the wind's edge or in its gaps."""
        missing = "calm" if self.missing == "error" else self.missing
        return self.model_copy(update={"outside": "calm", "missing": missing})

    def members(self) -> list[int | str]:
        """The ensemble's members, as ``member`` takes them."""
        from surgeforce.readers.gridded.wind import wind_members

        files = self.files[0] if is_dataset(self.files[0]) else self.files
        if members := wind_members(files, **self.model_dump(include={"variables", "height"})):
            return members
        raise InputError("this wind has no ensemble members. To vary its files, list wind.path.")


class Waves(Section):
    path: Patterns | None = Field(None, description="A file, a glob or a list.")
    estimate: Annotated[str, AnyCase] | None = Field(
        None,
        description="In place of `path`, waves from the wind: `hwang2016`, `hsu2025` or `coare`.",
        json_schema_extra={"enum": [*WAVE_ESTIMATES, None]},
    )
    variables: dict[Literal["hs", "tp"], str] = Field({}, description="Names for `hs` and `tp`.")
    units: dict[Literal["hs", "tp"], str] = Field({}, description="Units, as for the wind.")
    period_factor: Number | None = Field(
        None, gt=0, le=3, description="The peak period over the file's mean period."
    )

    @field_validator("estimate")
    @classmethod
    def _known_estimate(cls, name: str | None) -> str | None:
        return name and choose(name, WAVE_ESTIMATES, "wave estimate")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.estimate is None):
            raise ValueError("give exactly one of waves.path and waves.estimate")
        return self


class Bathymetry(Section):
    path: OneInput = Field(description="A gridded file or a fort.14.")
    variable: str | None = Field(None, description="Its name, only where detection fails.")
    positive: Annotated[Literal["up", "down"], AnyCase] | None = Field(
        None, description="`up` for elevation and `down` for depth, only where detection fails."
    )


class Currents(Section):
    path: Patterns = Field(description="A file, a glob or a list.")
    variables: dict[Literal["u", "v"], str] = Field({}, description="Names for `u` and `v`.")
    units: dict[Literal["u", "v"], str] = Field({}, description="Units, as for the wind.")


class ObservationKeys(Section):
    path: Patterns = Field(
        description="Stations' records, as `score --buoys` takes them: a file, a glob or a folder."
    )

    @field_validator("path")
    @classmethod
    def _only_files(cls, paths: list[Any]) -> list[Any]:
        if any(map(is_dataset, paths)):
            raise ValueError(
                "observations are read from files. Save the Dataset, and give its path"
            )
        return paths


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
    by: Duration | None = Field(
        None, description="Each change grows from nothing at the forecast's start over this time."
    )


class Track(PathOrArchive):
    section = "track"

    archive: Annotated[str, AnyCase] | None = archive_key("track")
    storm: Annotated[list[str], BeforeValidator(as_list), TEXT_OR_LIST] | None = Field(
        None, description="An id or name, a list of them, or `all` for every storm in the period."
    )
    within: Number | None = Field(
        None, gt=0, le=20_000, description="Only storms that come this many km from the target."
    )
    min_wind: Number | None = Field(
        None, gt=0, le=120, description="Only storms with this wind, in m/s, while that near."
    )
    agency: Annotated[str, AnyCase] | None = Field(
        None,
        description="Whose figures to take from IBTrACS, such as `jma` or `imd`.",
        json_schema_extra={"enum": [*AGENCIES, None]},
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

    @field_validator("agency")
    @classmethod
    def _known_agency(cls, name: str | None) -> str | None:
        return name and choose(name, AGENCIES, "agency")

    @property
    def takes_all(self) -> bool:
        return [name.strip().lower() for name in self.storm or ()] == ["all"]

    def read(
        self,
        period: np.ndarray | None,
        once: Callable[..., Any] = lambda key, make: make(),
        keep: Callable[[Outline], bool] | None = None,
    ) -> list[Fixes]:
        """The chosen tracks. The run's period, where it is known, and ``keep`` narrow the choice.

        With ``once``, cases share the opening of the files.
        """
        from surgeforce.readers.tracks import read_tracks

        ends = None if period is None else (period[0], period[-1])
        tracks = read_tracks(self.files, period=ends, keep=keep, once=once, **self._choices())
        if (change := self.perturb) is None:
            return tracks
        changes = change.across * 1000, change.along * 1000, change.vmax, change.rmw_factor
        return [perturbed(track, *changes, change.by) for track in tracks]

    def events(self, keep: Callable[[Outline], bool] | None, once: Callable[..., Any]) -> list[str]:
        """The ids of the files' storms that ``keep`` chooses."""
        from surgeforce.readers.tracks import list_events

        choices = {key: value for key, value in self._choices().items() if key != "storm"}
        return list_events(self.files, keep, once, **choices)

    def members(self) -> dict[str, dict[str, Any]]:
        """Each member of an ensemble forecast by name, with the keys here that choose it."""
        from surgeforce.readers.tracks import list_members

        files = archives.track_files(self.archive, self.storm, True) if self.archive else self.path
        names, cycle = list_members(files, **self._choices())
        return {name: {"technique": name, "cycle": cycle.isoformat()} for name in names}

    def _archived(self, name: str) -> list[Any]:
        return archives.track_files(name, self.storm, bool(self.technique or self.cycle))

    def _choices(self) -> dict[str, Any]:
        storm = self.storm[0] if self.storm and len(self.storm) == 1 else self.storm
        keys = ("technique", "cycle", "units", "columns", "start", "agency")
        return {"storm": storm} | {key: getattr(self, key) for key in keys}


class VortexKeys(Section):
    model: Annotated[str, AnyCase] | None = Field(
        None,
        description="The profile: `rankine`, `holland2010`, `holland1980` or `gahm`. By default "
        "`rankine`, or `holland2010` with `radii: maximum`.",
        json_schema_extra={"enum": [*VORTEX_MODELS, None]},
    )
    radii: Annotated[Literal["mean", "maximum"], AnyCase] | None = Field(
        None,
        description="`mean` reduces the track's radii, which are each quadrant's greatest, to "
        "means; `maximum` passes through them. By default `mean`, or `maximum` for `gahm`.",
    )
    wind_factor: Number | None = Field(
        None,
        gt=0,
        le=2,
        description="From the track's wind to a 10-minute mean; 0.93 for 1 minute.",
    )
    blend: Annotated[Literal["merge", "replace"], AnyCase] | None = Field(
        None,
        description="`merge` keeps the gridded storm and adds what it lacks; `replace` puts the "
        "vortex in its place. By default `merge`, or `replace` for the vortex of version 0.1.",
    )
    blend_radius: Number | None = Field(
        None, ge=20, le=3000, description="Beyond this the gridded wind is unchanged, in km."
    )
    only: Annotated[Literal["pressure"], AnyCase] | None = Field(
        None, description="`pressure` gives pressure to a wind that has none, and leaves the wind."
    )

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str | None) -> str | None:
        return None if name is None else choose(name, VORTEX_MODELS, "vortex model")

    def describe(self) -> str:
        return "{}, {} radii".format(*model_and_radii(self.model, self.radii))

    @property
    def merges(self) -> bool:
        if self.blend is None:
            return not is_as_in_0_1(self.model, self.radii)
        return self.blend == "merge"

    def build(self, track: storm.Storm) -> storm.Vortex:
        return storm.Vortex(
            track,
            model=self.model,
            radii=self.radii,
            wind_factor=self.wind_factor,
            blend_radius=self.blend_radius and self.blend_radius * 1000,
            only_pressure=self.only == "pressure",
        )


class Period(Section):
    start: Time | None = Field(
        None,
        description="Where the weather begins, in UTC. With no `spin_up` it is the model's start.",
    )
    end: Time | None = Field(None, description="The last record, in UTC.")
    before: Duration | None = Field(
        None, description="In place of `start`: how long before the storm's closest approach."
    )
    after: Duration | None = Field(
        None, description="In place of `end`: how long after the storm's closest approach."
    )
    split: Annotated[Literal["year", "month"], AnyCase] | None = Field(
        None, description="`year` or `month` makes a case of each."
    )
    step: Annotated[Duration | Literal["auto"], or_auto(parse_duration)] | None = Field(
        None, description="Such as `15min`, `1h` or `PT1H`, or `auto` for one that suits the storm."
    )
    spin_up: Duration | None = Field(
        None, description="How long before `start` a model begins, in calm weather, such as `10d`."
    )
    ramp: Duration | None = Field(
        None, description="How long after `start` the weather takes to rise from calm."
    )
    interpolation: Annotated[Literal["storm", "linear"], AnyCase] | None = Field(
        None, description="`storm` when there is a track, else `linear`."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"the end, {self.end}, is before the start, {self.start}. Swap them")
        for fixed, relative in ("start", "before"), ("end", "after"):
            if getattr(self, fixed) and getattr(self, relative):
                raise ValueError(f"it has both `{fixed}` and `{relative}`. Keep one")
        if self.split and (self.before or self.after):
            raise ValueError("`split` is for a fixed period. Remove it, or `before` and `after`")
        return self
