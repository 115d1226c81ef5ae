"""Decades, catalogues of events and ensembles, on synthetic storms."""

import csv
import json
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import common, main
from surgeforce.config import load_cases, load_config
from surgeforce.pipeline import executor, runner
from surgeforce.pipeline.plan import make_plan
from surgeforce.readers.tracks import storm_dataset
from tests import synthetic as syn
from tests.runs.nodes import wait_for
from tests.templates import made

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

BOX = syn.box(-86, -84, 24, 26, 0.5)


def northward(km_east, speed=5.0, hours_to_middle=36):
    """A path that passes so far to the east of the box's eastern edge."""
    abreast = syn.GEOD.fwd(-84, 25, 90, 1000 * km_east)[:2]
    return lambda hour: syn.GEOD.fwd(*abreast, 0, speed * 3600 * (hour - hours_to_middle))[:2]


def write_catalogue(file, events):
    """A STORM file of (km east of the box, wind). Event n is called 0-n."""
    rows = []
    for number, (km_east, wind) in enumerate(events):
        for step in range(25):
            lon, lat = northward(km_east)(3 * step)
            place = f"{lat:.3f},{lon % 360:.3f}"
            rows.append(f"0,9,{number},{step},1,{place},{1010 - wind},{wind},35,2,0,100")
    file.write_text("\n".join(rows) + "\n")
    return str(file)


def catalogue(folder, events, **track):
    return {
        "track": {"path": write_catalogue(folder / "storm.txt", events), **track},
        "vortex": {},
        "time": {"before": "6h", "after": "3h", "step": "3h"},
        "drag": {"scheme": "powell2006"},
        "vary": {"track.storm": "all"},
        "outputs": [{"format": "netcdf", "path": str(folder / "out/{case}.nc"), "grid": BOX}],
    }


def saved(folder, config):
    (folder / "run.yaml").write_text(json.dumps(config))
    return str(folder / "run.yaml")


def listed(folder, name="surgeforce_events.csv"):
    with (folder / "out" / name).open(newline="") as file:
        return [*csv.DictReader(file)]


def names(config):
    return [case.case for case in load_cases(config)]


def test_events_are_chosen_by_distance_and_by_their_wind_while_near(tmp_path):
    events = [(50, 50), (290, 50), (310, 50), (50, 30), (2500, 60)]
    assert names(catalogue(tmp_path, events, within=300)) == ["storm0-0", "storm0-1", "storm0-3"]
    assert names(catalogue(tmp_path, events, within=300, min_wind=33)) == ["storm0-0", "storm0-1"]
    assert names(catalogue(tmp_path, events, min_wind=55)) == ["storm0-4"]
    with pytest.raises(sf.InputError, match=r"vary.track.storm: no storm is chosen"):
        names(catalogue(tmp_path, events, within=10))


def test_a_storm_that_is_strong_only_while_far_off_is_not_chosen(tmp_path):
    rows = ["name,time,lon,lat,vmax (m/s)"]
    for name, winds in ("EARLY", (60, 40, 20, 20, 20)), ("TIMELY", (20, 20, 40, 20, 20)):
        for hour, wind in zip(range(-24, 97, 30), winds, strict=True):
            rows.append("{},{},{},{},{}".format(name, syn.at(hour), *northward(0)(hour), wind))
    config = catalogue(tmp_path, [], within=100, min_wind=33)
    (tmp_path / "storm.txt").write_text("\n".join(rows))
    assert names(config) == ["TIMELY"]


