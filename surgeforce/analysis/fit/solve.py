"""How the gauges respond to the drag law, and the curve that best explains them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from surgeforce.analysis.fit.trials import (
    CUT,
    SPEEDS,
    StormTrials,
    corners,
    hats,
    knots_for,
    through_knots,
)
from surgeforce.analysis.score.gauges import StormScore, compare_gauges, places_of
from surgeforce.analysis.score.runs import gauges_of, storm_of
from surgeforce.analysis.score.skill import Pairs
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import format_duration
from surgeforce.drag import get_scheme
from surgeforce.readers.observations import Observations
from surgeforce.readers.runs.adcirc import MeshCache
from surgeforce.readers.runs.opening import open_run
from surgeforce.readers.runs.run import Levels, ModelRun

NOT_LINEAR = NoticeKind(
    "The trials in {folder} differ from a linear sum by {share:.0%}, so the surge is far from "
    "linear in the stress. Run the model under the fitted law, and score that run before you "
    "trust it."
)
UNMOVED = NoticeKind(
    "{folder} gives the same levels as the starting law. Check that the model read its forcing."
)
_DOUBTFUL, _UNUSABLE = 0.25, 0.5
# In metres. Smaller changes may be alike by rounding.
_LEAST_MOVE = 0.01


@dataclass(frozen=True, eq=False)
class Response:
    """``pairs`` have a row for each trial: the start, one for each knot, and all knots at once."""

    storm: StormTrials
    pairs: Sequence[Pairs]

    @cached_property
    def trials(self) -> np.ndarray:
        return np.hstack([at_gauge.modelled for at_gauge in self.pairs])

    @cached_property
    def observed(self) -> np.ndarray:
        return np.hstack([at_gauge.observed for at_gauge in self.pairs])

    @cached_property
    def changes(self) -> np.ndarray:
        return self.trials[1:-1] - self.trials[0]

    @cached_property
    def excess(self) -> np.ndarray:
        """What cutting all knots at once does, beyond the sum of cutting each."""
        return self.trials[-1] - self.trials[0] - self.changes.sum(axis=0)

    @cached_property
    def _projection(self) -> np.ndarray:
        """From a change at each speed to the nearest mix of the trials, over the speeds met."""
        weight = SPEEDS * (np.ceil(self.storm.peak_speed) >= SPEEDS)
        return np.linalg.pinv((hats(self.storm.knots) * weight).T) * weight / -CUT

    def levels(self, factor: np.ndarray) -> np.ndarray:
        """Under the starting law times ``factor``. At each trial, it is that trial's.

        It is linear in the mix of trials, but for the square of each level's own mean cut.
        """
        mix = self._projection @ (factor - 1)
        shares = np.abs(self.changes) + 1e-6
        shares /= shares.sum(axis=0)
        # Where one knot does nearly everything, the excess says little of the curvature.
        curvature = self.excess / np.maximum(1 - (shares**2).sum(axis=0), 0.3)
        bend = (mix @ shares) ** 2 - mix @ shares**2
        return self.trials[0] + mix @ self.changes + curvature * bend

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Values along the last axis, as a part for each of ``pairs``."""
        return np.split(
            values, np.cumsum([at_gauge.observed.size for at_gauge in self.pairs])[:-1], -1
        )


def compare_trials(
    folder: Path, storm: StormTrials, observations: Observations, label: str
) -> StormScore:
    """One storm's trials at its gauges. ``label`` tells its stations from another storm's."""
    runs, levels, faults, meshes = [], [], [], MeshCache()
    for trial in storm.folders:
        try:
            if not (folder / trial).is_dir():
                raise InputError(f"{folder / trial} is missing.")
            run = open_run(folder / trial, meshes)
            gauges = gauges_of(observations, storm_of(run, observations))
            levels.append(run.levels(places_of(gauges)))
            runs.append(run)
        except InputError as error:
            faults.append(str(error))
    if faults := faults or _cut_short(runs, levels):
        raise InputError("Every trial is needed for a fit.\n  " + "\n  ".join(faults))
    named = {replace(key, storm=key.storm or label): series for key, series in gauges.items()}
    comparison = compare_gauges(runs, named, levels)
    comparison.pairs = [
        at_gauge for at_gauge in comparison.pairs if at_gauge.quantity != "peak_time"
    ]
    if comparison.pairs:
        folders = [run.path for run in runs]
        comparison.notices += _check_sum(Response(storm, comparison.pairs), folders)
    return comparison


