"""One config's drag law on its weather, and whether the two suit each other."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from surgeforce.config.schema import Config
from surgeforce.core.constants import STORM_REACH
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Layout, Mesh
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.variables import REMEDIES
from surgeforce.drag import WAVE_ESTIMATES
from surgeforce.drag.scheme import STORM_INPUTS
from surgeforce.forcing.storms import storms_come_and_go
from surgeforce.forcing.stress_law import GEOMETRY, StressLaw, density_of
from surgeforce.forcing.weather import Weather

CONSTANT_WAVE_AGE = NoticeKind(
    "{scheme} uses wave age, which waves.estimate: {estimate} holds constant. Give waves.path, "
    "or use the estimate hwang2016."
)
BRIEF_TRACK = NoticeKind(
    "The track covers only {track:period} of the run's {run:period}. Outside that {instead}."
)


@dataclass(frozen=True)
class Case:
    """Cases that differ only in their law, and in where they write, have the same ``weather``."""

    config: Config
    law: StressLaw
    weather: Weather

    def available(self, layout: Layout) -> frozenset[str]:
        """The variables, and the inputs of drag laws, that can be had on a target."""
        names = {"taux", "tauy", "cd", "ustar", *self.weather.names}
        if self.config.track:
            names |= GEOMETRY | STORM_INPUTS
        if self.law.wave_estimate:
            names |= WAVE_ESTIMATES[self.law.wave_estimate].gives
        if self.weather.inputs.bathymetry or isinstance(layout, Mesh):
            names.add("depth")
        return frozenset(names)

    def require_inputs(self, layout: Layout) -> None:
        """Refuse a law that lacks an input on this target."""
        available, drag = self.available(layout), self.law.drag
        with self.config.at("air_density"):
            if self.law.density is None and "msl" not in available:
                raise InputError(f"computing it needs pressure. {REMEDIES['msl']}.")
            if self.law.density is None and "t2m" not in available:
                raise InputError(
                    "computing it needs the air's temperature near the surface. Add a file with it "
                    "to wind.path, name it in wind.variables.temperature, or give a number."
                )
        lacking = sorted(drag.needs & {"hs", "tp"} - available)
        if lacking and self.config.waves:
            with self.config.at("waves"):
                raise InputError(self._lacking_waves(lacking[0]))
        with self.config.at("drag", "scheme"):
            drag.require(available)

    def _lacking_waves(self, name: str) -> str:
        need = (
            f"{self.law.drag.scheme.name} needs the wave {'height' if name == 'hs' else 'period'}"
        )
        if waves := self.weather.inputs.waves:
            return f"{need}, and {waves.label} has none. Name it in waves.variables.{name}."
        return (
            f"{need}, and the estimate {self.law.wave_estimate} gives none. "
            "Choose another waves.estimate, or give waves.path."
        )

    def notices(self) -> Iterator[Notice]:
        yield from self.config.notices
        yield from self.weather.notices
        times, storms, vortex = self.weather.times, self.weather.storms, self.config.vortex
        if (
            storms
            and (vortex or self.law.follows_storm)
            and not (self.config.study or storms_come_and_go(self.config))
        ):
            span = np.sort(np.concatenate([storm.times for storm in storms]))
            if span[0] > times[0] or span[-1] < times[-1]:
                instead = "the vortex fades away" if vortex else "the fallback answers"
                yield BRIEF_TRACK(track=span, run=times, instead=instead)
        scheme, estimate = self.law.drag.scheme, WAVE_ESTIMATES.get(self.law.wave_estimate or "")
        if estimate and estimate.constant_wave_age and scheme.uses_wave_age:
            yield CONSTANT_WAVE_AGE(scheme=scheme.name, estimate=estimate.name)


def make_law(config: Config) -> StressLaw:
    reach = config.track.reach * 1000 if config.track else STORM_REACH
    estimate = config.waves.estimate if config.waves else None
    if estimate and WAVE_ESTIMATES[estimate].needs_track and config.track is None:
        with config.at("waves", "estimate"):
            raise InputError(f"{estimate} needs a storm's track. Add track.path.")
    return StressLaw(config.drag.build(reach), density_of(config.air_density), estimate)