def test_each_event_has_its_own_period_and_equals_its_run_alone(tmp_path, monkeypatch):
    readings, lines = [], storm_dataset.numbered_lines
    monkeypatch.setattr(
        storm_dataset, "numbered_lines", lambda *a, **k: readings.append(1) or lines(*a, **k)
    )
    config = catalogue(tmp_path, [(100, 40), (200, 50), (-100, 45)], start="2020-09-01")
    summary = sf.run(config)
    assert len(readings) == 1
    rows = listed(tmp_path)
    assert [row["case"] for row in rows] == [*summary.cases] == [f"storm0-{n}" for n in range(3)]
    assert [float(row["closest_approach_km"]) for row in rows] == pytest.approx(
        [100, 200, 0], abs=3
    )
    for number, row in enumerate(rows):
        alone = {key: value for key, value in config.items() if key != "vary"}
        alone["track"] = config["track"] | {"storm": f"0-{number}"}
        alone["outputs"] = [config["outputs"][0] | {"path": str(tmp_path / f"{number}.nc")}]
        peak = sf.run(alone).peak_wind.value
        event = xr.load_dataset(tmp_path / f"out/storm0-{number}.nc")
        xr.testing.assert_equal(event, xr.load_dataset(tmp_path / f"{number}.nc"))
        closest = np.datetime64(row["closest_approach_time"].rstrip("Z"))
        from_closest = (event.time.values - closest) / np.timedelta64(1, "h")
        assert number == 2 or from_closest == pytest.approx([-6, -3, 0, 3], abs=1.5)
        assert (row["status"], row["peak_wind_m_s"]) == ("written", f"{peak:.2f}")
    # The last passes over the box, and is at its middle after 36 hours.
    assert (event.time == syn.at([30, 33, 36, 39])).all()


def test_a_fault_in_every_event_is_given_its_own_place_once(tmp_path):
    config = saved(tmp_path, catalogue(tmp_path, [(50, 50)]) | {"wind": {"path": "absent.nc"}})
    with pytest.raises(sf.InputError, match=r"^\S*run.yaml, line 1, wind.path: The wind file"):
        load_cases(config)


def test_a_catalogue_is_not_blended_into_one_field(tmp_path):
    config = catalogue(tmp_path, [(100, 40), (200, 50)], storm="all")
    del config["vary"]
    for time in (config["time"], {}):
        with pytest.raises(sf.InputError, match=r"2 synthetic events.*vary: \{track.storm: all\}"):
            sf.run(config | {"time": time})
    assert len(sf.read_track(config["track"]["path"], storm="all")) == 2


@pytest.mark.parametrize("harm", ["95.000", "north"])
def test_a_bad_event_is_named_and_stops_no_other(tmp_path, capsys, harm):
    config, file = catalogue(tmp_path, [(100, 40)] * 3, within=300), tmp_path / "storm.txt"
    sound = file.read_text()
    lines = sound.splitlines()
    lines[30] = ",".join([*(cells := lines[30].split(","))[:5], harm, *cells[6:]])
    file.write_text("\n".join(lines))
    assert main(["run", saved(tmp_path, config)]) == 2
    out, error = capsys.readouterr()
    assert "1 of the 3 events failed" in error and "storm0-1: " in error and "line 31" in error
    assert "Wrote 2 cases" in out
    assert [row["status"] for row in listed(tmp_path)] == ["written", "failed", "written"]
    with pytest.raises(sf.InputError, match="1 of the 3 events failed"):
        sf.run(config, overwrite=True)
    assert main(["check", saved(tmp_path, config)]) == 2
    assert capsys.readouterr().out.count("OK") == 2
    file.write_text(sound)
    table = tmp_path / "out/surgeforce_events.csv"
    table.write_bytes(table.read_bytes().rpartition(b"written")[0])  # as a kill would leave it
    assert "Wrote 1 case in" in str(sf.run(config, resume=True))
    assert len({(row["status"], row["peak_wind_m_s"]) for row in listed(tmp_path)}) == 1
    assert len(listed(tmp_path)) == 3


def test_events_that_would_share_a_path_are_refused_before_any_is_run(tmp_path):
    config = catalogue(tmp_path, [(100, 40)] * 3)
    config["outputs"][0]["path"] = str(tmp_path / "out/stress.nc")
    with pytest.raises(sf.InputError, match="would both write"):
        sf.run(config, case=2)
    assert not (tmp_path / "out").exists()