def _cut_short(runs: Sequence[ModelRun], levels: Sequence[Sequence[Levels]]) -> list[str]:
    ends = np.array([max(at_gauge.seconds[-1] for at_gauge in of_run) for of_run in levels])
    return [
        f"{run.path} ends {format_duration(ends.max() - end)} before the longest trial: it was "
        "cut short. Run it again."
        for run, end in zip(runs, ends, strict=True)
        if end < ends.max()
    ]


def _check_sum(response: Response, folders: Sequence[Path]) -> list[Notice]:
    """A trial that went wrong quietly shows, because the trials no longer add up."""
    moves = response.trials[1:] - response.trials[0]
    sizes = np.linalg.norm(moves, axis=1)
    if not sizes.any():
        raise InputError(
            f"Every trial in {folders[0].parent} gives the same levels. Check that the model read "
            "each folder's own forcing, and that the gauges saw the storm."
        )
    # The last may match a single trial, if the gauges feel no other.
    for one, other in combinations(np.flatnonzero(sizes[:-1] > _LEAST_MOVE).tolist(), 2):
        if np.array_equal(moves[one], moves[other]):
            raise InputError(
                f"{folders[one + 1]} and {folders[other + 1]} give the same levels, so one of "
                "them read the other's forcing or holds its output. Run both again."
            )
    unmoved = [folder for folder, size in zip(folders[1:], sizes, strict=True) if not size]
    share = np.linalg.norm(response.excess) / max(sizes[-1], sizes[:-1].sum() / 2)
    if share > _UNUSABLE:
        oddness = np.linalg.norm(response.trials - np.median(response.trials, axis=0), axis=1)
        # The last trial is meant to stand apart.
        oddness[-1] /= 3
        suspect = unmoved[0] if unmoved else folders[int(oddness.argmax())]
        raise InputError(
            f"The trials differ from a linear sum by {share:.0%}, which correct runs with the "
            f"same mesh and settings do not. Look first at {suspect}, which may have blown up or "
            "read another forcing, and run it again."
        )
    notices = [UNMOVED(folder=folder) for folder in unmoved]
    if share > _DOUBTFUL:
        notices.append(NOT_LINEAR(folder=folders[0].parent, share=share))
    return notices


# What we believe before the gauges: the logarithm of the factor on the starting law is within
# this much of 0, and changes little over this many m/s.
_PRIOR_SPREAD = 0.4
_PRIOR_SPAN = 30.0
# The gauges tell nothing of a knot whose logarithm they cannot fix to within this.
_UNSEEN = 0.7
_PASSES = 3
_LEAST_NOISE = 0.005


@dataclass(frozen=True)
class Curve:
    """``logs`` are of the factor on the starting law at each knot, and 0 where none is fitted.

    Attributes:
        rounding: Added to the logarithm wherever it is fitted, so that the law is smooth there.
        draws: Changes of ``logs``, whose squares sum to its covariance.
        weights: For each level, over the error that is expected of it.
    """

    peak_speed: float
    logs: np.ndarray
    rounding: np.ndarray
    draws: np.ndarray
    weights: np.ndarray

    def factor(self, change: np.ndarray | float = 0.0) -> np.ndarray:
        return np.exp(through_knots(self.logs + change, self.peak_speed) + self.rounding)

    @property
    def spread(self) -> np.ndarray:
        """The standard error of the factor's logarithm at each speed."""
        moves = [np.log(self.factor(draw) / self.factor(-draw)) / 2 for draw in self.draws]
        return np.linalg.norm([0 * SPEEDS, *moves], axis=0)


