"""The first step of a fit: trial curves of Cd, their forcings, and the fit.json that lists them."""

import json
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from surgeforce.analysis.report.page import check_destination, publish
from surgeforce.config.schema import Config, DragLaw, Output
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.rows import format_rows
from surgeforce.drag import Conditions
from surgeforce.drag.scheme import STORM_INPUTS
from surgeforce.forcing.forcing import Forcing
from surgeforce.formats import FORMATS
from surgeforce.io.paths import find_file
from surgeforce.pipeline.executor import Progress, blocks_of, files_read, over_blocks
from surgeforce.pipeline.plan import Plan, make_plan
from surgeforce.pipeline.runner import run_cases
from surgeforce.readers.runs.fort15 import read_control

SPEEDS = np.arange(1.0, 101.0)
# The speeds at which Cd is varied, and the share by which a trial lowers it. Lowering it keeps
# every trial as stable as the starting run.
KNOTS = (10.0, 20.0, 30.0, 40.0, 50.0)
CUT = 0.4
# Over so many m/s past the strongest wind, a fitted law returns to the starting one.
RETURN = 10.0

_LARGEST_CD = 0.02
_TABLE_TOLERANCE = 2e-3
# The width, in m/s, over which a corner of the starting law is rounded.
_ROUNDING = 3.0


def knots_for(peak_speed: float) -> tuple[float, ...]:
    """Those that a storm comes near enough to need.

    >>> knots_for(27.0), knots_for(31.0)
    ((10.0, 20.0, 30.0), (10.0, 20.0, 30.0))
    """
    return KNOTS[:1] + tuple(knot for knot in KNOTS[1:] if knot - 7 < peak_speed)


def hats(knots: tuple[float, ...]) -> np.ndarray:
    """Each knot's weight at each speed: 1 at its own, and 0 at the next. The last stays at 1."""
    return np.array([np.interp(SPEEDS, [0, *knots], row) for row in np.eye(len(knots) + 1)[1:]])


def trial_factors(knots: tuple[float, ...]) -> dict[str, np.ndarray]:
    """What each trial multiplies the starting law by. The last shows how far from linear it is."""
    weights = hats(knots)
    single = {f"{knot:g}ms": weight for knot, weight in zip(knots, weights, strict=True)}
    cuts = {"start": 0 * SPEEDS, **single, "all": weights.sum(axis=0)}
    return {f"trial{n}-{name}": 1 - CUT * cut for n, (name, cut) in enumerate(cuts.items())}


def through_knots(values: np.ndarray, peak_speed: float) -> np.ndarray:
    """A smooth curve with no overshoot, which is 0 in a calm and past the strongest wind."""
    knots = knots_for(peak_speed)
    top = max(np.ceil(peak_speed), knots[-1] + 1)
    speeds = [0, *knots, top, top + RETURN, top + 2 * RETURN]
    curve = PchipInterpolator(speeds, [0, *values, values[-1], 0, 0])
    return curve(SPEEDS.clip(max=speeds[-1]))


def corners(start: np.ndarray) -> np.ndarray:
    """What to add to the logarithm of a law to round its corners, such as that at a cap."""
    rounded = gaussian_filter1d(np.pad(start, 12, "reflect", reflect_type="odd"), _ROUNDING)[12:-12]
    return np.log(rounded / start) * np.interp(SPEEDS, KNOTS[:2], [0, 1])


def drag_section(cd: np.ndarray) -> dict[str, Any]:
    """A config's `drag`, with only the points that it takes to follow the curve to 0.2%."""
    cd, kept = cd.clip(max=_LARGEST_CD), [0, SPEEDS.size - 1]
    while (
        miss := abs(np.interp(SPEEDS, SPEEDS[kept], cd[kept]) / cd - 1)
    ).max() > _TABLE_TOLERANCE:
        kept = sorted([*kept, int(miss.argmax())])
    points = [[int(SPEEDS[index]), float(f"{cd[index]:.5g}")] for index in kept]
    return {"scheme": "piecewise", "options": {"points": points}}


MANIFEST_FILE = "fit.json"
# This also stands for the speeds, knots and cut in `curves`: change them, and it must change.
MANIFEST_VERSION = 1


@dataclass(frozen=True)
class StormTrials:
    """One storm's trials. ``name`` is its case's, and its folder's, if the config has cases."""

    name: str
    peak_speed: float

    @property
    def knots(self) -> tuple[float, ...]:
        return knots_for(self.peak_speed)

    @property
    def folders(self) -> list[Path]:
        return [Path(self.name, trial) for trial in trial_factors(self.knots)]


