"""The archives and remote Zarr stores, against copies of their layouts on the loopback address."""

import gzip
import json
import shutil
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from ruamel.yaml import YAML

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.core.errors import InputError, RunError
from surgeforce.core.urls import Url
from surgeforce.io.archives import GfsFiles
from surgeforce.readers.gridded.opening import during
from surgeforce.readers.gridded.wind import wind_source
from tests import synthetic
from tests.remote import layouts
from tests.remote.layouts import assert_same_fields, write_archived_deck, write_arco, write_gfs

zarr = pytest.importorskip("zarr")

ERA5 = {"archive": "era5"}
NHC = {"archive": "nhc", "storm": "AL092020"}
BOX = {"grid": synthetic.box(-86, -83, 23, 26, 0.25)}
FILLED = {"valid_time_start": "1940-01-01", "valid_time_stop": "2020-09-01"}
WIND_AND_PRESSURE = {
    "10m_u_component_of_wind",
    "10m_v_component_of_wind",
    "mean_sea_level_pressure",
}


def period(first, last, **keys):
    return {"start": str(synthetic.at(first)), "end": str(synthetic.at(last)), **keys}


def run(folder, wind, scheme="garratt1977", output=None, **sections):
    return synthetic.run(folder, wind, scheme, BOX | (output or {}), **sections)


def fetch(folder, wind, scheme="garratt1977", output=None, **sections):
    config = synthetic.config_for(folder, wind, scheme, BOX | (output or {}), **sections)
    (folder / "run.yaml").write_text(json.dumps(config))
    return main(["fetch", str(folder / "run.yaml")])


def chunks_sent(server):
    """The variable and the hour of each chunk of a field."""
    parts = [name.split("/") for name, _ in server.sent]
    zero = (synthetic.START - layouts.FIRST_HOUR) // np.timedelta64(1, "h")
    return [(p[1], int(p[2].split(".")[0]) - zero) for p in parts if p[1] in layouts.ARCO]


