"""Oceanweather text and NetCDF."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import LAT, LON, assert_reads_as, stack, wind


def text(dataset, names):
    lines = [f"{'Oceanweather WIN/PRE Format':55}2005082700     2005082702"]
    step = float(dataset.lon[1] - dataset.lon[0])
    for hour in range(dataset.time.size):
        lines.append(
            f"iLat={dataset.lat.size:4}iLong={dataset.lon.size:4}DX={step:6.4f}DY={step:6.4f}"
            f"SWLat={dataset.lat[0]:8.5f}SWLon={dataset.lon[0]:8.3f}DT=20050827{hour:02}00"
        )
        for name in names:
            values = dataset[name].values[hour].ravel() / (100 if name == "msl" else 1)
            cells = [f"{value:10.4f}" for value in values]
            lines += ["".join(cells[at : at + 8]) for at in range(0, len(cells), 8)]
    return "\n".join(lines) + "\n"


WIN = text(wind(), ["u10", "v10"])
FINE = wind(lon=-88 + np.arange(3) / 2, lat=25 + np.arange(3) / 2)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "  \n"])
def test_basin_and_region_become_nests(tmp_path, ending):
    for number, dataset in ((223, wind()), (221, FINE)):
        for offset, names in enumerate((["msl"], ["u10", "v10"])):
            content = text(dataset, names).replace("\n", ending)
            (tmp_path / f"fort.{number + offset}").write_bytes(content.encode())
    source = wind_source(tmp_path / "fort.22?")
    assert_reads_as(source, wind())
    assert len(source.nests) == 1
    assert_reads_as(source.nests[0], FINE)


def test_values_are_cut_by_column(tmp_path):
    lines = WIN.splitlines()
    lines[2] = "-12.345678-23.456789**********-9999.0000" + lines[2][40:]
    (tmp_path / "a.win").write_text("\n".join(lines))
    row = stack(wind_source(tmp_path / "a.win"))[0, 0, :4]
    np.testing.assert_allclose(row, [-12.345678, -23.456789, np.nan, np.nan])


@pytest.mark.parametrize(
    ("line", "change", "message"),
    [
        (10, lambda line: line[:-3], "line 10: the line has 77 characters"),
        (10, lambda line: "       abc" + line[10:], "line 10: '       abc' is not a number"),
        (9, lambda line: line.replace("0827", "0847"), "line 9: .* is not an Oceanweather header"),
        (22, lambda line: "", "line 16: the record has 5 lines.*truncated"),
    ],
)
def test_damage_is_placed_by_line(tmp_path, line, change, message):
    lines = WIN.splitlines()
    lines[line - 1] = change(lines[line - 1])
    (tmp_path / "a.win").write_text("\n".join(lines))
    with pytest.raises(InputError, match=message):
        stack(wind_source(tmp_path / "a.win"))


def test_a_file_cut_between_records_warns(expect_notice, tmp_path):
    (tmp_path / "a.win").write_text(WIN[: WIN.rindex("iLat")])
    with expect_notice("may be truncated"):
        wind_source(tmp_path / "a.win")


HEADERS = [
    at + column for at in range(len(WIN)) if WIN.startswith("iLat", at) for column in range(80)
]
EDITS = st.tuples(
    st.integers(0, len(WIN)) | st.sampled_from(HEADERS),
    st.sampled_from([0, 1, 1, 2, 81, 10_000]),
    st.binary(max_size=2)
    | st.sampled_from([b"\n", b"0", b"9", b"-", b".", b" ", b"e99", b"iLat="]),
)


@settings(max_examples=200, suppress_health_check=list(HealthCheck))
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_damaged_text_gives_a_result_or_an_input_error(tmp_path_factory, noticed, edits):
    content = bytearray(WIN.encode())
    for at, length, new in edits:
        content[at : at + length] = new
    path = tmp_path_factory.getbasetemp() / "damaged.win"
    path.write_bytes(content)
    try:
        values = stack(wind_source(path), "v10")
    except InputError as error:
        assert "damaged.win" in str(error)
    else:
        assert not (np.abs(values) > 150).any()
    noticed.clear()


def test_netcdf_groups_follow_their_order_and_may_move(tmp_path):
    path = tmp_path / "fort.22.nc"
    xr.Dataset(attrs={"group_order": "Main Eye"}).to_netcdf(path)
    lat, lon = np.meshgrid(LAT, LON, indexing="ij")
    drift = np.arange(3)[:, None, None]
    plane = ("yi", "xi")
    positions = {
        "Eye": {"lon": (("time", *plane), lon + drift), "lat": (("time", *plane), lat + 0 * drift)},
        "Main": {"lon": (plane, lon), "lat": (plane, lat)},
    }
    for name, coordinates in positions.items():
        group = wind().drop_vars(["lat", "lon"]).rename(lat="yi", lon="xi", u10="U10", v10="V10")
        group["PSFC"] = (group.msl / 100).assign_attrs(units="mb")
        group.drop_vars("msl").assign(coordinates).to_netcdf(path, mode="a", group=name)
    source = wind_source(path)
    assert_reads_as(source, wind())
    (eye,) = source.nests
    assert eye.moving and eye.grid(2).lon[0] == -88 and eye.label == "fort.22.nc (Eye)"
