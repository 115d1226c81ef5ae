"""An output whose records are not the run's steps: it skips some, or has calm ones before them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from surgeforce.core.constants import BACKGROUND_PRESSURE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import MovingGrid
from surgeforce.core.rows import plural
from surgeforce.core.times import SECOND, format_duration, format_time
from surgeforce.forcing.period import MAX_STEPS
from surgeforce.formats.expect import Fields
from surgeforce.formats.format import Request, Writer
from surgeforce.formats.records import Encoded, RecordFile


def with_lead_in(request: Request, spin_up: int) -> Request:
    """With the calm records that its format needs for a spin-up of so many seconds."""
    first, step = request.times[0], request.seconds
    count, rest = divmod(spin_up, step)
    if rest or count > MAX_STEPS:
        raise InputError(
            f"it is {format_duration(spin_up)}, but must be a whole number of the "
            f"{format_duration(step)} steps of {request.name}, and at most {MAX_STEPS:,} of them. "
            "Change it or time.step."
        )
    kept = {"every": range(count, 0, -1), "ends": sorted({count, 1})[::-1], "last": [1], "none": []}
    calm = first - np.array(kept[request.format.lead_in], int) * step * SECOND
    start = first - spin_up * SECOND
    needs = f"in {plural(calm.size, 'calm record')}" if calm.size else "with no records"
    request.notes.append(
        f"the model starts at {format_time(start)}, and its spin-up is written {needs}"
    )
    return replace(
        request, times=np.r_[calm, request.times], spin_up=(start, first), calm_records=calm.size
    )


def calm_fields(writer: Writer) -> list[Fields]:
    """What a record of the lead-in holds."""
    sizes = (0 if isinstance(layout, MovingGrid) else layout.size for layout in writer.layouts)
    at_rest = dict.fromkeys(("taux", "tauy", "ustar", "u10", "v10"), 0.0)
    at_rest["msl"] = BACKGROUND_PRESSURE
    return [
        {name: np.full(size, value, np.float32) for name, value in at_rest.items()}
        for size in sizes
    ]


def paced(writer: Writer) -> Writer:
    """A writer that is given the run's steps, from one that counts its own records."""
    request = writer.request
    if request.stride == 1 and not request.calm_records:
        return writer

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        if (record := request.record_at(step)) is None:
            return dict.fromkeys(writer.files, ())
        return dict(writer.encode(record, fields))

    files = {name: _PacedFile(writer, name) for name in writer.files}
    return replace(writer, files=files, encode=encode)


@dataclass(frozen=True)
class _PacedFile(RecordFile):
    writer: Writer
    name: str

    @property
    def _file(self) -> RecordFile:
        return self.writer.files[self.name]

    @property
    def is_folder(self) -> bool:  # type: ignore[override]
        return self._file.is_folder

    @property
    def size(self) -> int:
        return self._file.size

    def create(self, path: Path, block_steps: int) -> None:
        self._file.create(path, block_steps)
        if count := self.writer.request.calm_records:
            calm = self.writer.encode(0, calm_fields(self.writer)).get(self.name, ())
            self._file.put(path, 0, [calm] * count)

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        places = map(self.writer.request.record_at, range(start, start + len(records)))
        kept = {
            place: record
            for place, record in zip(places, records, strict=True)
            if place is not None
        }
        if kept:
            self._file.put(path, min(kept), [*kept.values()])

    def get(self, path: Path, step: int) -> Encoded:
        record = self.writer.request.record_at(step)
        return () if record is None else self._file.get(path, record)

    def looks_whole(self, path: Path) -> bool:
        return self._file.looks_whole(path)

    def finish(self, path: Path) -> Path:
        return self._file.finish(path)
