"""What a run tells its user at the end."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from pathlib import Path
from typing import Literal

import numpy as np

from surgeforce.core.layouts import Mesh, format_place
from surgeforce.core.notices import Notice, NoticeKind, in_words
from surgeforce.core.rows import Row, format_rows
from surgeforce.core.times import describe_times, format_period, format_time
from surgeforce.drag import Drag
from surgeforce.forcing.case import Case
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import LocalWeather
from surgeforce.forcing.statistics import Peak, Statistics, combined, nearest_storm
from surgeforce.forcing.storms import storms_come_and_go
from surgeforce.formats.format import Writer
from surgeforce.io.cache import source_of
from surgeforce.pipeline.destinations import format_bytes
from surgeforce.pipeline.executor import describe_compute
from surgeforce.pipeline.plan import CasePlan, Plan
from surgeforce.readers.gridded.source import Source
from surgeforce.storm.track import Approach

# --- The notices that only a run's results can give.

_HIGH_CD = 0.0055

GAPS_FILLED = NoticeKind("Up to {count:,} missing values a field were {treatment}.")
BLANK_RECORD = NoticeKind(
    "{label} is blank at {time}: its wind is exactly zero everywhere, as in some models' first "
    "output. The stress drops to nothing then. Remove that record, and set time.step to bridge it."
)
SPIKE = NoticeKind(
    "{label} has a spike at {time}: {speed:.0f} m/s at {place:place}, far above the wind all "
    "around it. It is used as it is. Blank that point, and set wind.missing: nearest."
)
ALL_CALM = NoticeKind("The wind is calm at every point and time.")
HIGH_CD = NoticeKind(
    "Under {scheme}, Cd reaches {peak:.4f}, and few observations pass {usual}. drag.max or "
    "drag.saturate_above would limit it."
)
STRESS_FALLS = NoticeKind(
    "Under {scheme} the stress can fall as the wind rises past {speed:.1f} m/s, and this wind "
    "reaches {peak:.1f}. That is how the law is written, and it lowers a surge. To hold Cd "
    "steady from there on, set drag.saturate_above: {speed:.1f}."
)
ALL_FELL_BACK = NoticeKind("The fallback answered everywhere, so {scheme} had no effect.")


def run_notices(plan: Plan, case: CasePlan, on_targets: Sequence[Statistics]) -> Iterator[Notice]:
    """Every notice: of the plan, of the results, and of each output."""
    yield from case.notices
    yield from result_notices(plan.forcing, case.case.law.drag, combined(on_targets))
    for writer, targets in zip(case.writers, plan.targets_of, strict=True):
        yield from writer.remarks(on_targets[targets[0]].peak("ustar"))


def result_notices(forcing: Forcing, drag: Drag, statistics: Statistics) -> Iterator[Notice]:
    scheme, fastest = drag.scheme.name, statistics.peak("wind")
    for treatment, count in sorted(statistics.flaws.gaps.items()):
        yield GAPS_FILLED(count=count, treatment=treatment)
    for time, label in statistics.flaws.blanks if fastest > 0 else ():
        yield BLANK_RECORD(label=label, time=np.datetime64(time))
    for time, label, lon, lat, speed in statistics.flaws.spikes:
        yield SPIKE(label=label, time=np.datetime64(time), place=(lon, lat), speed=speed)
    if statistics.peak("cd") > _HIGH_CD:
        yield HIGH_CD(scheme=scheme, peak=statistics.peak("cd"), usual=_HIGH_CD)
    fixed = (target.fixed for target in forcing.targets if isinstance(target, LocalWeather))
    depth = next((values["depth"] for values in fixed if "depth" in values), None)
    # To fall in some sectors is what a sector law is for, so the summary only mentions that.
    falls = None if drag.scheme.sectors else drag.stress_falls_above(depth)
    if falls is not None and fastest > falls:
        yield STRESS_FALLS(scheme=scheme, speed=falls, peak=fastest)
    if statistics.share("fallback") == 1:
        yield ALL_FELL_BACK(scheme=scheme)
    if fastest == 0:
        yield ALL_CALM()


Status = Literal["written", "whole", "planned"]

_STORMS_SHOWN = 5
_WARNINGS_OF_A_KIND = 5
# In metres. A peak that is farther than this from every storm is the background wind's.
_STORMS_OWN = 600_000.0
_NEAR = 200_000.0


@dataclass(frozen=True)
class Summary:
    """What a run found and wrote. ``print`` it to read it.

    Attributes:
        times: The records' times, in UTC.
        outputs: Each output's path, in the config's order.
        peak_wind: The greatest 10-m wind (m/s), as ``value``, ``time``, ``lon`` and ``lat``.
            Like the next four, it is None when nothing was computed.
        peak_stress: The greatest stress (Pa), likewise.
        peak_cd: The greatest drag coefficient, likewise.
        fallback_share: The share of all points and times that the fallback law answered.
        above_range_share: The share whose wind was above the scheme's published range.
        warnings: Each warning.
        cases: For a config with cases, each one's own summary by its name. The whole then has
            every output, the greatest peaks and shares, and the first case's times.
    """

    times: np.ndarray = field(repr=False)
    outputs: tuple[Path, ...]
    peak_wind: Peak | None
    peak_stress: Peak | None
    peak_cd: Peak | None
    fallback_share: float | None
    above_range_share: float | None
    warnings: tuple[str, ...]
    _text: str = field(repr=False)
    cases: Mapping[str, "Summary"] = field(default_factory=dict, repr=False)
    _rows: Sequence[Row] = field(default=(), repr=False)
    _pasted: Sequence[tuple[str, tuple[str, ...]]] = field(default=(), repr=False)
    _outcome: str = field(default="", repr=False)
    _bytes: int = field(default=0, repr=False)
    _status: Status = field(default="written", repr=False)
    _approach: Approach | None = field(default=None, repr=False)
    # The first warning of each kind, by that kind's wording.
    _warning_kinds: Mapping[str, str] = field(default_factory=dict, repr=False)
    _failure: str = field(default="", repr=False)

    def __str__(self) -> str:
        return self._text


def summarise(
    plan: Plan, case: CasePlan, on_targets: list[Statistics] | None, status: Status, outcome: str
) -> Summary:
    statistics = combined(on_targets) if on_targets else None
    notices = [*run_notices(plan, case, on_targets)] if on_targets else case.notices
    by_kind: dict[str, list[Notice]] = defaultdict(list)
    for notice in notices:
        by_kind[notice.kind.wording].append(notice)
    rows = [*run_rows(plan, case, on_targets, written=bool(on_targets))]
    for first_few, more in map(_first_few, by_kind.values()):
        rows += [("Warning", [text]) for text in first_few]
        rows[-1][1].extend([f"There are {more:,} more warnings like this."] if more else [])
    pasted = [
        (short_path(writer.folder), tuple(writer.changes or writer.lines))
        for writer in case.writers
        if writer.lines
    ]
    peaks = statistics.peaks if statistics else {}
    return Summary(
        times=plan.times,
        outputs=tuple(writer.request.output.path for writer in case.writers),
        peak_wind=peaks.get("wind"),
        peak_stress=peaks.get("stress"),
        peak_cd=peaks.get("cd"),
        fallback_share=statistics.share("fallback") if statistics else None,
        above_range_share=statistics.share("above range") if statistics else None,
        warnings=tuple(in_words(notices)),
        _text="\n\n".join([format_rows(rows), *starmap(lines_to_paste, pasted), outcome]),
        _rows=rows,
        _pasted=pasted,
        _outcome=outcome,
        _bytes=sum(writer.size for writer in case.writers),
        _status=status,
        _approach=min(plan.approaches, key=lambda approach: approach.distance, default=None),
        _warning_kinds={kind: str(alike[0]) for kind, alike in by_kind.items()},
    )


def _first_few(notices: list[Notice]) -> tuple[list[str], int]:
    """Of one kind, with the number that are left. Decades of storms may each give one."""
    texts = in_words(notices)
    return texts[:_WARNINGS_OF_A_KIND], len(texts[_WARNINGS_OF_A_KIND:])


def lines_to_paste(folder: str, lines: Sequence[str]) -> str:
    return "\n".join([f"For the model, from {folder}:", *lines])


def run_rows(
    plan: Plan, case: CasePlan, on_targets: list[Statistics] | None, written: bool
) -> Iterator[Row]:
    yield from input_rows(case.case, plan.approaches)
    yield "Drag", [describe_law(case.case)]
    yield period_row(case.case)
    if on_targets:
        yield from result_rows(case.case, combined(on_targets))
    else:
        yield "Compute", [describe_compute(case.case.config.compute)]
    for writer, positions in zip(case.writers, plan.targets_of, strict=True):
        lines = describe_output(writer, written)
        if on_targets and len(on_targets) > len(positions):
            lines[2:2] = [
                _describe_extremes(combined(on_targets[position] for position in positions))
            ]
        yield "Output", lines


def _describe_extremes(statistics: Statistics) -> str:
    low = statistics.peaks.get("low")
    return (
        f"with a peak wind of {statistics.peak('wind'):.1f} m/s{',' if low else ' and'} a peak "
        f"stress of {statistics.peak('stress'):.2f} Pa"
    ) + (f" and a least pressure of {-low.value / 100:.0f} hPa" if low else "")


def describe_source(source: Source | Mesh) -> list[str]:
    if isinstance(source, Mesh):
        return [f"{source.path.name}: {source.describe()}", "depth, positive down"]
    moving = "moving " if source.moving else ""
    times = [] if np.isnat(source.times[0]) else [describe_times(source.times)]
    return [
        f"{short_path(source.label)}: {moving}{source.grid().describe()}",
        *times,
        *source.notes,
    ]


def input_rows(case: Case, approaches: list[Approach]) -> Iterator[Row]:
    """What was detected, and what the run does with it."""
    weather = case.weather
    for role, source in weather.inputs.by_role():
        yield role.capitalize(), describe_source(source)
    nearest_first = sorted(range(len(approaches)), key=lambda index: approaches[index].distance)
    for index in nearest_first[:_STORMS_SHOWN]:
        storm, approach = weather.storms[index], approaches[index]
        where = f"{format_place(approach.lon, approach.lat)} at {format_time(approach.time)}"
        closest = f"closest approach {approach.distance / 1e3:,.0f} km, to {where}"
        if approach.crosses:
            closest = f"closest approach 0 km: its centre crosses the target, passing {where}"
        place = source_of(Path(storm.source)).get("url") or short_path(storm.source)
        heading = f"{storm.name} in {place}, {format_period(storm.times)}"
        yield "Storm", [heading, *weather.placed.notes[index], closest]
    if others := [approaches[index] for index in nearest_first[_STORMS_SHOWN:]]:
        yield "Storm", [*_describe_others(others)]
    if weather.placed.vortex_note:
        yield "Vortex", [weather.placed.vortex_note]
    if weather.stations:
        yield "Observations", [weather.stations.note]
    if case.law.wave_estimate:
        yield "Waves", [f"estimated from the wind by {case.law.wave_estimate}"]


def _describe_others(approaches: Sequence[Approach]) -> Iterator[str]:
    near = [approach for approach in approaches if approach.crosses or approach.distance < _NEAR]
    if near:
        names = ", ".join(approach.storm for approach in near)
        yield f"also crossing the target, or passing within {_NEAR / 1e3:.0f} km: {names}"
    if far := [approach.distance for approach in approaches if approach not in near]:
        yield f"and {len(far)} more, which stay at least {min(far) / 1e3:,.0f} km off"


def describe_law(case: Case) -> str:
    density = case.law.density or "from pressure and temperature"
    air = f"{density:g} kg/m³" if isinstance(density, float) else density
    return f"{case.law.drag.describe()}; air density {air}"


def period_row(case: Case) -> Row:
    weather, how = case.weather, ""
    if weather.inputs.wind and not np.isin(weather.times, weather.inputs.wind.times).all():
        follows = weather.placed.following and weather.placed.following.in_time
        how = ", following the storm" if follows else ", interpolated linearly"
    return "Period", [describe_times(weather.times) + how]


def peak_facts(statistics: Statistics) -> Iterator[tuple[str, str, str]]:
    """Each peak's label, its value, and its time and place."""
    for label, name, shown in (
        ("Peak wind", "wind", "{:.1f} m/s"),
        ("Peak stress", "stress", "{:.2f} Pa"),
        ("Peak Cd", "cd", "{:.5f}"),
    ):
        peak = statistics.peaks[name]
        yield label, shown.format(peak.value), _when_and_where(peak)


