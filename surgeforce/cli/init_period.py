"""The period of a first config: what the files cover, what a run has, and what a coast needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surgeforce.cli.init_run import Draft
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.times import SECOND, format_duration, format_period, format_time
from surgeforce.formats.model_folder import RunPeriod
from surgeforce.readers.gridded.source import Source
from surgeforce.storm import Points, Storm
from surgeforce.storm.geometry import Centre, distance

_HOUR = np.timedelta64(1, "h")
# A surge is raised in water no deeper than this, by a storm that is this near, both in metres.
_SHALLOW, _NEAR = 30.0, 300_000.0
_BEFORE, _AFTER = 48 * _HOUR, 24 * _HOUR
_MOST_NODES = 5000

Span = tuple[np.datetime64, np.datetime64]


def common_period(sources: dict[str, Source], storms: Sequence[Storm]) -> Span:
    """The period that every input covers. It starts and ends on the wind's own times if it can."""
    periods = {kind: source.times for kind, source in sources.items() if kind != "bathymetry"}
    if storms:
        periods["track"] = np.sort(np.concatenate([storm.times for storm in storms]))
    start = max(times[0] for times in periods.values())
    end = min(times[-1] for times in periods.values())
    if start > end:
        spans = ", ".join(f"the {kind} {format_period(times)}" for kind, times in periods.items())
        raise InputError(
            f"These files have no time in common: {spans}. Leave out the one that differs."
        )
    wind_times = periods.get("wind", np.array([start, end]))
    within = wind_times[(wind_times >= start) & (wind_times <= end)]
    return (within[0], within[-1]) if within.size else (start, end)


def near_coast(
    covered: Span,
    storms: Sequence[Storm],
    meshes: Sequence[Mesh],
    most: np.timedelta64 | None = None,
) -> Span:
    """From two days before the storms come near shallow water, to a day after they leave it.

    If that is longer than ``most``, a third of that length follows the nearest approach.
    """
    shallow = [mesh.depth <= max(_SHALLOW, mesh.depth.min()) for mesh in meshes]
    lon, lat = np.hstack([(m.lon[at], m.lat[at]) for m, at in zip(meshes, shallow, strict=True)])
    every = -(-lon.size // _MOST_NODES)
    coast, passes, nearest = Points(lon[::every], lat[::every]), [], []
    for storm in storms:
        times = storm.times_within(np.array(covered), _HOUR)
        if not times.size:
            continue
        centres = (Centre(x, y, 0.0, 0.0) for x, y in zip(*storm.motion(times)[:2], strict=True))
        metres = np.array([distance(coast, centre).min() for centre in centres])
        near = metres <= metres.min() + _NEAR
        speed = np.interp(times.astype(float), storm.times.astype(float), storm.fixes.vmax)
        # A remnant that passes some other coast matters little beside the storm at its strongest.
        strong = near & ~(speed < 0.5 * np.nan_to_num(speed[near]).max())
        passes.append(times[strong][[0, -1]])
        nearest.append((metres[strong].min(), times[strong][metres[strong].argmin()]))
    if not passes:
        return covered
    first, last = np.min(passes).astype("datetime64[6h]"), np.max(passes).astype("datetime64[6h]")
    start, end = max(covered[0], first - _BEFORE), min(covered[1], last + _AFTER)
    if most is not None and end - start > most:
        end = min(end, (min(nearest)[1] + most // 3).astype("datetime64[h]"))
        start = max(start, end - most)
    return start, end


def as_keys(start: np.datetime64, end: np.datetime64) -> dict[str, Any]:
    return {"start": str(start.astype("datetime64[s]")), "end": str(end.astype("datetime64[s]"))}


def period_for_run(draft: Draft, run: RunPeriod, covered: Span, storm_ends: np.datetime64) -> None:
    """The run's own period as far as the weather covers it, or else one as long as the run's."""
    first, last = covered
    if run.start is not None and first < run.start + run.length and run.start < last:
        start, end = max(first, run.start), min(last, run.start + run.length)
        draft.config["time"] = as_keys(start, end)
        if start > run.start:
            spin_up = start - run.start + run.elapsed
            draft.config["time"]["spin_up"] = format_duration(spin_up / SECOND)
            draft.comment("time", f"The model starts at {format_time(run.start)}, in calm weather.")
        if end < run.start + run.length:
            draft.warn(
                "time",
                f"The weather ends at {format_time(end)}, so the run will too, and not at "
                f"{format_time(run.start + run.length)}.",
            )
        return
    start = max(first, (storm_ends - run.length).astype("datetime64[h]"))
    draft.config["time"] = as_keys(start, min(last, start + run.length))
    if run.start is not None:
        draft.comment("time", f"The run is moved to these dates from {format_time(run.start)}.")
    if run.tie:
        draft.comment(
            "time",
            f"The run has {run.tie}, which stays as it is. It is right for these dates only if it "
            "was made for this start.",
        )
