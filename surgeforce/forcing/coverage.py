"""Whether the inputs and the storms reach a target, which is seen before any work."""

from collections.abc import Iterator

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, format_place
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import format_time
from surgeforce.forcing.case import Case
from surgeforce.forcing.forcing import WeatherOnTarget
from surgeforce.forcing.local import LocalWeather
from surgeforce.forcing.period import GridsDuring
from surgeforce.forcing.storms import storms_come_and_go
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.bilinear import Target
from surgeforce.resample.layer import RecordCache
from surgeforce.storm.track import Approach, closest_approach

UNCOVERED = NoticeKind(
    "{count:,} of {size:,} target points are not covered by {label}, and {fate}."
)
NEST_MISSES = NoticeKind("The nest {nest} does not reach the target.")


def check_coverage(local: WeatherOnTarget) -> Iterator[Notice]:
    """Object to an input that misses the target. The wind's own moving grid needs no check."""
    if not isinstance(local, LocalWeather):
        return
    size, weather = local.target.points.size, local.weather
    for sampler in local.winds[:1]:
        # Placing a target is itself the check, where points off the grid are an error.
        source = sampler.layer.source
        counts = [
            sampler.placement(step, RecordCache()).outside.size
            for step in GridsDuring(source, weather.times).steps
        ]
        fate = "get the vortex alone" if weather.placed.off_grid else "are calm"
        if source.moving:
            fate += ", at the worst time"
        fatal = min(counts) == size and not weather.placed.vortices
        yield from _uncovered(source, max(counts), size, fate, fatal)
    for sampler in local.winds[1:]:
        if sampler.fixed and sampler.fixed.outside.size == size:
            yield NEST_MISSES(nest=sampler.layer.source.label)
    for sampler in local.seas:
        # The sea's temperature comes with the wind, whose cover is told of above.
        if sampler.fixed and sampler.layer.names != ["sst"]:
            source, count = sampler.layer.source, sampler.fixed.outside.size
            yield from _uncovered(source, count, size, "go without it")
    bathymetry = weather.inputs.bathymetry
    if isinstance(bathymetry, Source) and "depth" in local.fixed:
        yield from _uncovered(
            bathymetry, np.isnan(local.fixed["depth"]).sum(), size, "have no depth"
        )


def _uncovered(
    source: Source, count: int, size: int, fate: str, fatal: bool = True
) -> Iterator[Notice]:
    if count == size and fatal:
        raise InputError(
            f"{source.label} ({source.grid().describe()}) covers none of the target's points. "
            "Check the file, and the output's grid or mesh."
        )
    if count:
        yield UNCOVERED(count=count, size=size, label=source.label, fate=fate)


def approaches_to(case: Case, target: Target) -> list[Approach]:
    """Each storm's closest approach. At least one must come within reach."""
    weather, reach, layout = case.weather, case.law.drag.reach, target.layout
    tolerance = layout.spacing * METRES_PER_DEGREE / 2 if isinstance(layout, Grid) else 500.0
    approaches = [
        closest_approach(storm, target.points, weather.times, tolerance) for storm in weather.storms
    ]
    nearest = min(approaches, key=lambda approach: approach.distance, default=None)
    if nearest and nearest.distance >= reach and not storms_come_and_go(case.config):
        with case.config.at("track"):
            raise InputError(
                f"{nearest.storm} never comes within track.reach, "
                f"{reach / 1e3:,.0f} km, of the target. Its closest approach is "
                f"{nearest.distance / 1e3:,.0f} km, to {format_place(nearest.lon, nearest.lat)} at "
                f"{format_time(nearest.time)}. Check the storm, the period and the target's "
                "longitudes, or remove the track. In a catalogue, track.within leaves it out."
            )
    return approaches
