"""The ``zarr`` output, in Zarr format 2, which every reader of Zarr opens."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError, import_extra
from surgeforce.formats.cf import (
    PROVENANCE_ATTRIBUTE,
    WITH_GAPS,
    Contents,
    cf_writer,
    chunk_shape,
    dataset_reader,
)
from surgeforce.formats.format import Format, Reader, Request, Writer
from surgeforce.formats.records import Encoded, RecordFile


def _writer(request: Request) -> Writer:
    _zarr()
    path = request.output.path
    if path.is_dir() and not any((path / name).exists() for name in (".zgroup", "zarr.json")):
        raise InputError(
            f"{path} is a folder but not a Zarr store, so it will not be replaced. "
            f"Name a store, such as {path / 'stress.zarr'}."
        )
    return cf_writer(request, ZarrStore)


def _reader(writer: Writer) -> Reader:
    group = _zarr().open_group(writer.request.output.path, mode="r")
    return dataset_reader(writer, "zarr", lambda names, step: [group[n][step] for n in names])


def _stored_provenance(path: Path) -> dict[str, Any]:
    return json.loads(_zarr().open_group(path, mode="r").attrs[PROVENANCE_ATTRIBUTE])


@dataclass(frozen=True)
class ZarrStore(RecordFile):
    """A block of time is whole chunks, so no two blocks share a file."""

    contents: Contents
    is_folder = True
    blocks_are_files = True

    @property
    def size(self) -> int:
        return self.contents.nbytes

    def create(self, path: Path, block_steps: int) -> None:
        group = _zarr().open_group(path, mode="w", zarr_format=2, attributes=self.contents.attrs)
        for name, variable in self.contents.variables.items():
            shape, values = self.contents.shape(name), variable.values
            attrs = {key: np.asarray(value).tolist() for key, value in variable.attrs.items()}
            array = group.create_array(
                name,
                shape=shape,
                dtype=np.float32 if values is None else values.dtype,
                chunks=chunk_shape(shape, block_steps) if values is None else "auto",
                fill_value=np.nan if values is None or name in WITH_GAPS else None,
                attributes=attrs | {"_ARRAY_DIMENSIONS": list(variable.dims)},
                config={"write_empty_chunks": True},
            )
            if values is not None:
                array[...] = values
        _zarr().consolidate_metadata(path)

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        for name, arrays in zip(self.contents.recorded, zip(*records, strict=True), strict=True):
            array = _zarr().open_array(path / name, mode="r+", zarr_format=2)
            array[start : start + len(arrays)] = np.reshape(arrays, (-1, *array.shape[1:]))

    def finish(self, path: Path) -> Path:
        """A worker that was lost may have left a chunk under the name that it is written by."""
        for stray in list(path.rglob("*.partial")):
            stray.unlink(missing_ok=True)
        return path

    def get(self, path: Path, step: int) -> Encoded:
        return [
            _zarr().open_array(path / name, mode="r", zarr_format=2)[step]
            for name in self.contents.recorded
        ]


def _zarr() -> Any:
    return import_extra("zarr", "zarr", "The zarr format")


ZARR = Format(
    "zarr",
    targets={"grid", "mesh", "stations"},
    keys={"variables", "crs"},
    writer=_writer,
    reader=_reader,
    for_model=False,
    stored_provenance=_stored_provenance,
)