def errors(responses: Sequence[Response], factor: np.ndarray) -> np.ndarray:
    return np.hstack([response.levels(factor) - response.observed for response in responses])


def fit_curve(responses: Sequence[Response], start: np.ndarray) -> Curve:
    """The gauges' own error is not known, so each pass takes it from the misfit of the last."""
    peak_speed = max(response.storm.peak_speed for response in responses)
    knots = knots_for(peak_speed)
    apart = np.sqrt(3) * np.abs(np.subtract.outer(knots, knots)) / _PRIOR_SPAN
    prior = _PRIOR_SPREAD**2 * (1 + apart) * np.exp(-apart)
    slopes = np.hstack(
        [
            np.pad(response.changes, [(0, len(knots) - len(response.changes)), (0, 0)])
            for response in responses
        ]
    )

    def solve(weights: np.ndarray, seen: np.ndarray) -> Curve:
        place = np.eye(len(knots))[seen]
        rounding = corners(start) * through_knots(seen, peak_speed)
        curve = Curve(peak_speed, np.zeros(len(knots)), rounding, place, weights)
        if not seen.any():
            return curve
        whiten = np.linalg.inv(np.linalg.cholesky(prior[seen][:, seen]))

        def misfit(logs: np.ndarray) -> np.ndarray:
            return np.append(weights * errors(responses, curve.factor(logs @ place)), whiten @ logs)

        best = least_squares(misfit, np.zeros(seen.sum()), bounds=(-2, 1.5), xtol=1e-4)
        draws = np.linalg.cholesky(np.linalg.inv(best.jac.T @ best.jac)).T
        return replace(curve, logs=best.x @ place, draws=draws @ place)

    weights = _weights(responses, np.ones(SPEEDS.size))
    for _ in range(_PASSES):
        weights = _weights(responses, solve(weights, np.ones(len(knots), bool)).factor())
    return solve(weights, np.linalg.norm(slopes * weights, axis=1) / CUT > 1 / _UNSEEN)


def _weights(responses: Sequence[Response], factor: np.ndarray) -> np.ndarray:
    """A series whose errors persist counts for fewer levels than it has."""
    misses, counts = [], []
    for response in responses:
        with_series = {
            at_gauge.station.key for at_gauge in response.pairs if at_gauge.quantity != "peak"
        }
        parts = response.split(response.levels(factor) - response.observed)
        for pairs, miss in zip(response.pairs, parts, strict=True):
            memory = np.clip(miss[1:] @ miss[:-1] / max(miss @ miss, 1e-12), 0, 1)
            count = max((1 - memory) / (1 + memory), 1 / miss.size)
            repeated = pairs.quantity == "peak" and pairs.station.key in with_series
            misses.append(miss)
            counts.append(np.full(miss.size, 0.0 if repeated else count))
    miss, count = np.hstack(misses), np.hstack(counts)
    # A few levels can be matched too well, so two imagined ones join them, each out by a tenth.
    imagined = 2 * np.mean(np.hstack([storm.observed for storm in responses]) ** 2) / 100
    noise = np.sqrt((count @ miss**2 + imagined) / max(count.sum(), 2))
    return np.sqrt(count) / max(noise, _LEAST_NOISE)


def fit_parabola(
    responses: Sequence[Response], start: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, float], np.ndarray]:
    """The options of `peng_li2015` that best explain the gauges, and that law's Cd."""
    law: Callable[..., np.ndarray] = get_scheme("peng_li2015").function

    def options(fall: float, c: float) -> dict[str, float]:
        """``fall`` is the share of c that is lost in a calm, which keeps the law positive."""
        return {"a": fall * c / 33**2, "c": c}

    def misfit(unknowns: np.ndarray) -> np.ndarray:
        return weights * errors(responses, law(SPEEDS, **options(*unknowns)) / start)

    best = least_squares(misfit, [0.5, 2.3], bounds=([0, 0.7], [0.95, 10]), xtol=1e-5)
    found = {name: float(f"{value:.4g}") for name, value in options(*best.x.round(5)).items()}
    return found, law(SPEEDS, **found)
