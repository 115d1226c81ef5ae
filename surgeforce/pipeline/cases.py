"""Many cases, as a few plans that are made and used one after another."""

from collections.abc import Iterator, Sequence
from typing import Any

from surgeforce.config.schema import Config
from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.forcing.inputs import CaseCache
from surgeforce.pipeline.executor import Progress
from surgeforce.pipeline.plan import Plan, make_plan

# Each case of a plan holds a lock and a few small tables for each of its outputs.
_MOST_IN_A_PLAN = 16
_A_CASES_OWN: Any = {"drag": True, "air_density": True, "outputs": {"__all__": {"path"}}}


def plans_for(configs: Sequence[Config], advise: bool = True) -> Iterator[Plan]:
    """Cases with the same weather and targets share a plan. All share the files that they open.

    Each is made when it is asked for, so memory does not grow with the number of cases.
    """
    shared = CaseCache()

    def plan_for(*some: Config) -> Plan:
        try:
            return make_plan(*some, shared=shared, advise=advise)
        except InputError as error:
            # A reader's message names its file, and knows nothing of cases.
            if len(some) < len(configs) and some[0].case:
                more = f" and {len(some) - 1} more" * (len(some) > 1)
                error.args = (f"{error} This stops the case {some[0].case}{more}.",)
            raise

    for some in _alike(configs):
        plan = plan_for(*some)
        winds = plan.cases[0].case.weather.inputs.winds
        if len(some) > 1 and any(each.source.height != REFERENCE_HEIGHT for each in winds):
            # Each law brings this wind to 10 m in its own way.
            yield from map(plan_for, some)
        else:
            yield plan
        del plan
        shared.move_on()


def _alike(configs: Sequence[Config]) -> Iterator[list[Config]]:
    groups: dict[str, list[Config]] = {}
    for config in configs:
        rest = config.model_dump_json(exclude=_A_CASES_OWN) if len(configs) > 1 else ""
        groups.setdefault(rest, []).append(config)
    for group in groups.values():
        for first in range(0, len(group), _MOST_IN_A_PLAN):
            yield group[first : first + _MOST_IN_A_PLAN]


def with_progress(configs: Sequence[Config], progress: Progress) -> Iterator[tuple[Plan, Progress]]:
    """Each plan before ``estimate_losses``, and a way to tell of its progress within the whole."""
    before = 0
    for plan in plans_for(configs, advise=False):

        def own(done: int, total: int, before: int = before, cases: int = len(plan.cases)) -> None:
            progress(before * total + cases * done, len(configs) * total)

        before += len(plan.cases)
        yield plan, own
