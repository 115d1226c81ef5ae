"""Several drag laws, or a config's cases, side by side on one page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.analysis.report import charts, maps, sectors
from surgeforce.analysis.report.history import DRAWN, StressHistory, stress_histories
from surgeforce.analysis.report.page import Page, Picture
from surgeforce.analysis.report.raster import area_weights
from surgeforce.analysis.report.run_report import describe_target, subject
from surgeforce.analysis.report.snapshots import describe_sampling, sample_patch, wanted_beside
from surgeforce.config.cases import only_case
from surgeforce.config.schema import Config
from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.earth import Locator
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, format_place
from surgeforce.core.notices import Notice
from surgeforce.core.rows import Row, SummaryTable
from surgeforce.core.times import describe_times
from surgeforce.forcing.case import Case, make_law
from surgeforce.forcing.coverage import check_coverage
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import make_forcing
from surgeforce.forcing.period import GridsDuring
from surgeforce.formats import FORMATS
from surgeforce.pipeline.cases import plans_for
from surgeforce.pipeline.executor import Progress
from surgeforce.pipeline.plan import Plan, make_plan
from surgeforce.pipeline.summary import (
    describe_law,
    input_rows,
    period_row,
    result_notices,
    result_rows,
)
from surgeforce.storm import Points
from surgeforce.storm.track import closest_approach

# Each has a map of its own on the page, and a swath in memory.
_MOST_CASES = 60


@dataclass(frozen=True)
class Comparison:
    """Runs on one target at the same times.

    Attributes:
        plan: That of the first case, or under ``--schemes`` of the config's own law.
        cases: Each run, by the name that the page gives it.
        forcings: Each serves some of the cases, which are named beside it. Its targets are the
            first output's, and then the place if there is one.
        subject: What differs between the runs: ``scheme`` or ``case``.
    """

    plan: Plan
    cases: dict[str, Case]
    forcings: list[tuple[Forcing, list[str]]]
    subject: str
    place: tuple[float, float] | None
    notices: list[Notice]


def plan_comparison(
    configs: Sequence[Config], schemes: Sequence[str] | None, place: tuple[float, float] | None
) -> Comparison:
    configs = [*map(_without_nests, configs)]
    groups = _of_cases(configs) if schemes is None else _of_schemes(only_case(configs), schemes)
    plan, forcings, notices = groups[0][0], [], []
    for group_plan, named in groups:
        cases, wanted = list(named.values()), [replace(group_plan.wanted[0], names=DRAWN)]
        if not _alike(group_plan, plan):
            raise InputError(
                f"The cases {plan.cases[0].case.config.case} and {next(iter(named))} differ in "
                "their times or in the first output's target, so they cannot be compared. "
                "Give them the same time.start, time.end, time.step and mesh or grid."
            )
        for case in cases:
            case.require_inputs(wanted[0].layout)
        if place:
            _require_wind_at(cases[0], *place)
            point = Grid(np.array(place[:1], float), np.array(place[1:], float))
            wanted.append(wanted_beside(cases, wanted[0].layout, point))
        # A plan's own forcing reads only what its own laws and outputs use.
        forcings.append((forcing := make_forcing(cases, wanted), list(named)))
        notices += [*group_plan.cases[0].notices, *check_coverage(forcing.targets[0])]
        notices += [notice for case in cases for notice in case.notices()]
    by_name = {name: case for _, named in groups for name, case in named.items()}
    if schemes is None:
        by_name = {config.case: by_name[config.case] for config in configs}
    return Comparison(plan, by_name, forcings, "scheme" if schemes else "case", place, notices)


def _of_cases(configs: Sequence[Config]) -> list[tuple[Plan, dict[str, Case]]]:
    if not 2 <= len(configs) <= _MOST_CASES:
        raise InputError(
            f"Name two or more laws, as in --schemes garratt1977,powell2006, or give a config with "
            f"from 2 to {_MOST_CASES} cases. This one has {len(configs)}."
        )
    plans = [*plans_for(configs)]
    steps = {(plan.times[1] - plan.times[0]).item() for plan in plans if plan.times.size > 1}
    if len(steps) > 1 and all(config.time.step == "auto" for config in configs):
        # Other tracks get other steps, and the shortest suits them all.
        periods = (config.time.model_copy(update={"step": min(steps)}) for config in configs)
        pairs = zip(configs, periods, strict=True)
        plans = [*plans_for([config.as_case(config.case, time=time) for config, time in pairs])]
    return [
        (plan, {planned.case.config.case: planned.case for planned in plan.cases}) for plan in plans
    ]


def _without_nests(config: Config) -> Config:
    """Under ``grid: auto`` the main grid is coarse. The mesh stands in, or else one fine grid."""
    first, *others = config.outputs
    kind = FORMATS[first.format]
    if not (first.auto_grid and (first.mesh or kind.keeps_nests or kind.spiderweb)):
        return config
    grid = "auto" if kind.spiderweb else first.grid
    plain = first.model_copy(update={"format": "netcdf", "grid": None if first.mesh else grid})
    return config.as_case(config.case, outputs=[plain, *others])


def _of_schemes(config: Config, names: Sequence[str]) -> list[tuple[Plan, dict[str, Case]]]:
    if len(names) < 2:
        raise InputError("--schemes: name two or more, as in garratt1977,powell2006.")
    configs = [_under(config, name) for name in names]
    laws = [make_law(varied) for varied in configs]
    known = [law.drag.scheme.name for law in laws]
    if twice := [name for name in known if known.count(name) > 1]:
        raise InputError(f"--schemes: {twice[0]} is named twice. Name each scheme once.")
    plan = make_plan(config)
    cases = (Case(*pair, plan.cases[0].case.weather) for pair in zip(configs, laws, strict=True))
    return [(plan, dict(zip(known, cases, strict=True)))]


def _alike(plan: Plan, other: Plan) -> bool:
    ours, theirs = (one.wanted[0].layout.coordinates() for one in (plan, other))
    return all(map(np.array_equal, (plan.times, *ours), (other.times, *theirs)))


def _under(config: Config, name: str) -> Config:
    """The config with another scheme. Only its own scheme keeps ``drag.options``."""
    changed = config.model_copy(deep=True)
    changed.places.overridden["drag", "scheme"] = "--schemes"
    same = config.drag.scheme == (name if ":" in name else name.lower())
    law = config.drag if same else config.drag.model_copy(update={"scheme": name, "options": {}})
    with changed.at("drag", "scheme"):
        law.build()
    return changed.model_copy(update={"drag": law})


def _require_wind_at(case: Case, lon: float, lat: float) -> None:
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(f"--at {lon:g},{lat:g}: give longitude and then latitude, in degrees.")
    weather = case.weather
    wind, settings = weather.inputs.wind, case.config.wind
    point = np.array([lon], float), np.array([lat], float)
    if wind is None or settings is None:
        nearest = min(
            closest_approach(storm, Points(*point), weather.times).distance
            for storm in weather.storms
        )
        if nearest >= case.law.drag.reach:
            raise InputError(
                f"--at {lon:g},{lat:g}: no storm comes within track.reach of "
                f"{format_place(lon, lat)}; the closest is {nearest / 1e3:,.0f} km. Choose a place "
                "that has wind, and give its longitude first."
            )
        return
    covered = (Locator(grid).covers(*point)[0] for grid in GridsDuring(wind, weather.times))
    if not (any if settings.outside == "calm" else all)(covered):
        raise InputError(
            f"--at {lon:g},{lat:g}: {format_place(lon, lat)} is off the "
            f"{'moving grid' if wind.moving else 'grid'} of {wind.label} "
            f"({wind.grid().describe()}). Choose a place that has wind, and give its longitude "
            "first."
        )


_HOUR = 3600
_PLURALS = {"scheme": "drag laws", "case": "cases"}
_NOT_SURGE = (
    "More stress there need not mean more surge, as it may blow offshore. For the levels, run the "
    "model under each law and then `surgeforce compare RUN...`."
)


def comparison_page(comparison: Comparison, progress: Progress) -> Page:
    plan, names, notices = comparison.plan, list(comparison.cases), list[Notice]()
    found: dict[str, tuple[StressHistory, ...]] = {}
    for forcing, served in comparison.forcings:
        by_law = zip(*stress_histories(plan, forcing, progress), strict=True)
        found |= dict(zip(served, by_law, strict=True))
        for name, law in zip(served, forcing.laws, strict=True):
            notices += result_notices(forcing, law.drag, found[name][0].statistics)
    histories = [found[name][0] for name in names]
    at_place = [history for name in names for history in found[name][1:]]
    return Page(
        title=f"{subject(plan)} under {len(names)} {_PLURALS[comparison.subject]}",
        lead=f"On {describe_target(plan, 0)}, {describe_times(plan.times)}.",
        tables=[_table(comparison, names, histories, at_place)],
        notices=comparison.notices + notices,
        pictures=[*_pictures(comparison, names, histories, at_place)],
        rows=[*_rows(comparison, histories)],
    )


def _table(
    comparison: Comparison,
    names: Sequence[str],
    histories: Sequence[StressHistory],
    at_place: Sequence[StressHistory],
) -> SummaryTable:
    weights = area_weights(histories[0].layout) * np.isfinite(histories[0].swath)
    columns = {"peak stress (Pa)": [history.statistics.peak("stress") for history in histories]}
    notes = []
    if comparison.plan.times.size > 1:
        columns["greatest ∫τ dt (Pa·h)"] = [history.impulse.max() / _HOUR for history in histories]
        columns["mean ∫τ dt (Pa·h)"] = [
            np.average(history.impulse, weights=weights) / _HOUR for history in histories
        ]
        notes.append(
            "∫τ dt is the stress's magnitude summed over time at each point. Its mean is by area, "
            "over the whole target with any land in it."
        )
    if comparison.place:
        peaks = [history.statistics.peak("stress") for history in at_place]
        columns["at the place (Pa)"] = peaks
        notes.append(
            f"The place is {format_place(*comparison.place)}, at its peak stress. {_NOT_SURGE}"
        )
    cells = {heading: _against_first(values) for heading, values in columns.items()}
    rows = [*zip(names, *cells.values(), strict=True)]
    if comparison.subject == "scheme":
        notes.append(_describe_settings(comparison))
    return SummaryTable(
        f"Against the first {comparison.subject}", [comparison.subject, *cells], rows, notes
    )


def _against_first(values: Sequence[float]) -> list[str]:
    """
    >>> _against_first([4.0, 5.0, 3.0])
    ['4.00  (base)', '5.00  (+25%)', '3.00  (-25%)']
    """
    first = values[0]
    changes = ["base", *(f"{value / first - 1:+.0%}" if first else "n/a" for value in values[1:])]
    return [
        f"{value:.2f} {f'({change})':>7}" for value, change in zip(values, changes, strict=True)
    ]


def _describe_settings(comparison: Comparison) -> str:
    first = next(iter(comparison.cases.values()))
    law = comparison.plan.cases[0].case.config.drag
    shared = law.model_dump(exclude={"scheme", "options"}, exclude_none=True)
    listed = ", ".join(f"drag.{key}: {value}" for key, value in shared.items())
    text = f"Every scheme takes the config's {listed}."
    if not shared:
        text = "The config sets no drag.min, max, saturate_above or fallback; all would share them."
    if law.options:
        text += f" drag.options belong to {law.scheme} alone, and others take their defaults."
    if any(wind.source.height != REFERENCE_HEIGHT for wind in first.weather.inputs.winds):
        text += f" All share one 10-m wind, reduced by {first.law.drag.wind_only.scheme.name}."
    return text


def _rows(comparison: Comparison, histories: Sequence[StressHistory]) -> Iterator[Row]:
    first = comparison.plan.cases[0].case
    yield from input_rows(first, comparison.plan.approaches)
    yield period_row(first)
    for (name, case), history in zip(comparison.cases.items(), histories, strict=True):
        results = [f"{label}: {lines[0]}" for label, lines in result_rows(case, history.statistics)]
        yield "Drag" if comparison.subject == "scheme" else name, [describe_law(case), *results]


def _pictures(
    comparison: Comparison,
    names: Sequence[str],
    histories: Sequence[StressHistory],
    at_place: Sequence[StressHistory],
) -> Iterator[Picture]:
    plan, first = comparison.plan, histories[0]
    cases = list(comparison.cases.values())
    sampling = describe_sampling(cases, first.layout)
    listed, thinning = ", ".join(names), charts.describe_thinning(first)
    yield Picture(
        "drag",
        "Cd and stress against wind speed, as applied",
        "Each line is the mean over all points and times at that speed, and its band is the whole "
        f"range that sectors, waves, depth or the fallback gave. {charts.OBSERVED}",
        f"Curves of drag coefficient and of stress against wind speed for {listed}.",
        charts.applied_panels(names, histories),
    )
    scenery = maps.Overlays(plan, comparison.place, [case.weather.storms for case in cases])
    *wider, view = scenery.views(first)
    swaths, differences = maps.swath_panels(names, histories, view, scenery)
    cropped = " Only the part near the track is shown." if wider else ""
    yield Picture(
        "swath",
        "Peak stress",
        f"The greatest stress at each point, on one scale.{cropped}",
        f"Maps of the greatest stress for {listed}.",
        swaths,
    )
    yield Picture(
        "difference",
        f"Difference from {names[0]}",
        f"Red is more peak stress than under {names[0]}, and blue is less.",
        f"Maps of each other {comparison.subject}'s peak stress minus that of {names[0]}.",
        differences,
    )
    if len(comparison.forcings) == 1 and (patch := sample_patch(cases, first)):
        drags = [case.law.drag for case in cases]
        yield Picture(
            "storm",
            "Cd around the storm",
            sectors.describe_patch(patch, drags) + sampling,
            f"The drag coefficient around the centre for {listed}.",
            sectors.cd_panels(patch, drags),
        )
    yield Picture(
        "series",
        "Peak wind and stress over time",
        f"The greatest anywhere on the target.{thinning}",
        f"Time series of the greatest wind, and of the greatest stress for {listed}.",
        charts.peaks_figure(names, histories),
    )
    if comparison.place:
        yield Picture(
            "place",
            f"At {format_place(*comparison.place)}",
            f"The inputs are sampled at the place itself.{sampling}{thinning} {_NOT_SURGE}",
            f"Time series of wind, drag coefficient and stress there for {listed}.",
            charts.place_figure(names, at_place),
        )
