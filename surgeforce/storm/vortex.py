"""A parametric storm built from the track: alone, or blended into gridded fields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields as fields_of
from dataclasses import replace

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import Subset, magnitude, part_way
from surgeforce.core.constants import AIR_DENSITY, BACKGROUND_PRESSURE, STORM_REACH
from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.times import format_duration
from surgeforce.storm import gahm
from surgeforce.storm.eyewall import ONE_MINUTE_FACTOR, Fix
from surgeforce.storm.fill import complete, ten_minute_factor
from surgeforce.storm.geometry import FULL_REACH, Centre, Points, distance, fade, polar
from surgeforce.storm.merge import BEARINGS, GUST_FACTOR, Shortfall, ring_radii
from surgeforce.storm.profiles import Holland, Holland1980, Holland2010, Profile, Rankine, Structure
from surgeforce.storm.track import Storm, to_seconds

PROFILES: dict[str, Profile] = {
    "rankine": Rankine(),
    "holland2010": Holland2010(),
    "holland1980": Holland1980(),
}
VORTEX_MODELS = (*PROFILES, "gahm")

# What a track's radii are multiplied by. Each is the greatest in its quadrant, and the mean
# there is 0.85 of it (DeMaria et al. 2009).
RADII = {"mean": 0.85, "maximum": 1.0}

# The least default blend radius, in metres.
MIN_BLEND_RADIUS = 400_000.0

_FIELDS = ("u10", "v10", "msl")

State = Structure | gahm.Gahm
# Gives the gridded fields by (radius, bearing), on rings of these radii around a centre.
OnRings = Callable[[Centre, np.ndarray], Mapping[str, np.ndarray]]


def model_and_radii(model: str | None, radii: str | None) -> tuple[str, str]:
    """The two choices, either of which may be left to follow from the other.

    >>> model_and_radii(None, None), model_and_radii(None, "maximum"), model_and_radii("gahm", None)
    (('rankine', 'mean'), ('holland2010', 'maximum'), ('gahm', 'maximum'))
    """
    return (
        model or ("holland2010" if radii == "maximum" else "rankine"),
        radii or ("maximum" if model == "gahm" else "mean"),
    )


def is_as_in_0_1(model: str | None, radii: str | None) -> bool:
    """A Holland model with the ``maximum`` radii is the vortex of version 0.1, to rounding."""
    model, radii = model_and_radii(model, radii)
    return isinstance(PROFILES.get(model), Holland) and radii == "maximum"


class Vortex:
    """Wind and pressure from a storm's track. ``notes`` says what was converted and filled.

    ``wind_factor`` multiplies the track's winds; by default it makes them 10-minute means.
    ``blend_radius`` (m) is where gridded wind is left as it is, and the blend starts to fade at
    half of it; by default 400 km, or four times the radius of maximum wind if that is more.
    One that is ``only_pressure`` is not to be blended into the wind.
    """

    def __init__(
        self,
        storm: Storm,
        *,
        model: str | None = None,
        radii: str | None = None,
        wind_factor: float | None = None,
        blend_radius: float | None = None,
        only_pressure: bool = False,
    ) -> None:
        model, radii = model_and_radii(model, radii)
        for key, name, names in (("model", model, VORTEX_MODELS), ("radii", radii, RADII)):
            if name not in names:
                raise InputError(
                    f"vortex.{key} is {name!r}, but must be one of {', '.join(names)}."
                    + did_you_mean(name, names)
                )
        for key, value in (("wind_factor", wind_factor), ("blend_radius", blend_radius)):
            if value is not None and not 0 < value < np.inf:
                raise InputError(f"vortex.{key} is {value}, but must be above 0, or left out.")
        self._profile, self._radii = PROFILES.get(model), radii
        self.as_in_0_1 = is_as_in_0_1(model, radii)
        self.only_pressure = only_pressure
        self._blend_radius = blend_radius and float(blend_radius)
        self._fixes, fills = complete(storm, as_in_0_1=self.as_in_0_1)
        self._seconds = to_seconds(self._fixes.times)
        self.storm = storm.limited_to(self._fixes.times)
        self._fitted: dict[int, State] = {}
        self._latest: tuple[np.datetime64, State] | None = None

        period = self._fixes.averaging_period
        usual = gahm.ONE_MINUTE_FACTOR if model == "gahm" else ONE_MINUTE_FACTOR
        self._wind_factor = wind_factor or ten_minute_factor(period, usual)
        mean = f"{format_duration(period)} mean" if period else "taken as a 1 min mean"
        reason = "as vortex.wind_factor sets" if wind_factor else "for a 10 min mean"
        self.notes = (f"track wind ({mean}) × {self._wind_factor:g}, {reason}", *fills)

    def presence(self, time: np.datetime64) -> float:
        """From 0 to 1: the vortex fades in before its first fix and out after its last."""
        presence, _ = self.storm.presence(time)
        return float(presence == 1) if self.as_in_0_1 else presence

    def fields(self, points: Points, time: np.datetime64) -> dict[str, np.ndarray]:
        """Float32 u10, v10 and msl, which fade to calm and the background pressure by 1500 km."""
        u, v = np.zeros((2, points.size), np.float32)
        pressure = np.full(points.size, BACKGROUND_PRESSURE, np.float32)
        if presence := self.presence(time):
            state = self._at(time)
            near, radius, azimuth = _within(STORM_REACH, points, state.centre)
            weight = presence * fade(radius, FULL_REACH, STORM_REACH)
            *wind, own_pressure = state.fields(radius, azimuth)
            for field, part in zip((u, v), wind, strict=True):
                near.put(field, weight * part)
            drop = presence * (BACKGROUND_PRESSURE - own_pressure)
            near.put(pressure, BACKGROUND_PRESSURE - drop)
        return {"u10": u, "v10": v, "msl": pressure}

    def blend(
        self,
        points: Points,
        time: np.datetime64,
        fields: Mapping[str, np.ndarray],
        shortfall: Callable[[], Shortfall] | None = None,
    ) -> None:
        """Blend in place into flat u10, v10 and, where present, msl and gust.

        Given the gridded storm's ``shortfall``, the vortex makes that up, and otherwise takes its
        place. The gridded storm should already be centred on the vortex.
        """
        presence = self.presence(time)
        if not presence:
            return
        state = self._at(time)
        reach = self._reach(state)
        near, radius, azimuth = _within(reach, points, state.centre)
        if not radius.size:
            return
        vortex = dict(zip(_FIELDS, state.fields(radius, azimuth), strict=True))
        gridded = {name: near.pick(fields[name]) for name in (*_FIELDS, "gust") if name in fields}
        weight = presence * fade(radius, reach / 2, reach)
        if shortfall:
            blended = _merged(gridded, vortex, weight, state.pmin, radius, shortfall())
        else:
            blended = _replaced(gridded, vortex, weight, state.pmin)
        for name, values in blended.items():
            near.put(fields[name], values)

    def shortfall(self, time: np.datetime64, on_rings: OnRings) -> Shortfall:
        """What the gridded storm lacks of this one."""
        state = self._at(time)
        radii, azimuths = ring_radii(self._reach(state)), (BEARINGS - state.centre.heading) % 360
        fields = state.fields(radii.repeat(azimuths.size), np.tile(azimuths, radii.size))
        vortex = dict(zip(_FIELDS, np.reshape(fields, (3, radii.size, -1)), strict=True))
        return Shortfall.between(on_rings(state.centre, radii), vortex, radii, state.rmw)

    def _reach(self, state: State) -> float:
        return self._blend_radius or max(MIN_BLEND_RADIUS, 4 * state.rmw)

    def take_over(
        self,
        points: Points,
        time: np.datetime64,
        fields: Mapping[str, np.ndarray],
        share: np.ndarray,
    ) -> None:
        """Move blended fields in place, by a share at each point, to what the vortex gives alone.

        A share under 1 counts only where and when there is a vortex to give way to.
        """
        index = np.flatnonzero(share)
        points, share = points[index], share[index]
        vortex = self.fields(points, time)
        vortex["gust"] = GUST_FACTOR * magnitude(vortex["u10"], vortex["v10"])
        near = fade(distance(points, self._at(time).centre), STORM_REACH, 1.3 * STORM_REACH)
        share = np.where(share < 1, share * near * self.presence(time), share)
        for name in vortex.keys() & fields.keys():
            fields[name][index] += share * (vortex[name] - fields[name][index])

    def _at(self, time: np.datetime64) -> State:
        """The state at a time, held beyond the fixes. Every tile of a target asks for the same."""
        _, time = self.storm.presence(time)
        latest = self._latest
        if latest and latest[0] == time:
            return latest[1]
        progress = float(np.interp(to_seconds(time), self._seconds, np.arange(self._seconds.size)))
        before, after = self._fix(int(progress)), self._fix(int(np.ceil(progress)))
        share = progress % 1
        between = {
            field.name: (1 - share) * getattr(before, field.name)
            + share * getattr(after, field.name)
            for field in fields_of(before)
            if field.name not in ("profile", "centre")
        }
        state = replace(before, centre=self._centre(time), **between)
        self._latest = time, state
        return state

    def _fix(self, index: int) -> State:
        if index not in self._fitted:
            self._fitted[index] = self._fit(index)
        return self._fitted[index]

    def _fit(self, index: int) -> State:
        fixes = self._fixes
        fix = Fix(
            centre=self._centre(fixes.times[index]),
            vmax=float(fixes.vmax[index]),
            pmin=float(fixes.pmin[index]),
            rmw=float(fixes.rmw[index]),
            pouter=float(fixes.pouter[index]),
            isotachs=fixes.isotachs,
            wind_radius=fixes.wind_radius[index],
            ten_minute_factor=ten_minute_factor(fixes.averaging_period),
            wind_factor=self._wind_factor,
            radius_factor=RADII[self._radii],
        )
        if self._profile is None:
            return gahm.Gahm.fit(fix)
        return Structure.fit(self._profile, fix, even=self._radii == "maximum")

    def _centre(self, time: np.datetime64) -> Centre:
        centre = self.storm.at(time)
        assert centre is not None
        return centre


def dominance(vortices: Sequence[Mapping[str, np.ndarray]]) -> Sequence[np.ndarray | float]:
    """Each vortex's share of each point, given the fields that each would give alone.

    The stronger there has nearly all. By nearness, a weak low would calm a hurricane's outskirts.
    """
    if len(vortices) == 1:
        return [1.0]
    # In hPa. The pressure drop keeps a storm its own calm eye.
    strengths = (
        (
            np.abs(BACKGROUND_PRESSURE - fields["msl"])
            + AIR_DENSITY * (fields["u10"] ** 2 + fields["v10"] ** 2)
        )
        / 100
        for fields in vortices
    )
    claims = [np.square(np.square(strength)) + 1e-12 for strength in strengths]
    total = np.add.reduce(claims)
    return [claim / total for claim in claims]


def _within(reach: float, points: Points, centre: Centre) -> tuple[Subset, np.ndarray, np.ndarray]:
    """The points within reach of the centre, and their radius and azimuth."""
    radius, azimuth = polar(points, centre)
    near = Subset(radius < reach)
    return near, near.pick(radius), near.pick(azimuth)


@fused
def _merged(
    gridded: dict[str, np.ndarray],
    vortex: dict[str, np.ndarray],
    weight: np.ndarray,
    pmin: float,
    radius: np.ndarray,
    shortfall: Shortfall,
) -> dict[str, np.ndarray]:
    filled = shortfall.filled(gridded, vortex, radius, pmin)
    return {name: part_way(values, filled[name], weight) for name, values in gridded.items()}


@fused
def _replaced(
    gridded: dict[str, np.ndarray], vortex: dict[str, np.ndarray], weight: np.ndarray, pmin: float
) -> dict[str, np.ndarray]:
    if "gust" in gridded:
        vortex = vortex | {"gust": GUST_FACTOR * magnitude(vortex["u10"], vortex["v10"])}
    if "msl" in gridded:
        # Raising a broad gridded low to the vortex's pressure would ring it with a ridge.
        vortex = vortex | {"msl": np.minimum(gridded["msl"].clip(pmin, np.inf), vortex["msl"])}
    return {name: part_way(values, vortex[name], weight) for name, values in gridded.items()}
