"""The public archives that a config may name, and where each keeps its files."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.core.urls import Url, is_url


@dataclass(frozen=True)
class Archive:
    """``section`` is the config's section that may name it, and a mirror stands in for ``root``."""

    section: str
    root: str


ARCHIVES = {
    "era5": Archive(
        "wind",
        "https://storage.googleapis.com/gcp-public-data-arco-era5/ar/"
        "full_37-1h-0p25deg-chunk-1.zarr-v3",
    ),
    "gfs": Archive("wind", "https://noaa-gfs-bdp-pds.s3.amazonaws.com"),
    "nhc": Archive("track", "https://ftp.nhc.noaa.gov/atcf"),
    "ibtracs": Archive(
        "track",
        "https://www.ncei.noaa.gov/data/"
        "international-best-track-archive-for-climate-stewardship-ibtracs",
    ),
}
NHC_ID = re.compile(r"(al|ep|cp)\d\d(\d{4})", re.IGNORECASE | re.ASCII)
# With version 16, GFS's files moved into a folder of their own.
_GFS_16 = datetime(2021, 3, 22, 12)


@dataclass(frozen=True)
class GfsFiles:
    """GFS's analyses, and from ``cycle`` on that forecast. The period says which files they are."""

    root: Url
    cycle: datetime | None

    def places(self, cycle: datetime, lead: int) -> list[Url]:
        """Where the file for so many hours into a forecast may be, the likelier place first."""
        folder, name = f"gfs.{cycle:%Y%m%d/%H}", f"gfs.t{cycle:%H}z.pgrb2.0p25.f{lead:03d}"
        places = [self.root / f"{folder}/atmos/{name}", self.root / f"{folder}/{name}"]
        return places[:1] if cycle >= _GFS_16 else places[::-1]


def archives_for(section: str) -> list[str]:
    return [name for name, archive in ARCHIVES.items() if archive.section == section]


def root_of(name: str) -> Url:
    mirror = os.environ.get("SURGEFORCE_MIRROR")
    if not mirror:
        return Url(ARCHIVES[name].root)
    return Url(mirror if is_url(mirror) else f"file://{Path(mirror).expanduser().resolve()}") / name


def wind_files(name: str, cycle: datetime | None) -> list[Url | GfsFiles]:
    if name == "era5":
        if cycle:
            raise InputError("era5 is a reanalysis, and has no forecasts. Remove wind.cycle.")
        return [root_of(name)]
    if cycle and (cycle.hour % 6 or cycle.minute or cycle.second):
        raise InputError(
            f"GFS has no forecast from {cycle:%H:%M}. Give a wind.cycle at 00, 06, 12 or 18 UTC."
        )
    return [GfsFiles(root_of(name), cycle)]


def track_files(name: str, storms: Sequence[str] | None, forecasts: bool) -> list[Url]:
    root = root_of(name)
    if name == "ibtracs":
        table = root / "v04r01/access/csv/ibtracs.ALL.list.v04r01.csv"
        return [replace(root / "v04r01/access/netcdf/IBTrACS.ALL.v04r01.nc", otherwise=table)]
    files = []
    for storm in storms or [""]:
        if not (found := NHC_ID.fullmatch(storm.strip())):
            raise InputError(
                f"nhc finds a storm by an id such as AL092022, EP182023 or CP012006, and "
                f"track.storm is {repr(storm) if storm else 'not set'}. To choose storms by name "
                "or all of them, use the archive ibtracs."
            )
        code, year = found[0].lower(), found[2]
        # A storm's decks move into the archive after its season.
        live = {"b": f"btk/b{code}.dat", "a": f"aid_public/a{code}.dat.gz"}
        files += [
            replace(root / f"archive/{year}/{deck}{code}.dat.gz", otherwise=root / live[deck])
            for deck in ("ba" if forecasts else "b")
        ]
    return files
