"""The ``netcdf`` output."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from pydantic import Field

from surgeforce.core.values import Section
from surgeforce.formats.cf import (
    PROVENANCE_ATTRIBUTE,
    WITH_GAPS,
    Contents,
    cf_writer,
    chunk_shape,
    dataset_reader,
)
from surgeforce.formats.format import Format, Reader, Request, Writer
from surgeforce.formats.records import NetcdfFile
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record


class NetcdfKeys(Section):
    compression: int | None = Field(None, ge=0, le=9, description="The zlib level, for `netcdf`.")


def _writer(request: Request) -> Writer:
    level = cast(NetcdfKeys, request.output).compression

    def file(contents: Contents) -> NetcdfFile:
        parts = partial(_define, contents=contents), contents.recorded, contents.nbytes
        return CompressedNetcdf(*parts, contents, level) if level else NetcdfFile(*parts)

    return cf_writer(request, file)


def _reader(writer: Writer) -> Reader:
    values = partial(read_netcdf_record, writer.request.output.path)
    return dataset_reader(writer, "netcdf4", values)


def _stored_provenance(path: Path) -> dict[str, Any]:
    with open_netcdf(path) as dataset:
        return json.loads(dataset.__dict__[PROVENANCE_ATTRIBUTE])


@dataclass(frozen=True)
class CompressedNetcdf(NetcdfFile):
    """Compressed records have no fixed place, so the whole file is compressed at the end."""

    contents: Contents
    level: int

    def finish(self, path: Path) -> Path:
        packed = path.with_name(f"{path.name}.compressed")
        packed.unlink(missing_ok=True)
        with open_netcdf(path) as plain, open_netcdf(packed, "w") as dataset:
            _define(dataset, self.contents, self.level)
            for name in self.variables:
                for step in range(self.contents.sizes["time"]):
                    dataset[name][step] = plain[name][step]
        return packed


def _define(dataset: Any, contents: Contents, level: int = 0) -> None:
    dataset.setncatts(contents.attrs)
    for name, size in contents.sizes.items():
        dataset.createDimension(name, size)
    for name, variable in contents.variables.items():
        dtype = np.float32 if variable.values is None else variable.values.dtype
        storage: dict[str, Any] = {"fill_value": np.nan} if name in WITH_GAPS else {}
        if variable.values is None and level:
            chunks = chunk_shape(contents.shape(name), steps=1)
            storage |= {"compression": "zlib", "complevel": level, "chunksizes": chunks}
        elif variable.values is None:
            storage["contiguous"] = True
        stored = dataset.createVariable(name, dtype, variable.dims, **storage)
        if variable.values is not None:
            stored[...] = variable.values
        stored.setncatts(variable.attrs)


NETCDF = Format(
    "netcdf",
    targets={"grid", "mesh", "stations"},
    keys={"variables", "crs"},
    own_keys=NetcdfKeys,
    writer=_writer,
    reader=_reader,
    for_model=False,
    stored_provenance=_stored_provenance,
)