def test_a_range_of_cases_serves_a_job_array_of_over_a_thousand(tmp_path):
    file = tmp_path / "storm.txt"
    config, rows = catalogue(tmp_path, [(100, 40)]), file.read_text()
    file.write_text("".join(rows.replace("0,9,0,", f"{n // 20},9,{n % 20},") for n in range(1203)))
    assert [*sf.run(config, case="1200:1300").cases] == ["storm60-0", "storm60-1", "storm60-2"]
    indices = [row["case_index"] for row in listed(tmp_path, "surgeforce_events_1200-1203.csv")]
    assert indices == ["1200", "1201", "1202"]
    sf.run(config, case="1202:1300", resume=True)
    assert len(listed(tmp_path, "surgeforce_events_1202-1203.csv")) == 1
    with pytest.raises(sf.InputError, match="index from 0 to 1202"):
        sf.run(config, case="1300:1400")


def test_many_cases_print_one_short_table(tmp_path):
    events = str(sf.run(catalogue(tmp_path, [(100, 25 + n / 2) for n in range(52)])))
    assert len(events.splitlines()) < 35 and "10 strongest of 52" in events
    assert "storm0-51" in events and "storm0-1 " not in events
    members = catalogue(tmp_path, [(100, 40)]) | {"vary": {"track.perturb.across": [*range(20)]}}
    table = str(sf.run(members, dry_run=True))
    assert len(table.splitlines()) < 45 and table.count("planned") == 20
    assert "The 20 cases would take" in table and "stress, Pa" not in table


def test_a_killed_catalogue_on_processes_resumes_with_every_peak(tmp_path):
    config = catalogue(tmp_path, [(100, 30 + n / 2) for n in range(40)])
    file = saved(tmp_path, config | {"compute": {"workers": 2}})
    with subprocess.Popen([sys.executable, "-m", "surgeforce", "run", file]) as job:
        wait_for(lambda: len([*tmp_path.glob("out/*.nc")]) > 2)
        job.kill()
    wait_for(lambda: main(["run", file, "--resume", "--set", "compute.workers=1"]) == 0, 20)
    rows = listed(tmp_path)
    assert [row["status"] for row in rows] == ["written"] * 40
    assert (np.diff([float(row["peak_wind_m_s"]) for row in rows]) > 0).all()
    assert main(["check", file, "--case", "0:3"]) == 0


def write_season(file, storms):
    """Each storm is a name, its first hour and its path. It lasts three days."""
    rows = [
        "{},{},{:.4f},{:.4f},45,96000,40".format(name, syn.at(first + hour), *path(hour))
        for name, first, path in storms
        for hour in range(0, 73, 6)
    ]
    file.write_text("\n".join(["name,time,lon,lat,vmax (m/s),pmin (Pa),rmw (km)", *rows]))
    return str(file)


@pytest.fixture
def hindcast(tmp_path):
    """From 30 August to 2 November, with no storm in November. One ends just before October."""
    storms = [("ACROSS", -36, northward(-100)), ("FADING", 646, northward(80, hours_to_middle=70))]
    storms += [("FAR", 100, northward(4000)), ("ALSO", -30, northward(5000))]
    wind = syn.write(
        tmp_path / "wind.nc",
        lambda hour, lon, lat: {"u10": 5 + np.sin(hour / 30), "v10": lat - 25},
        hours=range(-48, 1500, 3),
        lon=(-92, -78, 1),
        lat=(18, 32, 1),
    )
    track = {"path": write_season(tmp_path / "season.csv", storms), "storm": "all"}
    output = {"path": str(tmp_path / "out/{case}.nc"), "grid": BOX}
    return syn.config_for(tmp_path, wind, "powell2006", output, track=track, vortex={})


