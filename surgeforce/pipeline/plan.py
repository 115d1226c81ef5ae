"""A whole run, checked and ready, with nothing yet computed or written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgeforce.config.schema import Config, Output
from surgeforce.core.cache import CaseCache
from surgeforce.core.constants import GRAVITY
from surgeforce.core.layouts import Layout, Mesh, MovingGrid
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.rows import plural
from surgeforce.core.urls import Url
from surgeforce.forcing.case import Case, make_law
from surgeforce.forcing.coverage import approaches_to, check_coverage
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import LocalWeather, TargetRequest, depth_on, make_forcing
from surgeforce.forcing.period import ENDS_SHORT, require_even
from surgeforce.forcing.weather import open_weather
from surgeforce.formats import FORMATS
from surgeforce.formats.format import Request, Writer
from surgeforce.formats.templates import template_of
from surgeforce.pipeline.pacing import paced, with_lead_in
from surgeforce.pipeline.provenance import make_provenance
from surgeforce.readers.gridded.oceanweather import file_list_beside
from surgeforce.readers.meshes.nodal_attributes import read_land_cover
from surgeforce.resample.bilinear import Target
from surgeforce.resolution.auto import estimate, settle
from surgeforce.resolution.targets import OutputTarget, TargetChooser
from surgeforce.storm import Points
from surgeforce.storm.track import Approach

FILE_LIST_UNUSED = NoticeKind(
    "The fort.22 beside {file} gives {settings}, which this config does not. Set {keys}, or let "
    "`surgeforce init RUN` take them from the run's folder."
)


@dataclass(frozen=True)
class CasePlan:
    """One case with its outputs."""

    case: Case
    writers: list[Writer]
    provenance: dict[str, Any]
    notices: list[Notice]


@dataclass(frozen=True)
class Plan:
    """Cases that share their weather and their targets, and the forcing that serves them all.

    Attributes:
        wanted: What the outputs want on each of the forcing's targets.
        targets_of: For each output, the positions among those targets of its layouts.
        approaches: How close each storm comes to the first output's target.
    """

    cases: list[CasePlan]
    forcing: Forcing
    wanted: list[TargetRequest]
    targets_of: list[list[int]]
    approaches: list[Approach]

    @property
    def times(self) -> np.ndarray:
        return self.forcing.times


class _Spot(NamedTuple):
    """Outputs on the same spot share one computation."""

    layout: Layout
    attributes: Path | Url | None
    moving: bool


def make_plan(*configs: Config, shared: CaseCache | None = None, advise: bool = True) -> Plan:
    """The configs must differ in nothing but their drag laws and their outputs' paths.

    With ``advise``, it goes on to ``estimate_losses``.
    """
    shared = shared or CaseCache()
    laws = [make_law(config) for config in configs]
    weather = open_weather(configs[0], shared)
    chooser, targets = TargetChooser(weather, shared), []
    for index, output in enumerate(configs[0].outputs):
        with configs[0].at("outputs", index):
            targets.append(chooser.choose(output))
    weather, targets = settle(weather, targets)
    cases = [Case(config, law, weather) for config, law in zip(configs, laws, strict=True)]
    plans = [_plan_case(case, targets, shared) for case in cases]

    writers = plans[0].writers
    spots = list(dict.fromkeys(spot for writer in writers for spot in _spots(writer)))
    wanted = [_wanted_on(spot, spots, writers) for spot in spots]
    forcing = make_forcing(cases, wanted, shared)
    targets_of = [[spots.index(spot) for spot in _spots(writer)] for writer in writers]
    # Every output's target is checked, and the summary speaks of the first.
    notices, approaches = chooser.notices, []
    for position in dict.fromkeys(positions[0] for positions in targets_of):
        local = forcing.targets[position]
        notices += check_coverage(local)
        target = (
            local.target if isinstance(local, LocalWeather) else Target.of(spots[position].layout)
        )
        approaches.append(approaches_to(cases[0], target))
    for case_plan in plans:
        case_plan.notices.extend(notices)
    plan = Plan(plans, forcing, wanted, targets_of, approaches[0])
    if advise:
        estimate_losses(plan)
    return plan


def estimate_losses(plan: Plan) -> None:
    """Add to its notes and notices what each model will lose, from a small sample of the fields."""
    for index, positions in enumerate(plan.targets_of):
        writers = [case.writers[index] for case in plan.cases]
        if writers[0].request.format.for_model:
            by_case = estimate(writers, plan.forcing, positions[0], plan.cases[0].case.config.time)
            for case, found in zip(plan.cases, by_case, strict=True):
                case.notices.extend(found)


def _plan_case(case: Case, targets: Sequence[OutputTarget], shared: CaseCache) -> CasePlan:
    provenance, writers = make_provenance(case), []
    for index, (output, target) in enumerate(zip(case.config.outputs, targets, strict=True)):
        case.require_inputs(target.layout)
        with case.config.at("outputs", index):
            request = _request(case, output, target, provenance, shared)
        if (spin_up := case.config.time.spin_up) and request.format.for_model:
            with case.config.at("time", "spin_up"):
                request = with_lead_in(request, int(spin_up.total_seconds()))
        with case.config.at("outputs", index):
            writer, template = paced(request.format.writer(request)), template_of(output)
            writers.append(template.applied_to(writer) if template else writer)
    notices = [
        *case.notices(),
        *(notice for writer in writers for notice in writer.request.notices),
    ]
    return CasePlan(case, writers, provenance, [*notices, *_file_list_notices(case)])


def _file_list_notices(case: Case) -> Iterator[Notice]:
    """ADCIRC scales and delays Oceanweather files as their fort.22 says, and we read only them."""
    config = case.config
    winds = [path for role, path in case.weather.inputs.files()[:2] if role == "wind"]
    if not (config.wind and winds and (listed := file_list_beside(winds[0]))):
        return
    unused = {}
    if listed.multiplier != 1 and config.wind.multiplier is None:
        unused["wind.multiplier"] = f"a wind multiplier of {listed.multiplier:g}"
    timed = config.time.spin_up or any(output.template for output in config.outputs)
    if listed.blank_records > 0 and not timed:
        unused["time.spin_up"] = plural(listed.blank_records, "blank record")
    if unused and any(winds[0] in pair for pair in listed.grids):
        settings, keys = " and ".join(unused.values()), " and ".join(unused)
        yield FILE_LIST_UNUSED(file=winds[0].name, settings=settings, keys=keys)


def _request(
    case: Case, output: Output, target: OutputTarget, provenance: dict[str, Any], shared: CaseCache
) -> Request:
    weather, layout, depth = case.weather, target.layout, None
    if "depth" in (output.variables or ()) and not target.moving:
        key = "depth", weather.inputs.bathymetry, layout
        depth = shared.once(key, lambda: depth_on(weather, layout, Points.of(layout)))
    template = template_of(output)
    request = Request(
        FORMATS[output.format],
        output,
        weather.times[:: target.stride],
        layout,
        available=case.available(layout),
        drag=case.law.drag.describe(),
        provenance=provenance,
        nests=target.nests,
        mesh=target.mesh,
        moving=target.moving,
        depth=depth,
        stride=target.stride,
        less_current=weather.inputs.currents is not None,
        gravity=template.gravity if template else GRAVITY,
        notes=[*target.notes],
    )
    if request.format.for_model:
        wind = weather.inputs.wind
        require_even(weather.times, wind.label if wind else "the run", output.format)
        if request.times[-1] != weather.times[-1]:
            request.notices.append(ENDS_SHORT(last=request.times[-1], end=weather.times[-1]))
    return request


def _spots(writer: Writer) -> list[_Spot]:
    request = writer.request
    return [_Spot(layout, request.output.attributes, request.moving) for layout in writer.layouts]


def _wanted_on(spot: _Spot, spots: list[_Spot], writers: Sequence[Writer]) -> TargetRequest:
    there = [writer for writer in writers if spot in _spots(writer)]
    depths = [writer.request.depth for writer in there if writer.request.depth is not None]
    fixed = {"depth": depths[0]} if depths else {}
    if spot.attributes and isinstance(spot.layout, Mesh):
        cover = read_land_cover(spot.attributes, spot.layout)
        template = template_of(there[0].request.output)
        for name, values in vars(cover).items():
            if values is not None and not (template and name in template.unused_cover):
                fixed[name] = values
        fixed["node_depth"] = spot.layout.depth.astype(np.float32)
    names = frozenset().union(*(writer.needs for writer in there))
    outer = spots.index(_spots(there[0])[0]) if isinstance(spot.layout, MovingGrid) else None
    return TargetRequest(spot.layout, names, fixed, spot.moving, outer)
