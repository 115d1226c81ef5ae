"""Model runs against gauges: which storm each run is of, and the score of them all."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from surgeforce.analysis.score.gauges import StormScore, compare_gauges, places_of
from surgeforce.analysis.score.skill import Pairs, Score
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind, in_words
from surgeforce.io.paths import Paths
from surgeforce.io.tables.lines import squash
from surgeforce.readers.observations import Observations, Station, StationSeries, read_observations
from surgeforce.readers.observations.variables import UNIT_ASSUMED
from surgeforce.readers.runs.opening import open_runs, relative_names
from surgeforce.readers.runs.run import ModelRun

SILENT = NoticeKind("{station} has no values.")
UNEQUAL_STORMS = NoticeKind(
    "{name} has no run of {storms:list}, so its figures are not on the same peaks as the others'."
)
# A surge this many times the model's is more likely in feet or centimetres than in metres.
_OTHER_UNIT = 2.2


def read_gauges(path: Paths) -> Observations:
    wanted = ("water_level", "surge", "peak", "tide")
    return read_observations(path, wanted, "time (UTC),lon,lat,water level (m)")


def score_runs(folders: Sequence[Path], gauges: Paths) -> Score:
    """Runs whose names differ only in their storm count as one."""
    runs = open_runs(folders)
    observations = read_gauges(gauges)
    storms = [storm_of(run, observations) for run in runs]
    names = _names([run.path for run in runs], storms)
    rows = list(dict.fromkeys(names))
    comparisons, notices = [], []
    for storm in dict.fromkeys(storms):
        members = [index for index, of_run in enumerate(storms) if of_run == storm]
        stations, alike = gauges_of(observations, storm), [runs[index] for index in members]
        places = places_of(stations)
        comparison = compare_gauges(alike, stations, [run.levels(places) for run in alike])
        their_rows = [rows.index(names[index]) for index in members]
        comparison.pairs = [_in_rows(pairs, their_rows, len(rows)) for pairs in comparison.pairs]
        comparisons.append(comparison)
    for name in rows:
        if lacking := set(storms) - {s for s, n in zip(storms, names, strict=True) if n == name}:
            notices.append(UNEQUAL_STORMS(name=name, storms=sorted(lacking)))
    return gather(rows, comparisons, observations, notices)


def gather(
    names: Sequence[str],
    comparisons: Sequence[StormScore],
    observations: Observations,
    notices: Iterable[Notice] = (),
) -> Score:
    pairs = [at_gauge for storm in comparisons for at_gauge in storm.pairs]
    remarks = [remark for storm in comparisons for remark in storm.remarks]
    remarks += [SILENT(station=station) for station in observations.silent]
    if not pairs:
        raise nothing_to_score("gauge", remarks)
    _refuse_other_unit(pairs, observations.notices)
    method = [*dict.fromkeys(line for storm in comparisons for line in storm.method)]
    return Score(
        names,
        pairs,
        remarks,
        [("Gauges", observations.describe()), ("Method", method)],
        [*observations.notices, *(n for storm in comparisons for n in storm.notices), *notices],
        observations.files,
        comparisons[0].mesh,
    )


def nothing_to_score(what: str, remarks: Sequence[Notice]) -> InputError:
    """An error with one example of each reason."""
    examples = in_words({remark.kind: remark for remark in reversed(remarks)}.values())
    return InputError(f"No {what} can be compared. {' '.join(reversed(examples))}")


def gauges_of(
    observations: Observations, storm: str
) -> Mapping[Station, Mapping[str, StationSeries]]:
    return {
        key: series for key, series in observations.by_station().items() if key.storm in (storm, "")
    }


def storm_of(run: ModelRun, observations: Observations) -> str:
    """Which of the storms in a list a run is of: by its folder's name, its track's, or its year."""
    storms = list(dict.fromkeys(series.station.storm for series in observations.series))
    if len(storms) == 1:
        return storms[0]
    clues = [
        *reversed(run.path.absolute().parts[-3:]),
        *(path.name for role, path in run.forcing_inputs if role in ("track", "wind")),
        *run.titles,
    ]
    with suppress(InputError):
        clues.append(str(run.clock_zero)[:4])
    for clue in clues:
        if len(found := _named_in(clue, storms)) == 1:
            return found[0]
    raise InputError(
        f"The gauges are of several storms ({', '.join(filter(None, storms))}), and nothing says "
        f"which {run.path} is. Put the storm's name in the folder's."
    )


def _words(text: str) -> list[str]:
    return [squash(word) for word in re.findall(r"[^\W\d_]+|\d+", text)]


def _named_in(text: str, storms: Collection[str]) -> list[str]:
    """Those that share the most with it, among those whose name or, failing that, year it has."""
    words = set(_words(text))
    shared = {}
    for storm in storms:
        storm_words = _words(storm)
        year_alone = len(storm_words) > 1 and storm_words[-1] == text
        if storm_words and (storm_words[0] in words or year_alone):
            shared[storm] = len(words.intersection(storm_words))
    return [storm for storm, count in shared.items() if count == max(shared.values())]


def _names(folders: Sequence[Path], storms: Sequence[str]) -> list[str]:
    root, names = relative_names(folders)
    if len(set(storms)) == 1:
        return names
    bare = [
        re.sub(rf"(?i)(?<![a-z])({'|'.join(_words(storm))})+(?![a-z])", "", name).strip("/_-. ")
        or root.name
        for name, storm in zip(names, storms, strict=True)
    ]
    return bare if len(set(zip(bare, storms, strict=True))) == len(names) else names


def _in_rows(pairs: Pairs, rows: list[int], count: int) -> Pairs:
    modelled = np.full((count, pairs.observed.size), np.nan)
    modelled[rows] = pairs.modelled
    return replace(pairs, modelled=modelled)


def _refuse_other_unit(pairs: Sequence[Pairs], notices: Sequence[Notice]) -> None:
    peaks = [at_gauge for at_gauge in pairs if at_gauge.quantity == "peak"]
    observed = sum(peak.observed[0] for peak in peaks)
    modelled = sum(np.nanmax(peak.modelled) for peak in peaks)
    for notice in notices:
        if notice.kind == UNIT_ASSUMED and observed > _OTHER_UNIT * modelled > 0:
            raise InputError(
                f"{notice.facts['path']}: the column {notice.facts['heading']!r} has no unit, and "
                f"its peaks are {observed / modelled:.1f} times the model's in metres. Give the "
                "unit in its heading, as in 'surge (ft)'."
            )
