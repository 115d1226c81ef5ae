"""All that a config asks for, as a lazy Dataset."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral

import dask.array
import numpy as np
import xarray as xr

from surgeforce.config import ConfigLike, choose_case, load_cases
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, warn_caller
from surgeforce.core.values import as_list, is_dataset
from surgeforce.core.variables import VARIABLES
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import make_forcing
from surgeforce.forcing.stress_law import empty_field_treatment
from surgeforce.formats.cf import cf_contents
from surgeforce.io.netcdf import close_files
from surgeforce.pipeline.cases import plans_for
from surgeforce.pipeline.executor import split_into_blocks
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.summary import GAPS_FILLED

_ANY_OUTPUT = {"format": "netcdf", "path": "forcing.nc"}


def open_forcing(
    config: ConfigLike, *, output: int = 0, case: str | int | None = None
) -> xr.Dataset:
    """The Dataset that a run would write as NetCDF. It is lazy, and no file is written.

    It has everything that a config can ask for, such as a mesh, finer times and a vortex. Opening
    it checks the config as a run would, which reads the wind near the storm's centre, and under
    ``auto`` a small sample of it. The inputs stay open until the Dataset is closed.

    Args:
        config: A YAML file's path, or a dict. In a dict, an input's ``path`` may be an xarray
            Dataset and ``drag.scheme`` a function, and an output needs no ``format`` or ``path``.
            With no ``outputs``, the target is the wind's own grid.
        output: The position of the output whose target and ``variables`` are wanted. For a
            model's format that is its main grid or its mesh, with the default variables.
        case: The name or index of one case. Without it, a config with cases gives them all along
            a ``case`` dimension, and they must have the same target and times.
    """
    if isinstance(config, Mapping) and not is_dataset(config):
        given = as_list(config.get("outputs") or {})
        whole = [{**_ANY_OUTPUT, **keys} if isinstance(keys, Mapping) else keys for keys in given]
        config = {**config, "outputs": whole}
    configs = choose_case(load_cases(config), case)
    count = min(len(loaded.outputs) for loaded in configs)
    if not isinstance(output, Integral) or output not in range(count):
        raise InputError(
            f"output is {output!r}, but must be a position in the config's outputs, from 0 to "
            f"{count - 1}."
        )
    found: dict[str, xr.Dataset] = {}
    notices: list[Notice] = []
    for plan in plans_for(configs, advise=False):
        names = [case_plan.case.config.case for case_plan in plan.cases]
        found |= dict(zip(names, _lazy_datasets(plan, output), strict=True))
        for case_plan in plan.cases:
            of_files = [notice for writer in case_plan.writers for notice in writer.request.notices]
            notices += [notice for notice in case_plan.notices if notice not in of_files]
    warn_caller(notices)
    if case is not None or not configs[0].case:
        dataset = found[configs[0].case]
    else:
        dataset = _along_cases({loaded.case: found[loaded.case] for loaded in configs})
    dataset.set_close(close_files)
    return dataset


def _along_cases(cases: dict[str, xr.Dataset]) -> xr.Dataset:
    name, first = next(iter(cases.items()))
    for other, dataset in cases.items():
        if difference := _difference(first, dataset):
            what, remedy = difference
            raise InputError(
                f"The cases {name} and {other} differ in their {what}, so they do not fit in one "
                f"Dataset. {remedy}, or open them one at a time with case=."
            )
    fields = [key for key in first.data_vars if key in VARIABLES]
    whole = xr.concat(
        list(cases.values()),
        "case",
        data_vars=fields,
        coords="minimal",
        compat="override",
        join="override",
        combine_attrs="drop_conflicts",
    )
    laws = [dataset.attrs["drag_law"] for dataset in cases.values()]
    return whole.assign_coords(case=list(cases), drag_law=("case", laws))


def _difference(one: xr.Dataset, other: xr.Dataset) -> tuple[str, str] | None:
    """What keeps two cases from sharing a Dataset, and the remedy."""
    if not one["time"].variable.equals(other["time"].variable):
        return "times", "Set time.start, time.end and a time.step that is not `auto`"
    places = [key for key, coordinate in one.coords.items() if not coordinate.chunks]
    if not all(
        key in other.coords and one[key].variable.equals(other[key].variable) for key in places
    ):
        return "targets", "Give the output one mesh, or one grid that is not `auto`"
    if odd := sorted(map(str, one.variables.keys() ^ other.variables.keys())):
        return f"variables ({', '.join(odd)})", "List the output's variables"
    return None


def _lazy_datasets(plan: Plan, output: int) -> list[xr.Dataset]:
    """One for each of the plan's cases."""
    wanted = plan.wanted[plan.targets_of[output][0]]
    requests = [
        replace(case_plan.writers[output].request, layout=wanted.layout, times=plan.times)
        for case_plan in plan.cases
    ]
    by_case = [cf_contents(request) for request in requests]
    names = by_case[0].recorded
    wanted = replace(wanted, names=frozenset(VARIABLES).intersection(names))
    forcing = make_forcing([case_plan.case for case_plan in plan.cases], [wanted])

    blocks = split_into_blocks(plan.times.size, wanted.layout.size * len(by_case))
    steps = dask.array.arange(plan.times.size, chunks=len(blocks[0]))
    shape = (len(by_case), len(names), *wanted.layout.shape)
    values = steps.map_blocks(
        partial(_block, forcing, names, shape),
        new_axis=range(1, 1 + len(shape)),
        chunks=(*steps.chunks, *shape),
        meta=np.empty((0,) * (1 + len(shape)), np.float32),
        name=f"forcing-{secrets.token_hex(16)}",
    )
    datasets = []
    for case, contents in enumerate(by_case):
        lazy = {name: values[:, case, index] for index, name in enumerate(names)}
        variables = {
            name: (variable.dims, lazy.get(name, variable.values), variable.attrs)
            for name, variable in contents.variables.items()
        }
        datasets.append(xr.decode_cf(xr.Dataset(variables, attrs=contents.attrs)))
    return datasets


def _block(
    forcing: Forcing, names: list[str], shape: tuple[int, ...], steps: np.ndarray
) -> np.ndarray:
    values = np.empty((steps.size, *shape), np.float32)
    for case, step, (fields,), (statistics,) in forcing.records(steps.tolist()):
        gaps, options = statistics.flaws.gaps, forcing.laws[case].drag.named_fields.values()
        empty = gaps.keys() & map(empty_field_treatment, options)
        warn_caller([GAPS_FILLED(count=gaps[words], treatment=words) for words in empty])
        for index, name in enumerate(names):
            values[step - steps[0], case, index] = fields[name].reshape(shape[2:])
    return values