def _when_and_where(peak: Peak) -> str:
    return f"{format_time(np.datetime64(peak.time))}, {format_place(peak.lon, peak.lat)}"


def result_rows(case: Case, statistics: Statistics) -> Iterator[Row]:
    storms = case.weather.storms
    several = len(storms) > 1 or storms_come_and_go(case.config)
    nearest = nearest_storm(storms, statistics.peaks["wind"], _STORMS_OWN) if several else None
    for label, value, where in peak_facts(statistics):
        whose = f", in {nearest[0].name}" if nearest and label == "Peak wind" else ""
        yield label, [f"{value} at {where}{whose}"]
    if low := statistics.peaks.get("low"):
        yield "Pressure", [f"down to {-low.value / 100:.0f} hPa at {_when_and_where(low)}"]
    drag, shares = case.law.drag, []
    if drag.needs or statistics.share("fallback"):
        shares.append(f"{_percent(statistics.share('fallback'))} used the fallback")
        reasons = sorted(statistics.fallbacks, key=lambda reason: -statistics.fallbacks[reason])
        if reasons:
            shares[0] += f", {' or '.join(reasons)}"
    if drag.scheme.speed_range and np.isfinite(top := drag.scheme.speed_range[1]):
        shares.append(
            f"{_percent(statistics.share('above range'))} were above the published {top:g} m/s"
        )
    if shares:
        yield "Points", ["; ".join(shares)]
    falls = drag.stress_falls_above() if drag.scheme.sectors else None
    if falls is not None and statistics.peak("wind") > falls:
        fall = f"in some, the stress can fall as the wind rises past {falls:.0f} m/s"
        yield "Sectors", [f"{fall}, as the law intends; this lowers a surge"]


def describe_output(writer: Writer, written: bool) -> list[str]:
    output, (layout, *nests) = writer.request.output, writer.stored_layouts
    size = format_bytes(writer.size)
    if getattr(output, "compression", None):
        size = format_bytes(output.path.stat().st_size) if written else f"{size} before compression"
    original = ["it holds the real wind, so our drag law does not act on it: the model's own does"]
    return [
        f"{short_path(output.path)}: {output.format}, {size}",
        f"on {'the moving' if writer.request.moving else 'a'} {layout.describe()}",
        *(f"and a nested {nest.describe()}" for nest in nests),
        *(original if writer.request.original else ()),
        *writer.request.notes,
    ]


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def short_path(path: Path | str) -> str:
    """A path from the working folder, if it lies within it."""
    return str(path).replace(f"{Path.cwd()}{os.sep}", "") if Path.cwd().name else str(path)
