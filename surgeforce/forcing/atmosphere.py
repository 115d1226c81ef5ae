"""The wind and pressure at one time: the gridded wind, its nests and the vortices together."""

from collections.abc import Collection, Sequence

import numpy as np

from surgeforce.config.weather import Wind
from surgeforce.drag import Drag
from surgeforce.forcing.blend import uncovered_share, with_vortices
from surgeforce.forcing.inputs import Inputs
from surgeforce.forcing.layers import NestLayer, WindLayer, WindScaling, overlay
from surgeforce.forcing.rings import Rings
from surgeforce.forcing.storms import PlacedStorms
from surgeforce.forcing.stress_law import Arrays
from surgeforce.resample.layer import Layer, RecordCache, weight_of
from surgeforce.resample.sampler import Sampler
from surgeforce.storm import Points


def wind_layers(
    keys: Wind | None,
    inputs: Inputs,
    law: Drag,
    names: Collection[str],
    optional: set[str],
    used_by_laws: Collection[str] = (),
) -> list[Layer]:
    """The wind and then its nests, with any of ``names``. ``law`` brings them to 10 m."""
    if keys is None or inputs.wind is None:
        return []
    read = inputs.wind.names & {"u10", "v10", *names}
    first, *nests = (
        (wind.source, read, WindScaling(wind.multiplier, wind.source.height, law), used_by_laws)
        for wind in inputs.winds
    )
    return [
        WindLayer(*first, keys.missing, keys.outside, optional),
        *(NestLayer(*nest) for nest in nests),
    ]


def atmosphere(
    winds: Sequence[Sampler],
    placed: PlacedStorms,
    points: Points,
    time: np.datetime64,
    cache: RecordCache,
) -> Arrays:
    """``winds`` samples those layers at the points."""
    values: Arrays = {}
    uncovered = uncovered_share(winds[0], time, cache) if placed.off_grid else None
    for sampler in winds:
        if layer := sampler.at(time, cache):
            if values and uncovered is not None:
                uncovered = uncovered * (1 - layer[weight_of("u10")])
            values = overlay(values, layer) if values else layer
    rings = Rings(winds, time, cache) if placed.merges else None
    present, lacking = placed.vortices_at(time), sorted(placed.lacking)
    return with_vortices(values, present, lacking, points, time, uncovered, rings)
