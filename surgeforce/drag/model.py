"""A scheme with its settings, and the rules that all schemes share."""

import copy
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surgeforce._jit import fused
from surgeforce.core.arrays import Subset
from surgeforce.core.constants import ADCIRC_DRAG_LIMIT, STORM_REACH
from surgeforce.core.errors import InputError
from surgeforce.core.named_fields import NamedField
from surgeforce.drag.curves import where
from surgeforce.drag.registry import SchemeLike, get_scheme
from surgeforce.drag.scheme import (
    INPUTS,
    STORM_INPUTS,
    Coefficient,
    Conditions,
    PartialCoefficient,
    as_floats,
    checked_setting,
    drag_value,
    flatten,
    friction_velocity,
    positive,
    resolve_options,
)
from surgeforce.drag.sectors import northern_azimuth
from surgeforce.drag.user_laws import USER_FAMILY, call_user_law

SURVEY_SPEEDS = np.arange(1201) / 10
# A dip in u* smaller than this is the rounding of a published constant.
_REAL_FALL = 1e-4


def survey_conditions(uses: Collection[str], depth: ArrayLike | None) -> Conditions:
    """Every survey speed along the last axis, against the storm positions and depths that count."""
    fields: dict[str, ArrayLike] = {}
    if STORM_INPUTS.intersection(uses):
        # NaN stands for the points with no storm, where the fallback answers.
        fields["azimuth"] = np.append(np.arange(5.0, 360, 20), np.nan).reshape(-1, 1)
        fields["radius"] = 50_000.0
    if "translation_speed" in uses:
        fields["translation_speed"] = np.reshape([2.0, 5.0, 10.0], (-1, 1, 1))
    if "depth" in uses:
        depths = as_floats(np.geomspace(1, 6000, 24) if depth is None else depth, "depth")
        depths = depths[np.isfinite(depths)]
        if depths.size:
            sample = np.quantile(depths, np.linspace(0, 1, 24), method="nearest")
            fields["depth"] = np.unique(sample).reshape(-1, 1, 1, 1)
    return Conditions(SURVEY_SPEEDS, **fields)


def first_fall(coefficient: Coefficient) -> float | None:
    """The lowest survey speed at which any curve's stress has a peak."""
    ustar = friction_velocity(SURVEY_SPEEDS, coefficient).reshape(-1, SURVEY_SPEEDS.size)
    fallen = ustar < np.maximum.accumulate(ustar, axis=1) * (1 - _REAL_FALL)
    peaks = [
        float(SURVEY_SPEEDS[curve[: falls.argmax()].argmax()])
        for curve, falls in zip(ustar, fallen, strict=True)
        if falls.any()
    ]
    return min(peaks, default=None)


_POSITIVE_INPUTS = ("hs", "tp", "gust")