@pytest.fixture(scope="module")
def arco(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arco")
    layouts.storm(range(27)).to_netcdf(folder / "local.nc")
    early = {"valid_time_stop_era5t": "2020-09-02"}
    write_arco(folder / "era5", layouts.storm(range(27)), **FILLED, **early)
    return folder


@pytest.fixture
def era5(server, arco):
    """The same values as the archive has, in a NetCDF file."""
    (server.folder / "era5").symlink_to(arco / "era5")
    return arco / "local.nc"


def test_only_the_needed_variables_and_hours_of_era5_are_downloaded(server, era5, tmp_path):
    ours, summary = run(tmp_path, ERA5, time=period(3, 15))
    assert_same_fields(ours, run(tmp_path, era5, time=period(3, 15))[0])
    wanted = [(name, hour) for name in WIND_AND_PRESSURE for hour in range(3, 16)]
    assert sorted(chunks_sent(server)) == sorted(wanted)
    assert not summary.warnings


@pytest.mark.parametrize(
    "sections",
    [
        {"time": period(2, 8, step="30min")},
        {"time": period(4, 8), "track": NHC, "vortex": {}, "air_density": "computed"},
        {"time": period(4, 8, step="2h"), "track": NHC | {"recentre": True}},
    ],
)
def test_after_fetch_a_run_needs_no_server(server, era5, arco, tmp_path, sections, capsys):
    deck = write_archived_deck(server)
    assert fetch(tmp_path, ERA5, **sections) == 0
    assert "Downloaded" in capsys.readouterr().out
    assert fetch(tmp_path, ERA5, **sections) == 0
    assert "nothing new" in capsys.readouterr().out
    server.stop()
    ours, _ = run(tmp_path, ERA5, **sections)
    assert main(["check", str(tmp_path / "run.yaml")]) == 0
    if "track" in sections:
        sections = sections | {"track": sections["track"] | {"archive": None, "path": str(deck)}}
    assert_same_fields(ours, run(tmp_path, arco / "era5", **sections)[0])
    with pytest.raises(RunError, match="surgeforce fetch"):
        run(tmp_path, ERA5, time=period(20, 21))


def test_a_run_that_its_server_stops_is_resumed(server, era5, tmp_path):
    hour = (synthetic.at(5) - layouts.FIRST_HOUR) // np.timedelta64(1, "h")
    server.faults[f"era5/10m_v_component_of_wind/{hour}.0.0"] = [503] * 3
    config = synthetic.config_for(tmp_path, ERA5, output=BOX, time=period(0, 6))
    with pytest.raises(RunError, match="status 503"):
        sf.run(config)
    ours = xr.load_dataset(sf.run(config, resume=True).outputs[0])
    assert len(chunks_sent(server)) == 3 * 7
    assert_same_fields(ours, run(tmp_path, era5, time=period(0, 6))[0])


def test_worker_processes_read_a_remote_store(server, era5, tmp_path):
    compute = {"scheduler": "processes", "workers": 2}
    ours, _ = run(tmp_path, ERA5, time=period(0, 5), compute=compute)
    assert_same_fields(ours, run(tmp_path, era5, time=period(0, 5))[0])


def test_each_case_gets_its_own_period(server, era5, tmp_path):
    cases = {"early": {"time": period(0, 1)}, "old": {"time": period(-999, -998)}}
    output = BOX | {"path": str(tmp_path / "{case}.nc")}
    config = synthetic.config_for(tmp_path, ERA5 | {"missing": "calm"}, output=output, cases=cases)
    sf.run(config)
    assert xr.load_dataset(tmp_path / "old.nc").time[0] == synthetic.at(-999)


def test_the_period_may_come_from_the_storm(server, era5, tmp_path):
    def hours(wind, **time):
        times = run(tmp_path, wind, track=NHC, time=time)[0].time.values
        return ((times - synthetic.START) // np.timedelta64(1, "h")).tolist()

    write_archived_deck(server, (6, 12))
    assert hours(ERA5) == [*range(6, 13)]
    around = hours(ERA5, before="90min", after="1h")
    assert len(around) == 4 and 6 <= around[2] <= 12
    wind = gfs()
    for hour in (0, 6, 12, 18):
        write_gfs(server, hour, 0)
    assert hours(wind) == [6, 12]
    assert {6} <= set(hours(wind, before="1h", after="1h")) <= {0, 6, 12, 18}


def test_an_archive_is_split_into_months(server, era5, tmp_path):
    output = BOX | {"path": str(tmp_path / "{case}.nc")}
    time = period(-1, 2, split="month")
    sf.run(synthetic.config_for(tmp_path, ERA5 | {"missing": "calm"}, output=output, time=time))
    assert [xr.load_dataset(tmp_path / f"2020-0{month}.nc").time.size for month in "89"] == [2, 3]


def test_fetch_names_a_bad_event_and_gets_the_others(server, era5, tmp_path, capsys):
    decks = server.place("decks.dat")
    decks.write_bytes(layouts.deck([6, 12]) + layouts.deck([42, 48]).replace(b"AL, 09", b"AL, 10"))
    sections = {
        "track": {"path": f"{server.url}/decks.dat"},
        "vary": {"track.storm": "all"},
        "time": {"before": "1h", "after": "7h"},
        "output": {"path": str(tmp_path / "{case}.nc")},
    }
    assert fetch(tmp_path, ERA5, **sections) == 2
    assert "AL102020: " in capsys.readouterr().err
    server.stop()
    assert main(["run", str(tmp_path / "run.yaml"), "--case", "AL092020"]) == 0


def test_era5_is_refused_beyond_the_days_that_are_filled(server, era5, tmp_path):
    with pytest.raises(InputError, match="only 1940-01-01 00:00 to 2020-09-02 23:00"):
        run(tmp_path, ERA5, time=period(1000, 1001))
    with pytest.raises(InputError, match="needs a period"):
        run(tmp_path, ERA5)
    assert not chunks_sent(server)


def test_an_early_release_is_fetched_again_once_it_is_final(server, tmp_path):
    def publish(hours_off, **dates):
        fields = layouts.storm(np.arange(22, 27) + hours_off)
        fields["time"] = synthetic.at(np.arange(22, 27))
        write_arco(server.folder / "era5", fields, last="2021-01-01T00", **FILLED | dates)

    publish(0, valid_time_stop_era5t="2020-09-02")
    early, summary = run(tmp_path, ERA5, time=period(24, 25))
    assert "early release" in summary.warnings[0]
    run(tmp_path, ERA5, time=period(22, 23))
    publish(-20, valid_time_stop="2020-09-02")
    final, summary = run(tmp_path, ERA5, time=period(24, 25))
    assert not summary.warnings and not early.equals(final)
    server.sent.clear()
    run(tmp_path, ERA5, time=period(22, 23))
    assert not chunks_sent(server)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_store_at_a_url_is_read_by_tiles_and_anew_once_rewritten(server, tmp_path, zarr_format):
    def publish(fields):
        tiles = {name: {"chunks": (1, 21, 5)} for name in fields}
        fields.to_zarr(server.folder / "a.zarr", mode="w", zarr_format=zarr_format, encoding=tiles)
        return run(tmp_path, server.folder / "a.zarr")[0]

    expected = publish(layouts.storm(range(2)))
    assert_same_fields(run(tmp_path, f"{server.url}/a.zarr/")[0], expected)
    tiles = {name[-1] for name, _ in server.sent if "/u10/" in name}
    assert tiles == {"1", "2", "3"}
    expected = publish(layouts.storm(range(2)).assign(u10=lambda ds: ds.u10.copy(data=-ds.u10)))
    assert_same_fields(run(tmp_path, f"{server.url}/a.zarr/")[0], expected)


def test_fetch_gets_the_tiles_that_a_vortex_reads_beyond_the_target(server, tmp_path):
    fields = layouts.storm(range(2))
    tiles = {name: {"chunks": (1, 7, 3)} for name in fields}
    fields.to_zarr(server.folder / "a.zarr", zarr_format=2, encoding=tiles)
    output = {"grid": synthetic.box(-83.5, -83, 23, 23.5, 0.25)}
    sections = {"track": {"path": str(write_archived_deck(server))}, "vortex": {}, "output": output}
    assert fetch(tmp_path, f"{server.url}/a.zarr", **sections) == 0
    server.stop()
    ours, _ = run(tmp_path, f"{server.url}/a.zarr", **sections)
    assert_same_fields(ours, run(tmp_path, server.folder / "a.zarr", **sections)[0])


def test_a_store_needs_consolidated_metadata(server):
    layouts.storm([0]).to_zarr(server.folder / "a.zarr", consolidated=False)
    with pytest.raises(InputError, match="consolidate_metadata"):
        sf.open_wind(f"{server.url}/a.zarr")


def test_a_store_cannot_name_a_file_outside_the_cache(server, tmp_path):
    from surgeforce.io.stores import find_store, store_at

    layouts.storm([0]).to_zarr(server.folder / "a.zarr", zarr_format=2)
    store = store_at(find_store(Url(f"{server.url}/a.zarr")))
    for key in ("../../../../../x/0", "/x/0", "u10/../../0", "..\\x"):
        with pytest.raises(InputError, match="outside"):
            store.file(key)


def test_thirteen_hours_of_a_long_axis_cost_what_a_cut_does(tmp_path):
    store = write_arco(tmp_path / "long.zarr", layouts.storm(range(13)))
    wind = wind_source(during(str(store), *synthetic.at(np.array([0, 12])).tolist()))
    assert wind.times.size < 120
    ours, summary = run(tmp_path, store, time=period(0, 12))
    assert "neutral" not in str(summary) and "other times" not in str(summary)
    layouts.storm(range(13)).to_netcdf(tmp_path / "cut.nc")
    assert_same_fields(ours, run(tmp_path, tmp_path / "cut.nc")[0])


@pytest.mark.parametrize("rename", [False, True])
def test_a_slice_of_a_lazy_store_is_read_only_as_needed(arco, tmp_path, rename):
    read = []

    class Watched(zarr.storage.LocalStore):
        async def get(self, key, *arguments, **options):
            read.append(key.split("/"))
            return await super().get(key, *arguments, **options)

    def fields_read():
        return {key[0] for key in read if key[0] in layouts.ARCO}

    whole = xr.open_zarr(Watched(arco / "era5", read_only=True), chunks=None)
    part = whole.sel(time=slice(*synthetic.at(np.array([2, 4]))))
    if rename:
        names = {name: short for name, (short, *_) in layouts.ARCO.items()}
        part = part.rename(names | {"latitude": "lat", "longitude": "lon"})
    stress = sf.wind_stress(part, "garratt1977")
    forcing = sf.open_forcing(synthetic.config_for(tmp_path, {"path": part}))
    assert not fields_read()
    assert np.isfinite(stress.taux).all() and np.isfinite(forcing.taux).all()
    assert fields_read() <= WIND_AND_PRESSURE


def test_init_from_a_storms_id_gives_a_config_that_runs(server, era5, tmp_path, capsys):
    write_archived_deck(server)
    assert main(["init", "al092020", synthetic.write_mesh(tmp_path / "fort.14")]) == 0
    (tmp_path / "run.yaml").write_text(capsys.readouterr().out)
    config = YAML().load(tmp_path / "run.yaml")
    assert (config["wind"], config["track"]) == (ERA5, NHC)
    assert main(["run", str(tmp_path / "run.yaml")]) == 0
    assert (tmp_path / "out" / "adcirc" / "fort.22").stat().st_size


def test_init_uses_the_track_alone_for_a_storm_that_era5_lacks(server, era5, tmp_path, capsys):
    write_archived_deck(server, [72, 78])
    assert main(["init", "AL092020"]) == 0
    printed = capsys.readouterr()
    assert "misses this storm" in printed.err
    assert {"wind", "vortex"} & YAML().load(printed.out).keys() == {"vortex"}


def test_a_live_deck_is_fetched_again_and_each_version_is_kept(server, tmp_path):
    def last_hour_and_deck():
        fields, _ = run(tmp_path, None, track=NHC, vortex={}, time={"step": "6h"})
        (source,) = json.loads(fields.attrs["surgeforce_provenance"])["inputs"]
        return fields.time.values[-1], source

    live = server.place("nhc/btk/bal092020.dat")
    live.write_bytes(layouts.deck([0, 6]))
    end, first = last_hour_and_deck()
    assert end == synthetic.at(6) and first["url"] == f"{server.url}/nhc/btk/bal092020.dat"
    assert last_hour_and_deck()[1] == first and len(server.sent) == 1
    live.write_bytes(layouts.deck([0, 6, 12]))
    end, second = last_hour_and_deck()
    assert end == synthetic.at(12) and second["sha256"] != first["sha256"]
    with open(first["path"], "rb") as kept:  # noqa: PTH123
        assert kept.read() == layouts.deck([0, 6])
    write_archived_deck(server, [0, 6, 12, 18])
    assert last_hour_and_deck()[0] == synthetic.at(18)


def test_a_forecast_also_takes_the_a_deck(server, tmp_path):
    server.place("nhc/btk/bal092020.dat").write_bytes(layouts.deck([0, 6]))
    rows = [
        layouts.deck([6]).replace(b"  , BEST,   0", b"03, OFCL,  %2d" % lead) for lead in (0, 12)
    ]
    server.place("nhc/aid_public/aal092020.dat.gz").write_bytes(gzip.compress(b"".join(rows)))
    track = NHC | {"technique": "OFCL", "cycle": "latest"}
    fields, _ = run(tmp_path, None, track=track, vortex={}, time={"step": "6h"})
    assert (fields.time.values == synthetic.at(np.array([0, 6, 12, 18]))).all()


def test_ibtracs_and_a_mirror_that_is_a_folder(server, tmp_path, monkeypatch):
    rows = [
        "2020245N23277,2020,9,NA,GM,ANA,{},TS,{:.2f},{:.2f},main,100,950".format(
            str(synthetic.at(hour)).replace("T", " "), *layouts.PATH(hour)[::-1]
        )
        for hour in (0, 6)
    ]
    header = (
        "SID,SEASON,NUMBER,BASIN,SUBBASIN,NAME,ISO_TIME,NATURE,LAT,LON,TRACK_TYPE,USA_WIND,USA_PRES"
    )
    table = server.place("ibtracs/v04r01/access/csv/ibtracs.ALL.list.v04r01.csv")
    table.write_text("\n".join([header, *rows, ""]))
    monkeypatch.setenv("SURGEFORCE_MIRROR", str(server.folder))
    ours, _ = run(tmp_path, None, track={"archive": "ibtracs", "storm": "Ana"}, vortex={})
    assert_same_fields(ours, run(tmp_path, None, track={"path": str(table)}, vortex={})[0])


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"wind": {"archive": "era"}}, "Did you mean 'era5'"),
        ({"wind": {"archive": "nhc"}}, "Choose from era5, gfs"),
        ({"wind": ERA5 | {"path": "a.nc"}}, "both"),
        ({"wind": {"missing": "calm"}}, "wind.path is required"),
        ({"wind": ERA5 | {"cycle": 2020090100}}, "no forecasts"),
        ({"wind": {"path": "a.nc", "cycle": 2020090100}}, "from the archive gfs"),
        ({"wind": {"archive": "gfs", "cycle": 2020090103}}, "00, 06, 12 or 18"),
        ({"wind": ERA5, "track": NHC | {"storm": "../AL092020"}}, "an id such as AL092022"),
        ({"wind": ERA5, "track": {"archive": "nhc"}}, "not set"),
    ],
)
def test_a_faulty_archive_key_is_refused(tmp_path, sections, words):
    with pytest.raises(InputError, match=words):
        sf.run(synthetic.config_for(tmp_path, None) | sections)