@pytest.mark.parametrize("time", [{}, {"step": "7h", "ramp": "1d"}])
def test_the_months_of_a_split_run_have_no_seam_and_cover_their_ends(tmp_path, hindcast, time):
    months = sf.run(hindcast | {"time": time | {"split": "month"}}).cases
    assert [*months] == ["2020-08", "2020-09", "2020-10", "2020-11"]
    whole = sf.open_forcing(hindcast | {"time": time}).load()
    assert whole["msl"].sel(time="2020-10-01").min() < 101_000
    for name, summary in months.items():
        part, month = xr.load_dataset(summary.outputs[0]), np.datetime64(name)
        xr.testing.assert_equal(part[["taux", "msl"]], whole[["taux", "msl"]].sel(time=part.time))
        assert part.time[0] <= max(month, whole.time.values[0])
        assert part.time[-1] >= min(month + 1, whole.time.values[-1])
        assert not any("No storm" in warning for warning in summary.warnings)


def test_a_long_run_on_few_points_goes_to_processes_unasked(tmp_path, hindcast, monkeypatch):
    spawned, on_processes = [], executor._on_processes
    monkeypatch.setattr(executor, "_on_processes", lambda *a: spawned.append(on_processes(*a)))
    monkeypatch.setattr(runner, "_RECORDS_A_PROCESS", 100)
    hindcast["outputs"][0]["path"] = str(tmp_path / "whole.nc")
    config = saved(tmp_path, hindcast | {"compute": {"workers": 2}})
    on_threads = xr.load_dataset(sf.run(config).outputs[0])
    assert not spawned
    assert main(["run", config, "--overwrite"]) == 0 and spawned
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "whole.nc"), on_threads)


def test_a_study_on_processes_is_announced_before_its_first_case(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "_QUIET_SECONDS", 1000)
    compute = {"compute": {"scheduler": "processes", "workers": 1}}
    assert main(["run", saved(tmp_path, catalogue(tmp_path, [(50, 50)] * 2) | compute)]) == 0
    assert "Cases: 0 of 2" in capsys.readouterr().err


def test_a_stop_that_a_library_swallows_still_stops_the_run(tmp_path, monkeypatch):
    def swallowing(*arguments, **keys):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        return make_plan(*arguments, **keys)

    monkeypatch.setattr("surgeforce.pipeline.cases.make_plan", swallowing)
    assert main(["run", saved(tmp_path, catalogue(tmp_path, [(50, 50)] * 2))]) == 143
    assert not (tmp_path / "out/storm0-1.nc").exists()


def test_a_template_with_a_tide_is_not_split(tmp_path, hindcast):
    made.Run(tides=1).write(tmp_path / "tidal")
    config = made.config(hindcast["wind"]["path"], tmp_path / "tidal", path=tmp_path / "{case}")
    with pytest.raises(sf.InputError, match="holds only for its own dates"):
        sf.run(config | {"time": {"split": "month"}})


def test_a_split_run_does_not_lose_its_storm_in_silence(tmp_path, hindcast):
    write_season(tmp_path / "season.csv", [("OLD", -9000, northward(50))])
    hindcast["time"] = {"split": "month", "start": "2020-09-30", "end": "2020-10-02"}
    assert "No storm that is chosen" in str(sf.run(hindcast, dry_run=True))
    hindcast["track"]["storm"] = "OLD"
    with pytest.raises(sf.InputError, match=r"track of OLD runs 2019.*misses"):
        load_cases(hindcast)


def test_a_brief_nest_and_a_storm_with_no_strength_stop_no_month(tmp_path, hindcast):
    nest = syn.write(tmp_path / "nest.nc", syn.steady(), hours=(700, 710), lon=(-88, -82, 0.5))
    hindcast["wind"]["nests"] = [{"path": nest}]
    hindcast["track"]["path"] = syn.write_track(
        tmp_path / "bare.csv", northward(50, 5, 705), (700, 712)
    )
    hindcast["time"] = {"split": "month", "start": "2020-09-30", "end": "2020-10-02"}
    summary = sf.run(hindcast)
    assert len(summary.cases) == 2 and "gets no vortex" in str(summary)