class Drag:
    """A drag scheme with its options, bounds and fallback. Call it on `Conditions`.

    A numeric option may be `{"variable": NAME}`, and is then one of `named_fields`.
    `min` and `max` bound Cd, and above `saturate_above` (m/s) Cd keeps its value at that speed.
    `fallback` answers where the scheme cannot, under the same three settings. For most
    schemes it defaults to ADCIRC's law. A storm-relative scheme fades into it over the last third
    of `reach` (m).

    >>> drag = Drag("powell2006", max=0.004)
    >>> drag(Conditions(speed=30.0, azimuth=[90, 300, np.nan])).cd.round(5).tolist()
    [0.002, 0.004, 0.00276]
    """

    def __init__(
        self,
        scheme: SchemeLike,
        *,
        options: Mapping[str, Any] | None = None,
        min: float | None = None,
        max: float | None = None,
        saturate_above: float | None = None,
        fallback: "SchemeLike | Drag | None" = None,
        reach: float = STORM_REACH,
    ) -> None:
        if isinstance(scheme, Drag):
            raise InputError("The scheme is already a Drag. Use it as it is, or pass its .scheme.")
        self.scheme = get_scheme(scheme)
        self.options = resolve_options(
            self.scheme.name, self.scheme.options, {} if options is None else options
        )
        self._given_options = tuple(options or ())
        self.min = _setting("drag.min", min, drag_value)
        self.max = _setting("drag.max", max, drag_value)
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"drag.min is {min}, above drag.max of {max}. Lower it, or drop one.")
        self.saturate_above = _setting("drag.saturate_above", saturate_above, positive)
        self.reach: float = checked_setting("track.reach", reach, positive)
        fallback = self.scheme.fallback if fallback is None else fallback
        self._chosen_fallback = None if fallback is None else _as_fallback(fallback)

        self.needs = frozenset(self.scheme.inputs) | {
            option.needs
            for name, option in self.scheme.options.items()
            if option.needs and self.options[name] is not None
        }
        self.named_fields = {
            name: value for name, value in self.options.items() if isinstance(value, NamedField)
        }
        self.needs |= {named.key for named in self.named_fields.values()}
        self.uses = self.needs.union(self.scheme.optional_inputs)
        if self.uses & STORM_INPUTS:
            self.uses |= {"radius", "southern"}
        self._needs_sea = self.scheme.family == "waves" or bool(self.needs & {"hs", "tp"})
        if self._needs_sea:
            self.uses |= {"depth"}
        if options and self.scheme.family == "wind" and not self.named_fields:
            self._check_curve()

    def _check_curve(self) -> None:
        """Options that are each in range may still combine to a law with no drag."""
        cd = self.scheme.function(SURVEY_SPEEDS, **self.options)
        if cd.min() <= 0:
            raise InputError(
                f"With these drag.options, {self.describe()} gives Cd = {cd.min():.3g} at "
                f"{SURVEY_SPEEDS[cd.argmin()]:g} m/s. Cd must be positive at every speed."
            )

    @cached_property
    def fallback(self) -> "Drag":
        """What answers where the scheme cannot, with our bounds and saturation upon its own."""
        inner = self._chosen_fallback or Drag("garratt1977", max=ADCIRC_DRAG_LIMIT)
        merged = copy.copy(inner)
        vars(merged).pop("fallback", None)
        merged.min = self.min if inner.min is None else self._within_bounds(inner.min)
        merged.max = self.max if inner.max is None else self._within_bounds(inner.max)
        speeds = (inner.saturate_above, self.saturate_above)
        merged.saturate_above = min(filter(None, speeds), default=None)
        return merged

    def _within_bounds(self, cd: float) -> float:
        return min(max(cd, self.min or cd), self.max or np.inf)

    @property
    def wind_only(self) -> "Drag":
        """The law that holds when only the speed is known."""
        return self.fallback if self.needs else self

    def describe(self) -> str:
        """One line, such as "powell2006 (blend 20), falling back to garratt1977 (max 0.0035)"."""
        settings = {name: self.options[name] for name in self._given_options}
        settings |= {"min": self.min, "max": self.max, "saturate_above": self.saturate_above}
        shown = ", ".join(
            f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in settings.items()
            if value is not None
        )
        text = f"{self.scheme.name} ({' '.join(shown.split())})" if shown else self.scheme.name
        return f"{text}, falling back to {self.fallback.describe()}" if self.needs else text

    def __repr__(self) -> str:
        return f"<Drag: {self.describe()}>"

    def require(self, available: Collection[str]) -> None:
        """Refuse to go on when an input that the scheme needs is not among `available`."""
        for named in self.named_fields.values():
            if named.key not in available:
                raise InputError(
                    f"{named.key} names the variable {named.variable}, and there are no wind files "
                    "to read it from here. Give a number."
                )
        missing = [name for name in INPUTS if name in self.needs and name not in available]
        if missing:
            things, keys = (_listing(INPUTS[name][part] for name in missing) for part in (0, 1))
            hint = " If a field is in another file, add that file to wind.path."
            raise InputError(
                f"The drag scheme {self.scheme.name} needs {things} ({', '.join(missing)}). Add "
                f"{keys} to the config, or choose another scheme.{hint if 'wind.' in keys else ''}"
            )

    def stress_falls_above(self, depth: ArrayLike | None = None) -> float | None:
        """The lowest speed, to 0.1 m/s, past which more wind gives less stress; None if none.

        It looks at every sector, at `depth` (or at all depths), and at the fallback.
        """
        if self.named_fields:
            return None
        return first_fall(self.survey(survey_conditions(self.uses, depth)))

    def survey(self, conditions: Conditions) -> Coefficient:
        """Like a call, for tables and plots that run to speeds which no real wind may reach.

        Where a user's law gives an impossible Cd, the fallback answers and nothing is raised.
        An option that is a field takes a typical value.
        """
        typical = {named.key: self._typical(name) for name, named in self.named_fields.items()}
        conditions = replace(conditions, named=typical | dict(conditions.named))
        return self._on_conditions(conditions, strict=False)

    def _typical(self, name: str) -> float:
        default, limits = self.scheme.options[name].default, self.named_fields[name].limits
        if default is not None:
            return default
        return math.sqrt(limits.low * limits.high) if limits.low > 0 else 0.5

    def __call__(self, conditions: Conditions) -> Coefficient:
        return self._on_conditions(conditions, strict=True)

    def _on_conditions(self, conditions: Conditions, strict: bool) -> Coefficient:
        shape, fields = flatten(conditions, self.uses)
        speed = fields["speed"]
        if not speed.size:
            return Coefficient(np.empty(shape, speed.dtype))
        has_gaps = not speed.min() >= 0
        if has_gaps and (speed < 0).any():
            raise InputError(f"A wind speed is {np.nanmin(speed):g} m/s; it cannot be negative.")
        # Absent inputs are NaN or zero, and what the laws make of them is never used.
        with np.errstate(all="ignore"):
            result = self._on_points(fields, strict)
        if has_gaps:
            result.cd[np.isnan(speed)] = np.nan
        turning, fell_back = (
            None if values is None else values.reshape(shape)[()]
            for values in (result.turning, result.fell_back)
        )
        return Coefficient(result.cd.reshape(shape)[()], turning, fell_back)

    def _on_points(self, fields: dict[str, np.ndarray], strict: bool) -> Coefficient:
        speed = fields["speed"]
        if not self.needs <= fields.keys():
            return self._fallback_alone(speed, strict)
        radius = fields.get("radius") if self.needs & STORM_INPUTS else None
        if radius is not None and np.count_nonzero(far := radius >= self.reach) > 0.7 * far.size:
            return self._only_within(far, fields, strict)
        fade, present = self._standing(fields, radius)
        answer = self._apply_law(fields, present, fade, strict)
        cd, share, turning = (
            answer if isinstance(answer, PartialCoefficient) else (answer, None, None)
        )
        if self.min is not None or self.max is not None:
            cd.clip(self.min or 0, self.max or np.inf, out=cd)
        if turning is not None and "southern" in fields:
            turning *= 1 - 2 * fields["southern"].astype(turning.dtype)
        if share is not None and share.dtype == bool:
            present = _both(present, share)
        elif share is not None:
            fade = share if fade is None else fade * share
        if present is not None and not present.all():
            fade = present.astype(cd.dtype) if fade is None else where(present, fade, 0)
            cd = where(present, cd, 0)
            turning = None if turning is None else where(present, turning, 0)
        if fade is None:
            return Coefficient(cd, turning)
        return self._blend(speed, cd, turning, fade, strict)

    def _only_within(
        self, far: np.ndarray, fields: dict[str, np.ndarray], strict: bool
    ) -> Coefficient:
        """Spares the law the many points that are out of its reach."""
        speed = fields["speed"]
        whole, turning = self._fallback_alone(speed, strict), None
        if far.all():
            return whole
        near = Subset(~far)
        few = {
            name: near.pick(field) if field.size > 1 else field for name, field in fields.items()
        }
        part, fell_back = self._on_points(few, strict), far.copy()
        near.put(whole.cd, part.cd)
        if part.fell_back is not None and part.fell_back.any():
            near.put(fell_back, part.fell_back)
        if part.turning is not None:
            near.put(turning := np.zeros_like(speed), part.turning)
        return Coefficient(whole.cd, turning, fell_back)

    def _standing(
        self, fields: dict[str, np.ndarray], radius: np.ndarray | None
    ) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The scheme's weight against the fallback, and where it has its inputs.

        None stands for a weight of 1, or for everywhere, and spares work on every point.
        """
        fade = present = None
        if radius is not None:
            farthest = radius.max(keepdims=True)
            if self._fade(farthest) != 1:
                fade = self._fade(radius)
                present = radius < self.reach if np.isnan(farthest) else None
        for name in self.needs:
            values = fields[name]
            lowest = values.min()
            if name in _POSITIVE_INPUTS and not lowest > 0:
                present = _both(present, values > 0)
            elif np.isnan(lowest):
                present = _both(present, np.broadcast_to(values == values, fields["speed"].shape))
        if self._needs_sea and "depth" in fields and not fields["depth"].min() > 0:
            present = _both(present, ~(fields["depth"] <= 0))  # land has no waves
        return fade, present

    @fused
    def _fade(self, radius: np.ndarray) -> np.ndarray:
        """Exactly 1 out to two thirds of the reach, and exactly 0 from the reach on."""
        return ((self.reach - radius) * (3 / self.reach)).clip(0, 1)

    def _apply_law(
        self,
        fields: dict[str, np.ndarray],
        present: np.ndarray | None,
        fade: np.ndarray | None,
        strict: bool,
    ) -> np.ndarray | PartialCoefficient:
        speed = fields["speed"]
        names = self.scheme.inputs + self.scheme.optional_inputs
        inputs = {name: fields.get(name) for name in names}
        if inputs.get("azimuth") is not None:
            inputs["azimuth"] = northern_azimuth(fields["azimuth"], fields.get("southern"))
        inputs |= {name: fields[named.key] for name, named in self.named_fields.items()}
        options = {name: value for name, value in self.options.items() if name not in inputs}
        if self.saturate_above is not None:
            if inputs.get("gust") is not None:  # keep the gust factor as the speed is held
                inputs["gust"] = fields["gust"] * np.minimum(self.saturate_above / speed, 1)
            speed = np.minimum(speed, self.saturate_above)
        if self.scheme.family == USER_FAMILY:
            wanted = present if fade is None else _both(present, fade > 0)
            return call_user_law(self.scheme, speed, inputs, options, wanted, strict)
        answer = self.scheme.function(speed, **inputs, **options)
        if self.named_fields and strict and isinstance(answer, np.ndarray) and (answer <= 0).any():
            at = np.nanargmin(answer)
            raise InputError(
                f"With these drag.options, {self.describe()} gives Cd = {answer[at]:.3g} at "
                f"{speed[at]:.3g} m/s. Cd must be positive at every speed."
            )
        return answer

    def _fallback_alone(self, speed: np.ndarray, strict: bool) -> Coefficient:
        cd = self.fallback._on_points({"speed": speed}, strict).cd
        return Coefficient(cd, fell_back=np.ones(speed.shape, bool))

    def _blend(
        self,
        speed: np.ndarray,
        cd: np.ndarray,
        turning: np.ndarray | None,
        weight: np.ndarray,
        strict: bool,
    ) -> Coefficient:
        other = self.fallback._on_points({"speed": speed}, strict).cd
        if turning is not None:
            turning *= weight
        return Coefficient(_weighted(cd, other, weight), turning, fell_back=weight <= 0)


@fused
def _weighted(cd: np.ndarray, other: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """In this form a weight of 0 or 1 gives one law's value to the last bit."""
    return cd * weight + other * (1 - weight)


def _listing(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} and {last}" if others else last


def _setting(key: str, value: Any, parse: Callable[[Any], float]) -> float | None:
    return None if value is None else checked_setting(key, value, parse)


def _as_fallback(fallback: "SchemeLike | Drag") -> Drag:
    try:
        drag = fallback if isinstance(fallback, Drag) else Drag(fallback)
    except InputError as error:
        raise InputError(f"drag.fallback: {error}") from error
    if drag.needs:
        raise InputError(
            f"drag.fallback is {drag.scheme.name}, which itself needs "
            f"{', '.join(sorted(drag.needs))}. Choose a scheme of the wind speed alone, "
            "such as garratt1977."
        )
    return drag


def _both(first: np.ndarray | None, second: np.ndarray) -> np.ndarray:
    return second if first is None else first & second
