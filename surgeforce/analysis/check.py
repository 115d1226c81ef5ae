"""Read outputs back as their models will, and compare them with what the run meant."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from surgeforce._version import __version__
from surgeforce.config.cases import Events, Variant, typical_cases
from surgeforce.config.schema import Config, Output
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import format_place
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.progress import CASES, counted
from surgeforce.core.times import format_time
from surgeforce.forcing.forcing import Forcing
from surgeforce.formats import FORMATS
from surgeforce.formats.expect import Fields, OutputError, Tolerance
from surgeforce.formats.format import Reader, Writer
from surgeforce.formats.model_folder import Findings
from surgeforce.formats.templates import template_kind, template_of
from surgeforce.pipeline.cases import with_progress
from surgeforce.pipeline.destinations import check_apart
from surgeforce.pipeline.executor import Progress, blocks_of, files_read, no_progress, over_blocks
from surgeforce.pipeline.pacing import calm_fields
from surgeforce.pipeline.plan import Plan
from surgeforce.resolution.auto import MATTERS, loss_notices
from surgeforce.resolution.loss import THOROUGH, Loss, LossEstimator

_FIRST_VORTEX = "0.1.0"
_REPLACING = (_FIRST_VORTEX, "0.2.0")

OLD_VORTEX = NoticeKind(
    "surgeforce {version} wrote this, and it is checked against that version's vortex. The vortex "
    "has since been corrected, as its outer wind was too strong. Write it again for the new one."
)
OLD_BLEND = NoticeKind(
    "surgeforce {version} wrote this, and it is checked against that version's `blend: replace`. "
    "The default is now `merge`, which matches observations better. Write it again for that."
)
OLD_VERSION = NoticeKind(
    "surgeforce {version} wrote this. The changelog lists the results that were corrected since."
)


def version_of(output: Output) -> str:
    """The version that wrote an output. One that cannot be read fails its check later."""
    with suppress(Exception):
        return str(FORMATS[output.format].stored_provenance(output.path)["version"])
    return __version__


def as_written(config: Config) -> Iterator[tuple[Config, list[Notice]]]:
    """The config, split by outputs if some of them were written under an earlier default."""
    vortex = config.vortex
    if vortex is None:
        yield config, []
        return
    by_version: dict[str, list[Output]] = {}
    for output in config.outputs:
        by_version.setdefault(version_of(output), []).append(output)
    for version, outputs in by_version.items():
        keys, notices = {}, []
        if version == _FIRST_VORTEX and "radii" not in vortex.model_fields_set:
            keys, notices = {"radii": "maximum"}, [OLD_VORTEX(version=version)]
        if version in _REPLACING and vortex.blend is None and vortex.merges:
            keys["blend"] = "replace"
            if config.wind and not vortex.only and not notices:
                notices = [OLD_BLEND(version=version)]
        then = vortex.model_copy(update=keys)
        yield config.as_case(config.case, outputs=outputs, vortex=then), notices


# With one part of a vector goes the other, and with the real wind the stress that we meant by it.
_COMPARED = (
    ({"taux", "tauy"}, {"taux", "tauy"}),
    ({"u10", "v10"}, {"u10", "v10", "taux", "tauy", "ustar"}),
)
# The ways in which the NetCDF, Zarr and JSON libraries meet a broken file.
_UNREADABLE = (
    OSError,
    RuntimeError,
    LookupError,
    ValueError,
    AttributeError,
    TypeError,
    OverflowError,
)


@dataclass(frozen=True)
class Verdict:
    """Whether an output gives its reader what was meant, and one line that says so, or one a fault.

    A model's output that does so has its ``loss`` measured too.
    """

    path: Path
    format: str
    ok: bool
    message: str
    notices: Sequence[Notice] = ()
    loss: Loss | None = None


@dataclass
class Discrepancies:
    """What has been found of one output, over some or all of its records.

    Attributes:
        greatest: The greatest difference under each of the reader's tolerances.
        fault: The earliest step that is wrong, and what is wrong with it.
    """

    greatest: dict[int, float]
    fault: tuple[int, str] | None = None

    def add(self, other: "Discrepancies") -> None:
        for index, difference in other.greatest.items():
            self.greatest[index] = max(difference, self.greatest.get(index, 0))
        self.fault = min(filter(None, (self.fault, other.fault)), default=None)


class OutputCheck:
    """One output, open for reading. If its header is wrong, it has a fault and no reader."""

    def __init__(self, writer: Writer) -> None:
        self.writer, self.found = writer, Discrepancies({})
        self.reader: Reader | None = None
        with _finding_faults(self.found, -1):
            if missing := writer.missing():
                raise OutputError(f"missing: {', '.join(missing)}")
            writer.stored_provenance()
            self.reader = writer.request.format.reader(writer)

    def compare(self, step: int, meant: Sequence[Fields]) -> Discrepancies:
        """At one of the run's steps. With the first goes any lead-in."""
        result, request = Discrepancies({}), self.writer.request
        if step == 0 and request.calm_records:
            calm = calm_fields(self.writer)
            for earlier in range(request.calm_records):
                result.add(self._compare(earlier, calm))
        if (record := request.record_at(step)) is not None:
            result.add(self._compare(record, meant))
        return result

    def _compare(self, step: int, meant: Sequence[Fields]) -> Discrepancies:
        result = Discrepancies({})
        if self.reader is None:
            return result
        with _finding_faults(result, step):
            for layout, pair in enumerate(zip(self.reader.read(step), meant, strict=True)):
                for index, tolerance in enumerate(self.reader.tolerances):
                    difference, point = tolerance.compare(*pair)
                    if point is not None:
                        place = _place(self.writer, step, layout, point, meant[layout])
                        raise OutputError(
                            f"{place}: {_fault(self.writer, tolerance, *pair, point)}"
                        )
                    result.add(Discrepancies({index: difference}))
        return result

    def verdict(self) -> Verdict:
        output, count = self.writer.request.output, self.writer.request.times.size
        remark, (mismatches, notices) = _check_control_files(self.writer)
        if faults := [*(self.found.fault or ())[1:], *mismatches]:
            return Verdict(output.path, output.format, False, "\n".join(faults), notices)
        differences = ", ".join(
            f"{tolerance.name} {self.found.greatest[index]:.2g} {tolerance.units}".rstrip()
            for index, tolerance in enumerate(self.reader.tolerances if self.reader else ())
        )
        message = f"{count:,} records read. Greatest differences: {differences}"
        return Verdict(output.path, output.format, True, message + remark, notices)