@dataclass(frozen=True)
class Manifest:
    """``law`` describes the starting law, and ``cd`` is its value at each of ``SPEEDS``."""

    config: str | None
    overrides: list[str]
    law: str
    cd: list[float]
    storms: list[StormTrials]

    def text(self) -> str:
        return json.dumps({"format_version": MANIFEST_VERSION, **asdict(self)}, indent=1) + "\n"


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    if not path.is_file():
        raise InputError(
            f"{folder} holds no trials, as it has no {MANIFEST_FILE}. Write them with "
            "`surgeforce fit CONFIG -o DIR`, run the model in each, and then give that DIR."
        )
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored.pop("format_version")) != MANIFEST_VERSION:
            raise InputError(
                f"{path} is of version {version}, and this surgeforce reads version "
                f"{MANIFEST_VERSION}. Fit with the surgeforce that wrote the trials."
            )
        storms = [StormTrials(str(s["name"]), float(s["peak_speed"])) for s in stored.pop("storms")]
        manifest = Manifest(**stored, storms=storms)
        if storms and (np.reshape(manifest.cd, SPEEDS.shape) > 0).all():
            return manifest
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(
        f"{path} is damaged. Write the trials again in another folder, and copy its "
        f"{MANIFEST_FILE} here."
    )


NEEDS_TABLE = NoticeKind(
    "The trials are written as {format}, and a fit does not read that model's own output. Put each "
    "run's levels in a table called levels.csv in its folder."
)
SECTORS_LOST = NoticeKind(
    "A fit is a curve of Cd against speed, so it starts from the mean of {scheme} around a storm. "
    "Neither the trials nor the fitted law will vary with the place in the storm."
)
JOB_FILE = "run-trials.sbatch"
# What ADCIRC and SWAN read beside a fort.15, other than the mesh and our forcing.
_MODEL_INPUTS = (
    *(f"fort.{unit}" for unit in (15, 13, 19, 20, 24, 26, 67, 68)),
    *("fort.24.nc", "fort.67.nc", "fort.68.nc", "elev_stat.151", "swaninit"),
)
# For each model whose output is read, by the first word of its formats: how it is run.
_COMMANDS = {
    "adcirc": "# In parallel: adcprep --np N --partmesh; adcprep --np N --prepall; srun padcirc\n"
    "    adcirc",
    "sfincs": "sfincs",
    "dflowfm": "dflowfm --autostartstop ./*.mdu",
    "schism": "mkdir -p outputs\n    pschism",
    "roms": "romsS < roms.in",
}
_JOB = """\
#!/bin/bash
# One job for each trial. Put in your own resources and model command, then: sbatch {name}
# Outside Slurm, `bash {name}` runs the trials one after another.
#SBATCH --job-name=trials
#SBATCH --array=0-{last}
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
set -euo pipefail

trials=(
{folders}
)
for index in ${{SLURM_ARRAY_TASK_ID:-${{!trials[@]}}}}; do
    cd "${{trials[$index]}}"
    {command}
done
"""


@dataclass(frozen=True, repr=False)
class Trials:
    """The ``folders`` to run the model in, and a Slurm job array that does so.

    Attributes:
        advice: What was put in the folders, and what is still to be.
    """

    folders: list[Path]
    job: Path
    starting_law: str
    advice: Sequence[str]
    notices: Sequence[Notice]

    def __repr__(self) -> str:
        root = shlex.quote(str(self.job.parent))
        steps = [
            f"Run the model in each, with the same mesh and settings. {self.job} is an example.",
            f"Then: surgeforce fit {root} --gauges PATH",
        ]
        return format_rows(
            [
                ("Start", [self.starting_law]),
                ("Trials", [str(folder) for folder in self.folders]),
                ("Model", list(self.advice)),
                ("Next", steps),
            ]
        )


def write_trials(
    configs: Sequence[Config],
    folder: Path,
    overrides: Sequence[str],
    overwrite: bool,
    resume: bool,
    progress: Progress,
) -> Trials:
    """Each of a config's cases is a storm."""
    first = configs[0]
    drag = first.drag.build()
    law = "the mean around a storm of " if drag.uses else ""
    law += shorten(drag.describe(), 80, placeholder=" …")
    start = _starting_cd(first)
    if any(not np.allclose(_starting_cd(config), start) for config in configs):
        raise InputError(
            "The cases of a fit are its storms, and must share one starting law. "
            "Take the drag keys out of the cases."
        )
    for name in (JOB_FILE, MANIFEST_FILE):
        check_destination(folder / name, overwrite or resume, {})

    outputs = [_model_output(config) for config in configs]
    storms, trials = [], []
    notices = [NEEDS_TABLE(format=o.format) for o in outputs if _model(o) not in _COMMANDS]
    if drag.uses:
        notices.append(SECTORS_LOST(scheme=drag.scheme.name))
    for config, output in zip(configs, outputs, strict=True):
        plan = make_plan(_trial(config, output, start, folder / config.case))
        notices += plan.cases[0].notices
        storms.append(storm := StormTrials(config.case, _peak_speed(plan, progress)))
        for factor, path in zip(trial_factors(storm.knots).values(), storm.folders, strict=True):
            trials.append(_trial(config, output, start * factor, folder / path))
    run_cases(trials, overwrite=overwrite, resume=resume, progress=progress)
    advice = [
        _add_model_inputs(output, [folder / trial for trial in storm.folders], overwrite)
        for output, storm in zip(outputs, storms, strict=True)
    ]

    folders = [folder / path for storm in storms for path in storm.folders]
    listed = "\n".join(f"    {shlex.quote(str(trial.absolute()))}" for trial in folders)
    command = _COMMANDS.get(_model(outputs[0]), "your_model")
    job = _JOB.format(name=JOB_FILE, last=len(folders) - 1, folders=listed, command=command)
    publish(folder / JOB_FILE, job.encode(errors="surrogateescape"), overwrite=True)
    file = str(first.places.file.absolute()) if first.places.file else None
    manifest = Manifest(file, list(overrides), law, start.tolist(), storms)
    publish(folder / MANIFEST_FILE, manifest.text().encode(), overwrite=True)
    return Trials(folders, folder / JOB_FILE, law, [*dict.fromkeys(advice)], notices)


