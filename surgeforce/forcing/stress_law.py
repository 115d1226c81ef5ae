"""Wind to stress, point by point."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.core.arrays import magnitude, tiles
from surgeforce.core.named_fields import DENSITY_KEY, DENSITY_LIMITS, NamedField
from surgeforce.core.variables import OFFERED, STANDARD_AIR
from surgeforce.drag import (
    WAVE_ESTIMATES,
    Coefficient,
    Conditions,
    Drag,
    air_density,
    friction_velocity,
    limit_wave_height,
    stress,
    swell_sector,
)
from surgeforce.drag.adjustments import land_reduction
from surgeforce.drag.scheme import INPUTS, STORM_INPUTS
from surgeforce.forcing.statistics import Statistics
from surgeforce.resample.layer import Flaws, has_gaps
from surgeforce.storm import Centre, Points, nearest_weights, polar


def fallback_reasons(
    drag: Drag, inputs: Mapping[str, np.ndarray], fell_back: np.ndarray
) -> Iterator[tuple[str, int]]:
    """Each reason with its number of points. A point counts under the first that holds there."""
    causes, variables = {}, {named.key: named.variable for named in drag.named_fields.values()}
    if "depth" in inputs and drag.uses & {"depth", "hs", "tp"}:
        causes["on dry land"] = inputs["depth"] <= 0
    for name in sorted(drag.needs & inputs.keys()):
        causes[f"for want of {variables.get(name) or INPUTS[name][0]}"] = np.isnan(inputs[name])
    for reason, holds in causes.items():
        yield reason, int(np.count_nonzero(fell_back & holds))
        fell_back = fell_back & ~holds
    estimated = drag.needs & {"hs", "tp"} - inputs.keys()
    stormless = drag.needs & STORM_INPUTS or estimated
    rest = "with no storm within reach" if stormless else "where the law has no answer"
    yield rest, int(np.count_nonzero(fell_back))


GEOMETRY = frozenset({"radius", "azimuth", "sector"})

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Moment:
    """A time, and the centres of the storms that exist then."""

    time: np.datetime64
    centres: Sequence[Centre]


@dataclass(frozen=True)
class StressLaw:
    """A drag law, with all else that turns the weather into stress at any place and time.

    Attributes:
        drag: The drag law.
        density: The air's density or its field, or None to compute it from ``msl`` and ``t2m``.
        wave_estimate: The name of the estimate that stands in for a wave file, if one does.
    """

    drag: Drag
    density: float | NamedField | None
    wave_estimate: str | None = None

    @property
    def named_fields(self) -> list[NamedField]:
        density = [self.density] if isinstance(self.density, NamedField) else []
        return [*self.drag.named_fields.values(), *density]

    @property
    def uses(self) -> frozenset[str]:
        """The inputs that it takes, where it has them, besides the wind."""
        if isinstance(self.density, NamedField):
            return self.drag.uses | {DENSITY_KEY}
        return self.drag.uses.union(() if self.density else ("msl", "t2m"))

    @property
    def follows_storm(self) -> bool:
        """Whether Cd may depend on where the storm is."""
        estimated = self.wave_estimate is not None and bool(self.drag.uses & {"hs", "tp"})
        return estimated or bool(self.drag.uses & STORM_INPUTS)

    def evaluate(
        self,
        inputs: Mapping[str, np.ndarray],
        points: Points,
        moment: Moment,
        wanted: Collection[str],
        statistics: Statistics,
    ) -> Arrays:
        """The wanted variables, from flat float32 inputs that are left unchanged.

        The inputs are ``u10`` and ``v10``, and any of ``msl``, ``t2m``, ``gust``, ``hs``, ``tp``,
        ``depth``, the currents ``uo`` and ``vo``, and a mesh's ``roughness`` and ``canopy``
        with its ``node_depth``.
        """
        placed = self.follows_storm or self.wave_estimate or not GEOMETRY.isdisjoint(wanted)
        centres = moment.centres if placed else ()
        # The pressure passes through unchanged, and is not copied.
        passed = {"msl": inputs["msl"]} if "msl" in inputs and "msl" in wanted else {}
        results = {name: np.empty(points.size, np.float32) for name in wanted if name not in passed}
        for tile in tiles(points.size):
            place = points[tile] if centres else _bare(points, tile)
            values = {name: field[tile] for name, field in inputs.items()}
            coefficient = self._tile(values, place, centres, wanted)
            for name, result in results.items():
                # The stress is always newly made, so that of a lone tile need not be copied.
                if name in ("taux", "tauy") and result.size == values[name].size:
                    results[name] = values[name].astype(np.float32, copy=False)
                else:
                    result[tile] = values.get(name, np.nan)
            self._observe(statistics, values, coefficient, moment.time, place)
        for name in STANDARD_AIR.keys() & results.keys():
            _fill_with_standard_air(name, results[name], statistics.flaws)
        for named in self.drag.named_fields.values():
            if has_gaps(inputs[named.key]) and np.isnan(inputs[named.key]).all():
                statistics.flaws.add(Flaws({empty_field_treatment(named): points.size}))
        return results | passed

    def _tile(
        self, values: Arrays, points: Points, centres: Sequence[Centre], wanted: Collection[str]
    ) -> Coefficient:
        """Add the results to ``values``."""
        values["speed"] = magnitude(values["u10"], values["v10"])
        places = [polar(points, centre) for centre in centres]
        shares = nearest_weights([radius for radius, _ in places]) if len(places) > 1 else None
        seen = [
            self._conditions(values, centre, *place)
            for centre, place in zip(centres, places, strict=True)
        ] or [self._conditions(values)]
        u, v, speed, coefficient = self._over_water(values, seen, shares)
        if "roughness" in values or "canopy" in values:
            factor = land_reduction(
                values["u10"],
                values["v10"],
                values["speed"],
                coefficient.cd,
                values["node_depth"],
                values.get("roughness"),
                values.get("canopy"),
            )
            values |= {"u10": values["u10"] * factor, "v10": values["v10"] * factor}
            u, v, speed, coefficient = self._over_water(values, seen, shares, reduced=True)

        values["taux"], values["tauy"] = stress(u, v, speed, coefficient, self._density(values))
        values["cd"] = coefficient.cd
        if "ustar" in wanted:
            values["ustar"] = friction_velocity(speed, coefficient)
        for name in (GEOMETRY | {"hs", "tp"}).intersection(wanted):
            values[name] = _of_nearest([_variable(name, conditions) for conditions in seen], shares)
        return coefficient

    def _density(self, values: Arrays) -> np.ndarray | float:
        if isinstance(self.density, NamedField):
            return values[DENSITY_KEY]
        return self.density or air_density(values["msl"], values["t2m"])

    def _conditions(
        self,
        values: Arrays,
        centre: Centre | None = None,
        radius: np.ndarray | None = None,
        azimuth: np.ndarray | None = None,
    ) -> Conditions:
        """What a drag law sees, supposing that these points belong to this storm."""
        seen = Conditions(
            speed=values["speed"],
            azimuth=azimuth,
            radius=radius,
            translation_speed=centre.speed if centre else None,
            southern=bool(centre and centre.southern),
            named={named.key: values[named.key] for named in self.drag.named_fields.values()},
            **{name: values.get(name) for name in INPUTS.keys() - STORM_INPUTS},
        )
        if self.wave_estimate:
            hs, tp = WAVE_ESTIMATES[self.wave_estimate].estimate(seen, self.drag.reach)
            seen = replace(seen, hs=hs, tp=tp)
        if seen.hs is not None and seen.depth is not None:
            seen = replace(seen, hs=limit_wave_height(seen.hs, seen.depth))
        return seen

    def _over_water(
        self,
        values: Arrays,
        seen: list[Conditions],
        shares: list[np.ndarray] | None,
        reduced: bool = False,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, Coefficient]:
        """The wind that the water feels, its speed, and its drag."""
        u, v, speed = values["u10"], values["v10"], values["speed"]
        if "uo" in values:
            u, v = u - np.nan_to_num(values["uo"]), v - np.nan_to_num(values["vo"])
        if reduced or "uo" in values:
            speed = magnitude(u, v)
            # A gust keeps its excess over the mean wind.
            gust = values["gust"] + (speed - values["speed"]) if "gust" in values else None
            seen = [replace(conditions, speed=speed, gust=gust) for conditions in seen]
        if shares is None or not self.follows_storm:
            return u, v, speed, self.drag(seen[0])
        involved = [
            (conditions, share)
            for conditions, share in zip(seen, shares, strict=True)
            if share.any()
        ]
        return (
            u,
            v,
            speed,
            _blend([(self.drag(conditions), share) for conditions, share in involved]),
        )

    def _observe(
        self,
        statistics: Statistics,
        values: Arrays,
        coefficient: Coefficient,
        time: np.datetime64,
        points: Points,
    ) -> None:
        statistics.count("points", points.size)
        fastest = statistics.watch("wind", values["speed"], time, points)
        for name in values.keys() & {"cd", "ustar"}:
            statistics.watch(name, values[name], time, points)
        if "msl" in values:
            at = [values["msl"].argmin()]
            statistics.watch("low", -values["msl"][at], time, _bare(points, at))
        statistics.watch("stress", magnitude(values["taux"], values["tauy"]), time, points)
        if coefficient.fell_back is not None and coefficient.fell_back.any():
            reasons = dict(fallback_reasons(self.drag, values, coefficient.fell_back))
            statistics.add(
                Statistics(counts={"fallback": sum(reasons.values())}, fallbacks=reasons)
            )
        published = self.drag.scheme.speed_range
        if published and fastest > published[1]:
            statistics.count("above range", np.count_nonzero(values["speed"] > published[1]))


def density_of(setting: float | str | Mapping[str, str]) -> float | NamedField | None:
    """A ``StressLaw``'s density, from a sound value of the key ``air_density``."""
    if isinstance(setting, float | int):
        return setting
    return NamedField.parse(DENSITY_KEY, setting, DENSITY_LIMITS)