def test_years_are_named_by_their_number_and_end_on_the_next_ones_first_record(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.steady(), hours=range(2000, 13000, 120))
    config = syn.config_for(tmp_path, wind, time={"split": "year"})
    first, second, third = load_cases(config)
    assert (first.case, second.case, third.case) == ("2020", "2021", "2022")
    assert str(second.time.start) < "2021" < str(first.time.end)


def test_a_storm_that_stays_far_away_is_not_planned_and_changes_nothing(hindcast):
    hindcast["time"] = {"end": "2020-09-08"}
    assert [storm.name for storm in make_plan(load_config(hindcast)).forcing.storms] == ["ACROSS"]
    every = hindcast | {"track": hindcast["track"] | {"storm": ["ACROSS", "FAR", "ALSO"]}}
    xr.testing.assert_allclose(sf.open_forcing(hindcast), sf.open_forcing(every), atol=1e-5)


def test_no_storm_is_named_for_the_background_wind(tmp_path, hindcast):
    far = [("NEAREST", 0, northward(1400)), ("OTHER", 0, northward(1741))]
    hindcast["time"] = {"end": "2020-09-04"}
    assert ", in ACROSS" in str(sf.run(hindcast))
    write_season(tmp_path / "season.csv", far)
    (peak,) = (
        line for line in str(sf.run(hindcast, overwrite=True)).splitlines() if "Peak w" in line
    )
    assert ", in " not in peak


def test_a_period_with_no_storm_near_is_warned_of(hindcast):
    summary = sf.run(hindcast | {"time": {"start": "2020-10-20", "end": "2020-10-21"}})
    assert any("No storm that is chosen comes near" in warning for warning in summary.warnings)


def test_the_period_around_an_approach_falls_on_the_winds_own_times(hindcast):
    hindcast["track"]["storm"] = "ACROSS"
    time = load_config(hindcast | {"time": {"before": "13h", "after": "1h"}}).time
    assert [np.datetime64(time.start), np.datetime64(time.end)] == [*syn.at([-15, 3])]
    with pytest.raises(sf.InputError, match="both `start` and `before`"):
        load_config(hindcast | {"time": {"before": "1d", "start": "2020-09-01"}})


@pytest.mark.parametrize(
    ("track", "landfall"),
    [
        ("katrina2005_bal122005.dat", "2005-08-29T11"),
        ("laura2020_bdeck_stormevents.dat", "2020-08-27T06"),
        ("florence2018_BAL062018.dat", "2018-09-14T11"),
    ],
)
def test_on_a_basins_mesh_the_period_holds_the_landfall(samples, tmp_path, track, landfall):
    output = {"mesh": str(samples / "mesh/katrina_westatlantic_fort.14")}
    sections = {
        "track": {"path": str(samples / "track" / track)},
        "time": {"before": "3d", "after": "1d"},
    }
    time = load_config(syn.config_for(tmp_path, None, output=output, vortex={}, **sections)).time
    assert np.datetime64(time.start) < np.datetime64(landfall) < np.datetime64(time.end)


def test_progress_shows_while_many_files_are_opened(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "_QUIET_SECONDS", -1)
    for hour in range(21):
        syn.write(tmp_path / f"wind{hour}.nc", syn.steady(), hours=[hour], lon=(-90, -88, 1))
    config = saved(tmp_path, syn.config_for(tmp_path, tmp_path / "wind*.nc"))
    for command in (["run", config], ["init", str(tmp_path / "wind*.nc")]):
        assert main(command) == 0
        assert "Opening files: 0 of 21" in capsys.readouterr().err


