"""A period of the GFS archive as one container, whose fields are downloaded as they are read.

Beside each file is its index, with a line for each field that gives the byte at which it starts:
``588:417204925:d=2022092700:UGRD:10 m above ground:3 hour fcst:``.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from surgeforce.core import variables as roles
from surgeforce.core.errors import InputError
from surgeforce.core.times import format_time
from surgeforce.core.urls import Url
from surgeforce.io.archives import GfsFiles
from surgeforce.io.cache import byte_span, digest, fixed_part, folder_of, stand_in
from surgeforce.io.container import Container, FileVariable, Key, by_name
from surgeforce.io.download import AT_ONCE
from surgeforce.io.text import read_text
from surgeforce.readers.gridded.detection import recognise
from surgeforce.readers.gridded.grib import open_grib
from surgeforce.readers.gridded.period import Period

# By the names that the fields have in a GRIB file: what the index calls each, and its role.
FIELDS = {
    "u10": ("UGRD:10 m above ground", roles.U),
    "v10": ("VGRD:10 m above ground", roles.V),
    "prmsl": ("PRMSL:mean sea level", roles.PRESSURE),
    "mslet": ("MSLET:mean sea level", roles.PRESSURE),
    "gust": ("GUST:surface", roles.GUST),
    "t2m": ("TMP:2 m above ground", roles.TEMPERATURE),
    "sh2": ("SPFH:2 m above ground", roles.SPECIFIC_HUMIDITY),
    "t": ("TMP:surface", roles.SKIN_TEMPERATURE),
    "lsm": ("LAND:surface", roles.LAND),
}
HOUR = timedelta(hours=1)
CYCLE_HOURS, HOURLY_UNTIL, LONGEST_LEAD = 6, 120, 384
_INDEX_LINE = re.compile(r"^[\d.]+:(\d+):d=\d+:([^:\n]*:[^:\n]*):([^:\n]*)", re.MULTILINE)
_INSTANT = re.compile(r"anl|\d+ \w+ fcst")


@dataclass(frozen=True)
class _File:
    """``spans`` has the first byte of each of our fields, and that of the next if there is one."""

    url: Url
    time: np.datetime64
    spans: dict[str, tuple[int, int | None]]

    def field(self, name: str) -> tuple[Container, FileVariable]:
        title, role = FIELDS[name]
        if name not in self.spans:
            raise InputError(f"The index of {self.url} lists no {title}, which the run needs.")
        copy = byte_span(self.url, *self.spans[name])
        with copy.open("rb") as file:
            containers = open_grib(copy) if file.read(4) == b"GRIB" else []
        for container in containers:
            for variable in container.variables.values():
                if len(variable.dims) == 3 and recognise(role, variable):
                    times = container.variables[f"{variable.name}_time"].stored()
                    if times[0] == self.time:
                        return container, variable
        raise InputError(
            f"{self.url} does not hold {title} for {format_time(self.time)} where its index says. "
            f"Delete {copy.parent}, and try again later."
        )


@dataclass(frozen=True)
class _Values:
    files: tuple[_File, ...]
    name: str
    grid: str

    def __getitem__(self, key: Key) -> np.ndarray:
        file = self.files[key[0]]
        assert isinstance(file, _File)
        container, variable = file.field(self.name)
        if container.variables["longitude"].identity != self.grid:
            raise InputError(
                f"{file.url} is on another grid than {self.files[0].url}. Run the periods before "
                "and after the change apart."
            )
        return variable.data[(0, *key[1:])]


def open_gfs(archive: GfsFiles, period: Period) -> Container:
    if not (period.start and period.end):
        raise InputError("The archive gfs needs a period. Set time.start and time.end.")
    with ThreadPoolExecutor(AT_ONCE) as pool:
        wanted = _forecast_hours(archive, period.start, period.end)
        files = tuple(pool.map(lambda hour: _required_file(archive, *hour), wanted))
    first, wind = files[0].field("u10")
    grid = {name: first.variables[name] for name in ("longitude", "latitude")}
    dims, shape = ("time", *wind.dims[1:]), (len(files), *wind.shape[1:])
    fields = [
        FileVariable(
            name,
            dims,
            shape,
            _Values(files, name, grid["longitude"].identity),
            FIELDS[name][1].attributes(),
            deferred=True,
        )
        for name in FIELDS
        if any(name in file.spans for file in files)
    ]
    times = FileVariable.of("time", ("time",), [file.time for file in files], long_name="GRIB")
    addresses = [str(file.url) for file in files]
    path = stand_in(archive.root, digest(addresses), first=addresses[0], last=addresses[-1])
    variables = grid | by_name(times, *fields)
    return Container("gfs", variables, path=path, note=_describe(archive, files))


def _describe(archive: GfsFiles, files: tuple[_File, ...]) -> str:
    if archive.cycle is None or files[-1].time < np.datetime64(archive.cycle):
        return "GFS's analyses"
    forecast = f"GFS's forecast of {format_time(np.datetime64(archive.cycle))}"
    has_past = files[0].time < np.datetime64(archive.cycle)
    return f"{forecast}, and its analyses before that" if has_past else forecast


def _forecast_hours(
    archive: GfsFiles, start: datetime, end: datetime
) -> list[tuple[datetime, int]]:
    """The cycle and lead of each file, from the last at or before the start to the first after."""
    cycle, spacing = archive.cycle, CYCLE_HOURS * HOUR
    if cycle and end > cycle + LONGEST_LEAD * HOUR:
        raise InputError(
            f"GFS's forecast of {cycle} ends {LONGEST_LEAD} hours later, before time.end, {end}. "
            "Choose a later wind.cycle, or an earlier end."
        )
    time = start - (start - datetime.min) % spacing
    analyses = []
    while time < end + spacing and (cycle is None or time < cycle):
        analyses.append((time, 0))
        time += spacing
    if cycle is None or (analyses and analyses[-1][0] >= end):
        return analyses
    first, last = max((start - cycle) / HOUR, 0), (end - cycle) / HOUR

    def around(leads: list[int]) -> list[int]:
        since = max(lead for lead in leads if lead <= first)
        return [lead for lead in leads if since <= lead <= min(x for x in leads if x >= last)]

    leads = around([*range(HOURLY_UNTIL), *range(HOURLY_UNTIL, LONGEST_LEAD + 1, 3)])
    between = [lead for lead in leads if lead % 3]
    # A mirror may keep only every third hour.
    if between and not any(_file(archive, cycle, lead) for lead in between[:2]):
        leads = around([*range(0, LONGEST_LEAD + 1, 3)])
    return [*analyses, *((cycle, lead) for lead in leads)]


def _required_file(archive: GfsFiles, cycle: datetime, lead: int) -> _File:
    if file := _file(archive, cycle, lead):
        return file
    raise InputError(
        f"There is no file at {archive.places(cycle, lead)[0]}.idx. The archive of GFS begins in "
        "2021, and a forecast takes some hours to appear. Check the period and wind.cycle."
    )


def _file(archive: GfsFiles, cycle: datetime, lead: int) -> _File | None:
    for url in archive.places(cycle, lead):
        if index := fixed_part(url.with_suffix(".idx"), folder_of(url) / "index"):
            return _File(url, np.datetime64(cycle + lead * HOUR, "s"), _spans(index))
    return None


def _spans(index: Path) -> dict[str, tuple[int, int | None]]:
    try:
        lines = _INDEX_LINE.findall(read_text(index, limit=10**7, what="GFS index"))
        if not lines:
            raise InputError(f"{index} is no index of a GRIB file. Try again later.")
    except InputError:
        index.unlink(missing_ok=True)
        raise
    starts = sorted({int(start) for start, _, _ in lines})
    stops: dict[int, int | None] = dict(zip(starts, [*starts[1:], None], strict=True))
    found = {title: int(start) for start, title, step in lines if _INSTANT.fullmatch(step)}
    return {
        name: (found[title], stops[found[title]])
        for name, (title, _) in FIELDS.items()
        if title in found
    }
