"""The second step of a fit: from the trials' runs to a law, and how far to trust it."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.analysis.fit.solve import Curve, Response, compare_trials, fit_curve, fit_parabola
from surgeforce.analysis.fit.trials import SPEEDS, drag_section, read_manifest
from surgeforce.analysis.score.runs import gather, read_gauges
from surgeforce.analysis.score.skill import Pairs, Score, skill
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.rows import Row, SummaryTable, format_rows
from surgeforce.io.paths import Paths

FITTED_FILE, PAGE_FILE = "fitted.yaml", "fit.html"
START, FITTED, LEFT_OUT, PARABOLA = range(4)
ABSORBS = (
    "A fitted law also absorbs the errors of the wind, the mesh and the friction, and any waves "
    "that the model lacks. Use it with the same kind of wind and the same model setup."
)

NO_GAIN = NoticeKind(
    "On the {groups} that were left out, the fitted law does no better than the starting one "
    "({after:.2f} m against {before:.2f} m). Keep the starting law, or fit to more storms."
)
STORM_UNUSED = NoticeKind("No gauge can be compared with the trials in {folder}.")
_MOST_FOLDS = 10


@dataclass(frozen=True, repr=False)
class Fit:
    """A drag law fitted to gauges. Its arrays are Cd at each of ``speeds``, in m/s.

    Attributes:
        low, high: Two standard errors either side of ``cd``.
        a, c: The options of `peng_li2015` that fit the gauges best, whose Cd is ``parabola``.
        score: The gauges under the starting law, the fitted one, that fitted without them, and
            the parabola. All but the first are estimates from the trials.
    """

    speeds: np.ndarray
    start: np.ndarray
    cd: np.ndarray
    low: np.ndarray
    high: np.ndarray
    a: float
    c: float
    parabola: np.ndarray
    starting_law: str
    peak_speed: float
    score: Score

    @property
    def drag(self) -> dict[str, Any]:
        """The `drag` section of a config."""
        return drag_section(self.cd)

    @property
    def notices(self) -> list[Notice]:
        return self.score.warnings

    @property
    def unseen(self) -> list[tuple[float, float]]:
        """The ranges of speed at which the gauges tell nothing."""
        unseen = np.pad(self._kept | (self.speeds >= round(self.peak_speed)), 1)
        edges = np.flatnonzero(np.diff(unseen)).reshape(-1, 2)
        speeds = np.array([0, *self.speeds[1:-1], np.inf])
        return [(float(speeds[first]), float(speeds[last - 1])) for first, last in edges]

    @property
    def _kept(self) -> np.ndarray:
        return np.isclose(self.low, self.high, rtol=1e-6, atol=0)

    def describe_unseen(self) -> str:
        *ranges, (top, _) = self.unseen
        if not top:
            return "The gauges do not constrain Cd at any speed, so this is the starting law."
        lower = [
            f"at {low:g} m/s" if low == high else f"from {low:g} to {high:g} m/s"
            for low, high in ranges
        ]
        back = self.speeds[~self._kept][-1] + 1
        leads = f", to which the curve leads back by {back:g} m/s" if back > top else ""
        return (
            f"The gauges do not constrain Cd {' or '.join([*lower, f'above {top:g} m/s'])}, so "
            f"there the starting law is kept{leads}. "
            f"The strongest wind was {self.peak_speed:.0f} m/s."
        )

    def rmse(self, row: int) -> float:
        return skill(self.score.of(self.score.quantities[0]), row).rmse

    def tables(self) -> list[SummaryTable]:
        shown = (self.speeds % 5 == 0) & (self.speeds <= self.peak_speed + 15)
        columns = 1000 * np.array([self.start, self.cd, self.low, self.high]).T
        # Past the strongest wind the range narrows only because the curve leads back to the start.
        columns[self.speeds > self.peak_speed, 2:] = np.nan
        law = [
            [
                f"{speed:g}",
                f"{start:.2f}",
                f"{cd:.2f}",
                f"{low:.2f} to {high:.2f}" if low < high else "",
            ]
            for speed, (start, cd, low, high) in zip(
                self.speeds[shown], columns[shown].round(6).tolist(), strict=True
            )
        ]
        rows = {name: row for row, name in enumerate(self.score.names)}
        note = (
            "All but the first row are estimated from the trials. To be sure, run the model under "
            "the fitted law, and score that run."
        )
        return [
            SummaryTable("1000 × Cd", ["speed (m/s)", "start", "fitted", "likely range"], law, []),
            self.score.side_by_side("The gauges before and after", rows)._replace(notes=[note]),
        ]

    def rows(self) -> list[Row]:
        parabola = f"a = {self.a:g} and c = {self.c:g}, as options of peng_li2015."
        return [
            ("Start", [self.starting_law]),
            ("Limits", [self.describe_unseen(), ABSORBS]),
            ("Peng and Li", [parabola]),
            *self.score.rows(),
        ]

    def yaml(self) -> str:
        notes = [
            f"Fitted to gauges by surgeforce, starting from {self.starting_law}.",
            self.describe_unseen(),
            ABSORBS,
        ]
        points = self.drag["options"]["points"]
        parabola = json.dumps({"scheme": "peng_li2015", "options": {"a": self.a, "c": self.c}})
        lines = [
            *(f"# {line}" for note in notes for line in textwrap.wrap(note, 98)),
            *("drag:", "  scheme: piecewise", "  options:", "    points:  # m/s, Cd"),
            *(f"      - [{speed}, {np.format_float_positional(cd)}]" for speed, cd in points),
            "# Or Peng and Li's parabola, fitted to the same gauges:",
            "# drag: " + parabola.replace('"', ""),
        ]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        tables = (f"{table.title}\n{table}".rstrip() for table in self.tables())
        return "\n\n".join([format_rows(self.rows()), *tables])


def fit_law(folders: Sequence[Path], gauges: Paths) -> Fit:
    manifests = [read_manifest(folder) for folder in folders]
    start = np.array(manifests[0].cd)
    for folder, manifest in zip(folders, manifests, strict=True):
        if not np.allclose(manifest.cd, start, rtol=1e-3, atol=0):
            raise InputError(
                f"{folders[0]} starts from {manifests[0].law}, but {folder} from {manifest.law}. "
                "Storms are fitted together only from the same starting law."
            )
    observations = read_gauges(gauges)
    storms = [
        (f, s) for f, manifest in zip(folders, manifests, strict=True) for s in manifest.storms
    ]
    labels = [str(folder / storm.name) if len(storms) > 1 else "" for folder, storm in storms]
    comparisons = [
        compare_trials(folder, storm, observations, label)
        for (folder, storm), label in zip(storms, _shortest(labels), strict=True)
    ]
    score = gather([], comparisons, observations)
    _refuse_shared_peaks(score.pairs, {series.station.key for series in observations.series})
    responses, notices = [], [*score.notices]
    for (folder, storm), comparison in zip(storms, comparisons, strict=True):
        if comparison.pairs:
            responses.append(Response(storm, comparison.pairs))
        else:
            notices.append(STORM_UNUSED(folder=folder / storm.name))

    curve = fit_curve(responses, start)
    options, parabola = fit_parabola(responses, start, curve.weights)
    groups, without = _leave_out(responses, start)
    pairs = [
        estimate
        for response in responses
        for estimate in _estimates(response, curve, without, parabola / start)
    ]
    names = ["starting law", "fitted", f"fitted, on {groups} left out", "Peng and Li's parabola"]
    spread = np.fmax(curve.spread, _jackknife(curve, list(without.values())))
    cd = start * curve.factor()
    fit = Fit(
        SPEEDS,
        start,
        cd,
        low=cd * np.exp(-2 * spread),
        high=cd * np.exp(2 * spread),
        **options,
        parabola=parabola,
        starting_law=manifests[0].law,
        peak_speed=curve.peak_speed,
        score=replace(score, names=names, pairs=pairs, notices=notices),
    )
    if fit.rmse(LEFT_OUT) > fit.rmse(START) > 0.01:
        notices.append(NO_GAIN(groups=groups, after=fit.rmse(LEFT_OUT), before=fit.rmse(START)))
    return fit


def _shortest(labels: list[str]) -> list[str]:
    names = [Path(label).name for label in labels]
    return names if len(set(names)) == len(names) else labels


def _refuse_shared_peaks(pairs: Sequence[Pairs], listed: set[str]) -> None:
    """A peak with no time belongs to one storm, and only its list can say which."""
    undated = [peak.station for peak in pairs if np.isnat(peak.times[0])]
    sources = [station.key if station.key in listed else station.id for station in undated]
    if len(set(sources)) < len(sources):
        raise InputError(
            "The same peaks would be used for more than one storm. Give their list a column "
            "called storm, with names that the trials' folders have."
        )


def _leave_out(
    responses: Sequence[Response], start: np.ndarray
) -> tuple[str, dict[frozenset[str], Curve]]:
    """The curve without each storm or, with only one, without each gauge or tenth of them."""
    keys = [
        list(dict.fromkeys(pairs.station.key for pairs in response.pairs)) for response in responses
    ]
    groups = keys if len(keys) > 1 else [keys[0][n::_MOST_FOLDS] for n in range(_MOST_FOLDS)]
    curves = {}
    for group in map(frozenset, filter(None, groups)):
        rest = [
            Response(response.storm, pairs)
            for response in responses
            if (
                pairs := [
                    at_gauge for at_gauge in response.pairs if at_gauge.station.key not in group
                ]
            )
        ]
        if rest:
            curves[group] = fit_curve(rest, start)
    return "storms" if len(keys) > 1 else "gauges", curves


def _jackknife(curve: Curve, others: Sequence[Curve]) -> np.ndarray:
    """An error in a storm's wind moves all its gauges alike, which their scatter does not show."""
    logs = np.log([other.factor() for other in others or [curve]])
    return np.sqrt(len(logs) - 1) * logs.std(axis=0) * (curve.spread > 1e-9)


def _estimates(
    response: Response, curve: Curve, without: dict[frozenset[str], Curve], parabola: np.ndarray
) -> list[Pairs]:
    levels = [response.trials[0], response.levels(curve.factor()), response.levels(parabola)]
    held = {group: response.split(response.levels(c.factor())) for group, c in without.items()}
    pairs = []
    for index, (at_gauge, rows) in enumerate(
        zip(response.pairs, response.split(np.array(levels)), strict=True)
    ):
        left_out = (parts[index] for group, parts in held.items() if at_gauge.station.key in group)
        pairs.append(
            replace(at_gauge, modelled=np.insert(rows, LEFT_OUT, next(left_out, np.nan), axis=0))
        )
    return pairs