def empty_field_treatment(named: NamedField) -> str:
    return (
        f"left to the fallback law: at one or more times {named.variable} has no valid value "
        f"anywhere on the target. Check that it is the right variable for {named.key}"
    )


def _fill_with_standard_air(name: str, field: np.ndarray, flaws: Flaws) -> None:
    if has_gaps(field):
        gaps, role = np.isnan(field), OFFERED[name]
        field[gaps] = STANDARD_AIR[name]
        treatment = (
            f"written as a constant {STANDARD_AIR[name]:g} {role.si}, where the input has no "
            f"usable {role.title}. If the model needs it, check its times, area and unit"
        )
        flaws.add(Flaws({treatment: int(gaps.sum())}))


def _bare(points: Points, which: slice | list[np.intp]) -> Points:
    """Some of the points, without the Earth-centred coordinates that only a storm needs."""
    return Points(points.lon[which], points.lat[which])


def _variable(name: str, seen: Conditions) -> np.ndarray:
    if name == "sector" and seen.azimuth is not None:
        return swell_sector(seen.azimuth, seen.southern)
    value = getattr(seen, name, None)
    return np.full_like(seen.speed, np.nan) if value is None else value


def _of_nearest(candidates: list[np.ndarray], shares: list[np.ndarray] | None) -> np.ndarray:
    if shares is None:
        return candidates[0]
    return np.take_along_axis(np.array(candidates), np.argmax(shares, axis=0)[None], axis=0)[0]


def _blend(parts: list[tuple[Coefficient, np.ndarray]]) -> Coefficient:
    def mean(name: str) -> np.ndarray | None:
        terms = [
            getattr(part, name) * share for part, share in parts if getattr(part, name) is not None
        ]
        return np.add.reduce(terms) if terms else None

    fell_back = mean("fell_back")
    return Coefficient(
        cd=np.add.reduce([part.cd * share for part, share in parts]),
        turning=mean("turning"),
        fell_back=None if fell_back is None else fell_back > 0.5,
    )
