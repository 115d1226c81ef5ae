"""Adding to a gridded storm what it lacks of a vortex, ring by ring around the centre.

The constants are our own. They were chosen on Sandy's buoys, and on weather models' fields of Ian,
Laura, Eloise, Nigel and Katrina. A wind is a complex number, east + i × north.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import Lookup, magnitude, part_way, split
from surgeforce.storm.eyewall import EYEWALL_EDGE
from surgeforce.storm.geometry import fade

Fields = Mapping[str, np.ndarray]

# Ring k has k² times this radius, in metres, so that the rings are closest in the core.
RING_UNIT = 400.0
BEARINGS = np.arange(0, 360, 7.5, dtype=np.float32)

# Beyond this factor, the gridded wind's errors would be raised as much as its storm.
GREATEST_GAIN = 1.5
# A track's rmw is uncertain by about this share of itself.
RMW_ERROR = 0.5
# A track gives its centre to about a tenth of a degree, or these metres.
CENTRE_ERROR = 10_000.0
# A grid resolves the eyewall if it has the second share of its wind, and misses it below the first.
MISSED, RESOLVED = 0.85, 0.97
# An eyewall is compact up to the first radius, and one beyond the second is no vortex's to shape.
COMPACT, BROAD = 50_000.0, 100_000.0

# A 3-second gust over the 10-minute mean at sea: 1.11 / 0.93 (Harper et al. 2010), rounded.
GUST_FACTOR = 1.2


def ring_radii(reach: float) -> np.ndarray:
    """From the centre to the first ring at or past ``reach``, in metres."""
    count = int(np.ceil(np.sqrt(reach / RING_UNIT))) + 1
    return RING_UNIT * np.arange(count, dtype=np.float32) ** 2


def share_to_move(offset: np.ndarray, rmw: np.ndarray) -> np.ndarray:
    """How much of the way to the track a gridded storm is moved, given its distance from it.

    A move takes the fronts and the coast's shelter along, so one is not made for an offset that is
    small for the storm. The more compact its core, the more an offset matters.
    """
    tolerance = (rmw * (rmw / BROAD).clip(0, 1)).clip(CENTRE_ERROR)
    return 1 - fade(offset / tolerance, 0.5, 1.0)


@dataclass(frozen=True)
class Shortfall:
    """By ring: the factors on the gridded wind and on the vortex's, and the pressure to lose.

    ``peak`` is the vortex's strongest wind on the rings.
    """

    kept: Lookup
    added: Lookup
    deepening: Lookup
    peak: float

    @classmethod
    def between(cls, gridded: Fields, vortex: Fields, radii: np.ndarray, rmw: float) -> "Shortfall":
        """From fields by (radius, bearing). The gridded ones are NaN where they are not known."""
        grid_wind, vortex_wind = (wind["u10"] + 1j * wind["v10"] for wind in (gridded, vortex))
        gain, added = _gain_and_addition(grid_wind, vortex_wind)
        # The grid keeps its own profile, and is not given the vortex's peak at an uncertain radius.
        nearness = np.exp(-0.5 * ((radii[:, None] - radii) / (RMW_ERROR * rmw)) ** 2)
        widths = np.gradient(radii) * fade(radii, radii[-1] / 2, radii[-1])
        weights = nearness * widths + 1e-9
        gain = (weights * gain).sum(axis=1) / weights.sum(axis=1)
        core = _core_share(grid_wind, vortex_wind, radii, rmw)
        deepening = _deepening(gridded["msl"] - vortex["msl"]) if "msl" in gridded else 0 * radii
        tables = gain * (1 - core), part_way(added, 1, core), deepening
        kept, added_share, lost = (Lookup(table.astype(np.float32)) for table in tables)
        return cls(kept, added_share, lost, float(np.abs(vortex_wind).max()))

    @fused
    def filled(
        self, gridded: Fields, vortex: Fields, radius: np.ndarray, pmin: float
    ) -> dict[str, np.ndarray]:
        """The gridded fields at any points, with the shortfall made up."""
        ring = split(np.sqrt(radius * (1 / RING_UNIT)))
        kept, added = self.kept.at(*ring), self.added.at(*ring)
        u, v = (kept * gridded[name] + added * vortex[name] for name in ("u10", "v10"))
        before, parametric = (magnitude(wind["u10"], wind["v10"]) for wind in (gridded, vortex))
        # What is added must not take the wind past the track's peak.
        most = np.maximum(before, parametric).clip(self.peak + 1e-3, np.inf)
        within = most / np.maximum(magnitude(u, v), most)
        fields = {"u10": u * within, "v10": v * within}
        if "gust" in gridded:
            gust = kept * gridded["gust"] + GUST_FACTOR * (magnitude(u, v) - kept * before)
            fields["gust"] = (gust * within).clip(0, np.inf)
        if "msl" in gridded:
            lowest = gridded["msl"].clip(-np.inf, pmin)
            fields["msl"] = np.maximum(gridded["msl"] - self.deepening.at(*ring), lowest)
        return fields


def _gain_and_addition(grid: np.ndarray, vortex: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The k ≥ 1 and a ≥ 0 that give k × grid + a × vortex the vortex's mean squared wind.

    The grid is raised as far as it has the vortex's pattern, and the vortex gives the rest.
    """
    # Weighting by the squared stress leaves out the land, which the vortex knows nothing of.
    weights = np.nan_to_num((np.abs(grid) + 0.1) ** 4, nan=1e-12)
    grid = np.where(np.isnan(grid), vortex, grid)
    has, shared, needs = (
        np.average((first * second.conj()).real, axis=1, weights=weights).clip(1e-6)
        for first, second in ((grid, grid), (grid, vortex), (vortex, vortex))
    )
    likeness = shared / np.sqrt(has * needs)
    gain = 1 + likeness * (np.sqrt(needs / has).clip(1, GREATEST_GAIN) - 1)
    has, shared = has * gain**2, shared * gain
    return gain, (np.sqrt(shared**2 + needs * (needs - has).clip(0)) - shared) / needs


def _core_share(grid: np.ndarray, vortex: np.ndarray, radii: np.ndarray, rmw: float) -> np.ndarray:
    """How far the vortex takes the grid's place on each ring, to build an eyewall that it lacks."""
    core = fade(radii, EYEWALL_EDGE * rmw, 2 * rmw)
    has, needs = (np.nan_to_num(np.abs(wind) * core[:, None]).max() for wind in (grid, vortex))
    missed = fade(has / needs.clip(0.1), MISSED, RESOLVED)
    return core * missed * fade(np.asarray(rmw), COMPACT, BROAD)


def _deepening(excess: np.ndarray) -> np.ndarray:
    """Each ring's mean excess of pressure over the vortex's, but never more than the ring inside.

    So a low that is already as deep as the track's is left alone.
    """
    count = np.isfinite(excess).sum(axis=1)
    mean = np.nansum(excess, axis=1) / np.where(count, count, np.nan)
    return np.nan_to_num(np.fmin.accumulate(mean.clip(0)), nan=np.fmax.reduce(mean, initial=0))
