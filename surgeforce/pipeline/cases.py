"""Many cases, as a few plans that are made and used one after another."""

from collections.abc import Iterator, Sequence
from typing import Any

from surgeforce.config.schema import Config
from surgeforce.core.cache import CaseCache
from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.pipeline.executor import Progress
from surgeforce.pipeline.plan import Plan, make_plan

# Each case of a plan holds a lock and a few small tables for each of its outputs.
MOST_IN_A_PLAN = 16
_FREE_WITHIN_A_PLAN: Any = {"drag": True, "air_density": True, "outputs": {"__all__": {"path"}}}


def alike_groups(configs: Sequence[Config], most: int = MOST_IN_A_PLAN) -> list[list[int]]:
    """The indices of cases that have the same weather and targets, and so can share a plan."""
    groups: dict[str, list[int]] = {}
    for index, config in enumerate(configs):
        rest = config.model_dump_json(exclude=_FREE_WITHIN_A_PLAN) if len(configs) > 1 else ""
        groups.setdefault(rest + repr(config.named_fields), []).append(index)
    return [
        group[first : first + most]
        for group in groups.values()
        for first in range(0, len(group), most)
    ]


def plans_for(configs: Sequence[Config], advise: bool = True) -> Iterator[Plan]:
    """Each is made when it is asked for, so memory does not grow with the number of cases."""
    cache = CaseCache()
    for group in alike_groups(configs):
        yield from plans_for_group([configs[index] for index in group], len(configs), cache, advise)


def plans_for_group(
    group: Sequence[Config], case_count: int, cache: CaseCache, advise: bool = False
) -> Iterator[Plan]:
    """As a rule one plan. The group is among so many cases, which share the files they open."""

    def plan_for(*configs: Config) -> Plan:
        try:
            return make_plan(*configs, shared=cache, advise=advise)
        except InputError as error:
            # A reader's message names its file, and knows nothing of cases.
            if len(configs) < case_count and configs[0].case and configs[0].study != "events":
                more = f" and {len(configs) - 1} more" if configs[1:] else ""
                error.args = (f"{error} This stops the case {configs[0].case}{more}.",)
            raise

    plan = plan_for(*group)
    winds = plan.cases[0].case.weather.inputs.winds
    if len(group) > 1 and any(wind.source.height != REFERENCE_HEIGHT for wind in winds):
        # Each law brings this wind to 10 m in its own way.
        yield from map(plan_for, group)
    else:
        yield plan
    cache.move_on()


def progress_within(progress: Progress, before: int, cases: int, case_count: int) -> Progress:
    """For a plan of a few ``cases``, which come after so many others."""
    return lambda done, total: progress(before * total + cases * done, case_count * total)


def with_progress(configs: Sequence[Config], progress: Progress) -> Iterator[tuple[Plan, Progress]]:
    """Each plan before ``estimate_losses``, and a way to tell of its progress within the whole."""
    before = 0
    for plan in plans_for(configs, advise=False):
        yield plan, progress_within(progress, before, len(plan.cases), len(configs))
        before += len(plan.cases)
