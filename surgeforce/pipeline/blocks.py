"""The one loop over time. A run is cut into blocks of steps, and each block is a dask task."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from surgeforce.config.sections.compute import Compute
from surgeforce.forcing.weather import Weather
from surgeforce.pipeline.job import Job, Loans
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.schedulers import scheduler_for

T = TypeVar("T")

# Told the records that are done, and how many there are.
Progress = Callable[[int, int], None]

_BLOCK_POINTS = 1_900_000
_MOST_BLOCK_STEPS = 64
_FEWEST_BLOCKS = 16


def no_progress(done: int, total: int) -> None:
    """For callers that show none."""


def split_into_blocks(count: int, points: int) -> list[range]:
    """They depend on the steps and points alone, so a run can be resumed with other workers."""
    length = max(min(_BLOCK_POINTS // points, count // _FEWEST_BLOCKS, _MOST_BLOCK_STEPS), 1)
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def blocks_of(plan: Plan) -> list[range]:
    return split_into_blocks(plan.times.size, _points_of(plan))


def is_small(plan: Plan) -> bool:
    return plan.times.size * _points_of(plan) * len(plan.cases) < _BLOCK_POINTS


def _points_of(plan: Plan) -> int:
    return sum(layout.size for writer in plan.cases[0].writers for layout in writer.layouts)


def files_read(weather: Weather) -> list[Path]:
    """The inputs that workers open for themselves. Tracks, meshes and depths are sent to them."""
    return [path for role, path in weather.inputs.files() if role != "bathymetry"]


def over_blocks(
    task: Callable[[range], T],
    use: Callable[[range, T], None],
    blocks: Sequence[range],
    compute: Compute,
    progress: Progress = no_progress,
    files: Sequence[Path] = (),
    loans: Loans | None = None,
    small: bool = False,
) -> None:
    """Run ``task`` on each block, on the workers, and ``use`` each result here, in any order.

    A result is dropped once it is used, and only a few blocks are under way, so memory is flat.
    Of several faults, that of the earliest block is raised. The task opens ``files``.
    """
    unfinished, faults = set(blocks), {}
    done, total = 0, sum(map(len, blocks))

    def guarded(steps: range) -> T | Exception:
        try:
            return task(steps)
        except Exception as error:
            return error

    def receive(steps: range, result: Any) -> None:
        nonlocal done
        unfinished.remove(steps)
        if isinstance(result, Exception):
            faults[steps.start] = result
        else:
            use(steps, result)
            progress(done := done + len(steps), total)
        if faults and all(each.start > min(faults) for each in unfinished):
            raise faults[min(faults)]

    progress(done, total)
    scheduler_for(compute)(compute, Job(guarded, blocks, receive, files, loans, small))