def _check_control_files(writer: Writer) -> tuple[str, Findings]:
    """With what a verdict of OK should say of them."""
    kind = template_kind(writer.request.format.name)
    if kind is None:
        return "", Findings([], [])
    name = kind.CONTROL_FILE
    if not (writer.folder / name).is_file():
        return f". There is no {name} beside them, so no control file was checked", Findings([], [])
    findings = kind.check(writer, template_of(writer.request.output))
    return f". The {name} beside them agrees", findings


@contextmanager
def _finding_faults(comparison: Discrepancies, step: int) -> Iterator[None]:
    """Turns damage, and a library's complaint about the output, into a finding."""
    try:
        yield
    except OutputError as damage:
        comparison.fault = step, " ".join(str(damage).split())
    except _UNREADABLE as error:
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        comparison.fault = step, f"it cannot be read ({reason})"


def check_cases(
    configs: Sequence[Config], progress: Progress = no_progress, limit: float = MATTERS
) -> list[Verdict]:
    """A verdict on each output of each case, in the config's order.

    A loss that is over ``limit`` gets a notice.
    """
    check_apart(typical_cases(configs))
    if isinstance(configs, Events):
        events = counted(configs.variants, CASES)
        return [verdict for event in events for verdict in _check_event(configs, event, limit)]
    written = [pair for config in configs for pair in as_written(config)]
    remarks = {(o.path, o.format): notices for config, notices in written for o in config.outputs}
    found = {
        (verdict.path, verdict.format): verdict
        for plan, plan_progress in with_progress([config for config, _ in written], progress)
        for verdict in check_outputs(plan, plan_progress, limit)
    }
    verdicts = []
    for output in (output for config in configs for output in config.outputs):
        key = output.path, output.format
        notices = [*found[key].notices, *remarks[key]]
        if not found[key].ok and (version := version_of(output)) != __version__:
            notices.append(OLD_VERSION(version=version))
        verdicts.append(replace(found[key], notices=notices))
    return verdicts


