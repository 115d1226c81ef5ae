"""The page that shows one run's forcing."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from surgeforce.analysis.report import charts, maps, sectors
from surgeforce.analysis.report.history import StressHistory, stress_histories
from surgeforce.analysis.report.page import Page, Picture
from surgeforce.analysis.report.snapshots import (
    CLOSE,
    WIDE,
    choose_scene,
    describe_sampling,
    fields_in,
    sample_patch,
)
from surgeforce.core.layouts import Grid, Mesh, MovingGrid, Stations, format_place
from surgeforce.core.times import describe_times, format_time
from surgeforce.forcing.statistics import Statistics, combined
from surgeforce.pipeline.executor import Progress
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.summary import peak_facts, run_notices, run_rows

_MOST_TARGETS = 4
_MOST_NAMES = 3


def report_page(plan: Plan, progress: Progress) -> Page:
    (planned,) = plan.cases
    case = planned.case
    histories = [history for (history,) in stress_histories(plan, plan.forcing, progress)]
    on_targets = [combined([history.statistics]) for history in histories]
    return Page(
        title=f"{subject(plan)} under {case.law.drag.scheme.name}",
        lead=f"The forcing that this config would write, {describe_times(plan.times)}.",
        cards=[*_cards(combined(on_targets))],
        notices=[*run_notices(plan, planned, on_targets)],
        pictures=[*_pictures(plan, histories)],
        rows=[*run_rows(plan, planned, on_targets, written=False)],
    )


def _cards(statistics: Statistics) -> Iterator[tuple[str, str, str]]:
    yield from peak_facts(statistics)
    if low := statistics.peaks.get("low"):
        where = f"{format_time(np.datetime64(low.time))}, {format_place(low.lon, low.lat)}"
        yield "Least pressure", f"{-low.value / 100:.0f} hPa", where


def subject(plan: Plan) -> str:
    names = [storm.name for storm in plan.forcing.storms]
    title = f"{len(names)} storms" if len(names) > _MOST_NAMES else ", ".join(names)
    return {"": "Wind stress", "the storm": "The storm"}.get(title, title)


def describe_target(plan: Plan, target: int) -> str:
    writer, targets = next(
        (writer, targets)
        for writer, targets in zip(plan.cases[0].writers, plan.targets_of, strict=True)
        if target in targets
    )
    if writer.request.format.spiderweb:
        return f"the spiderweb for the output {writer.request.output.path.name}"
    kind = "moving " if writer.request.moving else ""
    if targets[0] != target:
        kind += "nested "
    layout = writer.layouts[targets.index(target)].describe().partition(", lon")[0]
    if writer.request.output.auto_grid and len(targets) > 1:
        layout += " and its nests"
    return f"the {kind}{layout} for the output {writer.request.output.path.name}"


def _kind(history: StressHistory) -> str:
    return {Mesh: "the mesh", Stations: "the stations"}.get(type(history.layout), "another grid")


def _as_outputs(plan: Plan, histories: Sequence[StressHistory]) -> dict[int, StressHistory]:
    """By target. Nests that ``auto`` chose are drawn as one with their grid, which is coarse."""
    shown = dict(enumerate(histories))
    for writer, (main, *nests) in zip(plan.cases[0].writers, plan.targets_of, strict=True):
        for nest in nests if writer.request.output.auto_grid else ():
            if shown.pop(nest, None):
                histories[main].take_in(histories[nest])
    return shown


def _pictures(plan: Plan, histories: Sequence[StressHistory]) -> Iterator[Picture]:
    case, first, scenery = plan.cases[0].case, histories[0], maps.Overlays(plan)
    drag, target = case.law.drag, describe_target(plan, 0)
    shown = [*_as_outputs(plan, histories).items()][:_MOST_TARGETS]
    for index, (position, history) in enumerate(shown):
        where, peak = describe_target(plan, position), history.statistics.peak("stress")
        for near, view in enumerate(scenery.views(history)[: 1 if index else 2]):
            key, title = "swath", "Peak stress"
            if index:
                key, title = f"swath_{index + 1}", f"Peak stress on {_kind(history)}"
            elif near:
                key, title = "swath_near", "Peak stress near the track"
            yield Picture(
                key,
                title,
                f"The greatest stress at each point, on {where}.",
                f"A map of the greatest stress at each point, which reaches {peak:.2f} Pa.",
                maps.swath_figure(history, view, scenery),
            )
    yield from _one_moment(plan, first, scenery)
    if patch := sample_patch([case], first):
        yield Picture(
            "storm",
            "Around the storm",
            sectors.describe_patch(patch, [drag]) + describe_sampling([case], first.layout),
            f"Wind, drag coefficient and stress within {patch.radius / 1000:.0f} km of the centre.",
            sectors.storm_figure(patch, drag),
        )
    yield Picture(
        "drag",
        "Cd against wind speed, as applied",
        f"Every point and time on {target}, under {drag.describe()}. {charts.OBSERVED}",
        "The drag coefficients that were applied at each wind speed, with observed ones.",
        charts.applied_figure(first),
    )
    lows = ", and the least pressure," if "low" in first.statistics.peaks else ""
    yield Picture(
        "series",
        "The storm over time" if plan.forcing.storms else "The weather over time",
        f"The greatest wind and stress{lows} anywhere on {target}."
        f"{charts.describe_thinning(first)}",
        f"Time series of the greatest wind, which reaches {first.statistics.peak('wind'):.1f} m/s, "
        "and of the greatest stress.",
        charts.peaks_figure([drag.scheme.name], [first]),
    )


def _one_moment(plan: Plan, first: StressHistory, scenery: maps.Overlays) -> Iterator[Picture]:
    case, writers = plan.cases[0].case, plan.cases[0].writers
    mesh = next((planned.request.mesh for planned in writers if planned.request.mesh), None)
    scene = choose_scene(case, first, mesh)
    close, wide = scene.view(CLOSE), scene.view(WIDE)
    fields = fields_in(close, scene, case, first)
    if not (np.hypot(fields["taux"], fields["tauy"]) > 0).any():
        return
    why = f"as {scene.storm} reaches the coast" if scene.storm else "when the stress is greatest"
    when = f"{format_time(scene.time)} UTC, {why}"
    yield Picture(
        "landfall",
        "Stress and its direction at " + ("landfall" if scene.storm else "the peak"),
        f"A close view at {when}. Arrows show the way that the stress pushes the water. The run's "
        f"inputs are sampled beyond the target too.{describe_sampling([case], first.layout)}",
        "A close map of the stress, with arrows for its direction.",
        maps.stress_figure(fields, close, scenery),
    )
    if "msl" in fields:
        around = fields_in(wide, scene, case, first)
        yield Picture(
            "pressure",
            "Pressure",
            f"At {when}. Each hPa below the surroundings raises the sea by about 1 cm.",
            f"A map of the pressure, which falls to {np.nanmin(around['msl']) / 100:.0f} hPa.",
            maps.pressure_figure(around, wide, scenery),
        )
    for request in (planned.request for planned in writers):
        reading = request.format.interpolation
        if reading.law and request.output.wind == "equivalent":
            speeds = maps.wind_speeds(fields, reading.law(request.output), reading.for_waves)
            yield Picture(
                "equivalent",
                "The real wind, and the wind that is written",
                f"At {when}. The {request.name} holds the equivalent wind, which gives our stress "
                "under the model's own drag law. The model's wind output will show that one.",
                "Two maps of wind speed on one scale, the real and the equivalent.",
                maps.winds_figure(speeds, close, scenery),
            )
            break
    nested = (planned for planned in writers if len(planned.stored_layouts) > 1)
    for index, writer in enumerate(islice(nested, _MOST_TARGETS)):
        grids = [layout for layout in writer.layouts if isinstance(layout, Grid)]
        moving = (
            f" A moving nest is drawn at its record nearest to {format_time(scene.time)} UTC, and "
            "dotted where it begins and ends."
        )
        yield Picture(
            f"nests_{index + 1}" if index else "nests",
            "Grids and nests",
            f"Those of the {writer.request.name}. The model takes the finest that holds a node."
            + (moving if any(isinstance(grid, MovingGrid) for grid in grids) else ""),
            f"A map of the outlines of {len(grids)} grids.",
            maps.nests_figure(grids, scene.time, scenery),
        )