@pytest.mark.parametrize("gridded", [False, True])
def test_members_share_their_past_and_reach_their_offset_in_time(tmp_path, gridded):
    def row(technique, cycle, lead, hour):
        lon, lat = northward(50)(hour)
        stamp = syn.at(cycle).item().strftime("%Y%m%d%H")
        place = f"{round(10 * lat)}N, {round(-10 * lon)}W"
        return f"AL, 09, {stamp}, 03, {technique}, {lead}, {place}, 90, 960, HU\n"

    (tmp_path / "b.dat").write_text("".join(row("BEST", hour, 0, hour) for hour in range(0, 25, 6)))
    (tmp_path / "a.dat").write_text("".join(row("OFCL", 24, n, 24 + n) for n in range(0, 73, 12)))
    track = {"path": [str(tmp_path / "b.dat"), str(tmp_path / "a.dat")], "technique": "OFCL"}
    perturb, wind = {"across": 100, "vmax": -10, "rmw_factor": 1.5, "by": "48h"}, None
    if gridded:
        axes = {"hours": range(0, 97, 6), "lon": (-90, -78, 0.25), "lat": (14, 40, 0.25)}
        wind = syn.write(tmp_path / "wind.nc", syn.vortex(northward(80), peak=35), **axes)
        track["recentre"] = True
    configs = [
        syn.config_for(tmp_path, wind, "powell2006", {"grid": BOX}, track=keys, vortex={})
        for keys in (track, track | {"perturb": perturb})
    ]
    control, member = map(sf.open_forcing, configs)
    past = {"time": slice(None, syn.at(24))}
    xr.testing.assert_equal(control.sel(past), member.sel(past))
    before, after = (load_config(config).track.read(None)[0] for config in configs)
    apart = syn.GEOD.inv(before.lon, before.lat, after.lon, after.lat)[2]
    assert apart[4:] / 1000 == pytest.approx([0, 25, 50, 75, 100, 100, 100], abs=1e-3)
    assert (before.vmax - after.vmax)[4:] == pytest.approx([0, 2.5, 5, 7.5, 10, 10, 10])


AGENCY_ROWS = """\
SID,NAME,ISO_TIME,LAT,LON,USA_WIND,USA_PRES,TOKYO_LAT,TOKYO_LON,TOKYO_WIND,TOKYO_PRES,NEWDELHI_WIND
2019278N16165,HAGIBIS,2019-10-07 00:00:00,15.0,149.0,140,904,15.1,149.2,105,915,90
2019278N16165,HAGIBIS,2019-10-07 06:00:00,15.5,147.5,160,890,15.6,147.4,100,920,95
"""


@pytest.mark.parametrize(
    ("agency", "knots", "period", "lat"),
    [(None, 140, 60, 15), ("JMA", 105, 600, 15.1), ("imd", 90, 180, 15), ("jtwc", 140, 60, 15)],
)
def test_an_agency_gives_its_own_figures_and_averaging_period(tmp_path, agency, knots, period, lat):
    (tmp_path / "ibtracs.csv").write_text(AGENCY_ROWS)
    track = sf.read_track(tmp_path / "ibtracs.csv", agency=agency)
    assert (float(track.vmax[0]), float(track.lat[0])) == pytest.approx((knots * 1852 / 3600, lat))
    assert track.attrs["averaging_period"] == period


def test_an_agency_with_no_figures_or_of_another_format_is_refused(tmp_path):
    (tmp_path / "ibtracs.csv").write_text(AGENCY_ROWS)
    with pytest.raises(sf.InputError, match="HAGIBIS has no wind or pressure from the agency bom"):
        sf.read_track(tmp_path / "ibtracs.csv", agency="bom")
    with pytest.raises(sf.InputError, match=r"track\.agency does not apply"):
        sf.read_track(syn.write_track(tmp_path / "track.csv", syn.path_of()), agency="jma")


def test_the_jmas_figures_in_ibtracs_are_those_of_its_own_file(samples):
    file = samples / "track/ibtracs_last3years_2018_2021.nc"
    ours = sf.read_track(file, storm="Hagibis 2019", agency="jma")
    theirs = sf.read_track(samples / "track/jma_bst2019.txt", storm="Hagibis")
    ours, theirs = xr.align(ours, theirs.where(theirs.vmax > 0, drop=True))
    assert ours.time.size > 25
    for name in ("lon", "lat", "vmax", "pmin"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-3)