def _check_event(events: Events, event: Variant, limit: float) -> list[Verdict]:
    """One that cannot be planned fails by itself."""
    try:
        return check_cases([events.make(event)], limit=limit)
    except InputError as error:
        outputs = events.unread(event).outputs
        return [Verdict(output.path, output.format, False, str(error)) for output in outputs]


def check_outputs(
    plan: Plan, progress: Progress = no_progress, limit: float = MATTERS
) -> list[Verdict]:
    """Read each output of each case back. Memory does not grow with their length."""
    checks = [[OutputCheck(writer) for writer in case.writers] for case in plan.cases]
    every, targets_of = [check for case in checks for check in case], plan.targets_of
    forcing: Forcing = plan.forcing
    for names, more in _COMPARED:
        if any(names & wanted for wanted in forcing.wanted):
            forcing = forcing.asking(more)

    def compare(steps: range) -> list[tuple[int, int, Discrepancies]]:
        return [
            (case, output, check.compare(step, [fields[target] for target in targets_of[output]]))
            for case, step, fields, _ in forcing.records(steps)
            for output, check in enumerate(checks[case])
        ]

    def gather(steps: range, comparisons: list[tuple[int, int, Discrepancies]]) -> None:
        for case, output, comparison in comparisons:
            checks[case][output].found.add(comparison)

    if any(check.reader for check in every):
        first, paths = plan.cases[0].case, (path for check in every for path in check.writer.paths)
        files = [*files_read(first.weather), *filter(Path.exists, paths)]
        over_blocks(compare, gather, blocks_of(plan), first.config.compute, progress, files)
    verdicts = [[check.verdict() for check in case] for case in checks]
    for output, writer in enumerate(plan.cases[0].writers):
        if not (
            writer.request.format.for_model and any(of_case[output].ok for of_case in verdicts)
        ):
            continue
        gauge = LossEstimator(writer, plan.forcing, targets_of[output][0], THOROUGH)
        for case, of_case, loss in zip(plan.cases, verdicts, gauge.losses(), strict=True):
            if of_case[output].ok:
                request, period = case.writers[output].request, case.case.config.time
                notices = [*of_case[output].notices, *loss_notices(loss, request, period, limit)]
                of_case[output] = replace(of_case[output], notices=notices, loss=loss)
    return [verdict for of_case in verdicts for verdict in of_case]


def _place(writer: Writer, step: int, layout: int, point: int, fields: Fields) -> str:
    axes = (
        (fields["lon"], fields["lat"]) if "lon" in fields else writer.layouts[layout].coordinates()
    )
    place = format_place(*(axis.flat[point] for axis in axes))
    nest = f" of nest {layout}" if layout else ""
    return f"record {step + 1} ({format_time(writer.request.times[step])}){nest} at {place}"


def _fault(writer: Writer, tolerance: Tolerance, found: Fields, meant: Fields, point: int) -> str:
    """The two values and, if the model's law cannot reach ours, the writer's word on that."""
    reasons = writer.remarks(float(meant["ustar"][point])) if "ustar" in meant else []
    read, right = _value(tolerance, found, point), _value(tolerance, meant, point)
    return ". ".join([f"{tolerance.name} is {read}, but should be {right}", *map(str, reasons)])


def _value(tolerance: Tolerance, fields: Fields, point: int) -> str:
    parts = [f"{part[point]:.7g}" for part in tolerance.parts(fields)]
    number = parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
    return f"{number} {tolerance.units}".rstrip()