def gfs(cycle=None):
    pytest.importorskip("eccodes")
    return {"archive": "gfs"} | ({} if cycle is None else {"cycle": str(synthetic.at(cycle))})


@pytest.mark.parametrize("ranges", [True, False])
def test_gfs_is_read_by_the_byte_ranges_of_its_index(server, tmp_path, ranges):
    wind, server.ranges = gfs(0), ranges
    files = [write_gfs(server, 0, lead) for lead in range(4)]
    assert fetch(tmp_path, wind, time=period(1, 3)) == 0
    received = sum(size for name, size in server.sent if not name.endswith(".idx"))
    share = received / sum(file.stat().st_size for file in files[1:])
    assert share == pytest.approx(3 / len(layouts.GFS) if ranges else 1, rel=0.02)
    server.stop()
    ours, _ = run(tmp_path, wind, time=period(1, 3))
    assert_same_fields(ours, run(tmp_path, {"path": [*map(str, files[1:])]})[0])


@pytest.mark.parametrize(
    ("cycle", "hours", "used"),
    [
        (None, (1, 7), [(0, 0), (6, 0), (12, 0)]),
        (6, (0, 10), [(0, 0), (6, 0), (6, 3), (6, 6)]),
    ],
)
def test_gfs_gives_analyses_up_to_the_cycle(server, tmp_path, cycle, hours, used):
    wind, every = gfs(cycle), [(0, 0), (0, 3), (6, 0), (6, 3), (6, 6), (12, 0)]
    files = {hour: str(write_gfs(server, *hour)) for hour in every}
    sections = {"time": period(*hours, step="1h"), "air_density": "computed"}
    expected, _ = run(tmp_path, {"path": [files[hour] for hour in used]}, **sections)
    assert_same_fields(run(tmp_path, wind, **sections)[0], expected)


def test_gfs_has_had_a_folder_of_its_own_since_2021():
    (place,) = GfsFiles(Url("memory://gfs"), None).places(datetime(2022, 9, 27), 3)
    assert str(place) == "memory://gfs/gfs.20220927/00/atmos/gfs.t00z.pgrb2.0p25.f003"


def test_a_missing_or_mistaken_gfs_file_is_named(server, tmp_path):
    wind = gfs(0)
    first, _ = (write_gfs(server, 0, lead) for lead in (0, 1))
    with pytest.raises(InputError, match=r"no file at .*f002\.idx"):
        run(tmp_path, wind, time=period(0, 2))
    shutil.copy(first, write_gfs(server, 0, 2))
    with pytest.raises(InputError, match=r"f002 does not hold .* for 2020-09-01 02:00"):
        run(tmp_path, wind, time=period(0, 2))
    with pytest.raises(InputError, match="384 hours later"):
        run(tmp_path, wind, time=period(0, 385))