def _starting_cd(config: Config) -> np.ndarray:
    """A law that goes by the place in the storm gives its mean around a typical one."""
    drag = config.drag.build()
    if others := drag.uses - STORM_INPUTS - {"radius", "southern"}:
        with config.at("drag", "scheme"):
            raise InputError(
                f"a fit is a curve of Cd against speed, but {drag.scheme.name} also depends on "
                f"{', '.join(sorted(others))}, which a curve would lose. Start from a law of the "
                "speed alone, as with --set 'drag={scheme: zijlema2012}'."
            )
    speed, azimuth = np.meshgrid(SPEEDS, np.arange(2.5, 360, 5))
    typical = Conditions(speed, azimuth=azimuth, radius=50_000.0, translation_speed=5.0)
    # A table must be positive, even at speeds where a law has given out.
    return drag.survey(typical).cd.mean(axis=0, dtype=float).clip(min=1e-5)


def _model(output: Output) -> str:
    return output.format.partition("-")[0]


def _model_output(config: Config) -> Output:
    """The only one that the trials write: the first for ADCIRC, or else for another surge model."""
    if not config.outputs:
        raise InputError("The trials need an output, in the format of your model. Add one.")
    models = [*map(_model, config.outputs)]
    read = [index for index, model in enumerate(models) if model in _COMMANDS]
    index = min(read, key=lambda index: models[index] != "adcirc", default=0)
    if config.outputs[index].wind == "original":
        with config.at("outputs", index, "wind"):
            raise InputError("the model would not use the trials' laws. Remove this key.")
    return config.outputs[index]


def _trial(config: Config, output: Output, cd: np.ndarray, folder: Path) -> Config:
    path = folder if FORMATS[output.format].for_model else folder / output.path.name
    outputs = [output.model_copy(update={"path": path.absolute()})]
    return config.as_case(folder.name, drag=DragLaw(**drag_section(cd)), outputs=outputs)


def _peak_speed(plan: Plan, progress: Progress) -> float:
    """Known beforehand, it spares the model the trials of speeds that the storm never has."""
    peaks, case = [0.0], plan.cases[0].case

    def keep(_: range, peak: float) -> None:
        peaks[0] = max(peaks[0], peak)

    task, files = partial(_fastest, plan.forcing), files_read(case.weather)
    over_blocks(task, keep, blocks_of(plan), case.config.compute, progress, files)
    return round(peaks[0], 1)


def _fastest(forcing: Forcing, steps: range) -> float:
    return max(
        statistics.peak("wind")
        for record in forcing.records(steps)
        for statistics in record.statistics
    )


def _add_model_inputs(output: Output, folders: Sequence[Path], overwrite: bool) -> str:
    """Copies and not links, so that an edit in one folder cannot change the user's own files."""
    if output.template:
        return f"Each folder is a copy of the run in {output.template}, with its trial's forcing."
    if _model(output) != "adcirc":
        lines = "".join(
            f" Its lines are in {path.name}." for path in folders[0].glob("*_lines.txt")
        )
        return f"Add your model's other inputs to each folder, with stations at the gauges.{lines}"
    given = {"fort.14": output.mesh, "fort.13": output.attributes}
    files = {name: find_file(path, "model") for name, path in given.items() if path}
    places = [output.path, *(path.parent for path in files.values())]
    nws = output.format.removeprefix("adcirc-nws")
    home = next((p for p in places if str(abs(read_control(p).nws or 0) % 100) == nws), None)
    if home:
        found = (home / name for name in ("fort.14", *_MODEL_INPUTS))
        files |= {path.name: path for path in found if path.is_file()}
    for folder in folders:
        for name, path in files.items():
            if overwrite or not (folder / name).exists():
                # The user may have put a link there, and what it leads to must stay as it is.
                draft = Path(shutil.copyfile(path, folder / f".{name}.draft"))
                draft.replace(folder / name)
    if home:
        return f"Each folder has copies of {', '.join(sorted(files))}. The fort.15 is from {home}."
    lacking = "fort.15" if "fort.14" in files else "fort.14 and fort.15"
    return f"Add your {lacking} to each folder. The lines for it are in fort15_lines.txt there."
