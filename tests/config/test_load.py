import codecs
import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from surgeforce import InputError
from surgeforce.config import load_config
from surgeforce.readers.tracks.records import TRACK_VARIABLES

PLAIN = """\
wind:
  path: wind.nc
drag:
  scheme: garratt1977
outputs:
  - format: netcdf
    path: out.nc
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides):
        file = tmp_path / "run.yaml"
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(file, overrides)

    return load


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN.replace("\n", "\r\n").encode(),
        codecs.BOM_UTF8 + PLAIN.encode(),
        PLAIN.encode("utf-16"),
        PLAIN.replace("garratt", "Garratt").replace("netcdf", "NetCDF").encode(),
        f"---\n{PLAIN}\n\n".encode(),
    ],
)
def test_ways_of_saving_give_the_same_config(load, saved):
    assert load(saved).model_dump() == load(PLAIN).model_dump()


@pytest.mark.parametrize(("text", "value"), [("1e-3", 0.001), ("3.5E-3", 0.0035), (".002", 0.002)])
def test_numbers(load, text, value):
    assert load(PLAIN, f"drag.max={text}").drag.max == value
    assert load(PLAIN, "drag.scheme=constant", f"drag.options.cd={text}").drag.options == {
        "cd": value
    }


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("15 min", 900), ("1h", 3600), ("PT1H", 3600), ("0.5 hours", 1800), ("P1DT30M", 88200)],
)
def test_steps(load, text, seconds):
    assert load(f"{PLAIN}time: {{step: {text}}}").time.step.total_seconds() == seconds


@pytest.mark.parametrize(
    "text",
    [
        "2005-08-27T06:00",
        "'2005-08-27 06:00'",
        "2005-08-27T06:00:00Z",
        "2005-08-27T01:00-05:00",
        "2005082706",
        "2005/08/27 06:00",
    ],
)
def test_times(load, text):
    assert load(f"{PLAIN}time:\n  start: {text}").time.start == dt.datetime(2005, 8, 27, 6)


def test_paths_start_from_the_config_and_expand(load, tmp_path, monkeypatch):
    monkeypatch.setenv("STORMS", "/data/été 2005")
    monkeypatch.setenv("HOME", "/home/modeller")
    config = load(PLAIN.replace("wind.nc", "['$STORMS/a.nc', '${STORMS}b', ~/c.nc, d$$.nc]"))
    expected = [
        "/data/été 2005/a.nc",
        "/data/été 2005b",
        "/home/modeller/c.nc",
        f"{tmp_path}/d$.nc",
    ]
    assert config.wind.path == expected


def test_every_unit_that_the_track_reader_may_ask_for_is_a_key(load):
    for name in TRACK_VARIABLES.keys() - {"lat", "lon"}:
        assert load(PLAIN, "track.path=t", f"track.units.{name}=km").track.units == {name: "km"}


def test_a_storm_id_stays_as_written(load):
    assert load(f"{PLAIN}track: {{path: t, storm: [0907, NO, 1e3]}}").track.storm == [
        "0907",
        "NO",
        "1e3",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PLAIN.replace("scheme", "sheme"),
            r"line 4, drag.sheme: unknown key. Did you mean 'scheme'",
        ),
        (PLAIN.replace("garratt", "garat"), r"line 4, drag.scheme: .*Did you mean 'garratt1977'"),
        (PLAIN.replace("netcdf", "nws2"), r"line 6, outputs.0.format: .*adcirc-nws2"),
        (PLAIN + "drag: {scheme: wu1982}", r"line 8: drag is given twice, first on line 3"),
        (PLAIN + "time: {step: 15}", r"line 8, time.step: '15' is not valid: .*with its unit"),
        (PLAIN + "time: {start: 08/27/2005}", r"line 8, time.start: .*year first"),
        (PLAIN + "time: {start: 2005-09-01, end: 2005-08-01}", r"line 8, time: .*before the start"),
        (PLAIN + "air_density: 1025", r"line 8, air_density: '1025' .* 0.8 to 1.6"),
        (PLAIN + "vortex: {model: holland2010}", r"Add track.path"),
        (PLAIN + "version: 2", r"line 8, version"),
        (PLAIN + "track: bal.dat", r"line 8, track: .*\{path: bal.dat\}"),
        (PLAIN + "    wind: original", r"line 8, outputs.0.wind: .*netcdf takes no 'wind'"),
        (PLAIN + "    variables: [tau_x]", r"line 8, outputs.0.variables: .*Did you mean 'taux'"),
        (PLAIN + "    grid: {west: -80, east: -90, south: 1, north: 2, step: 1}", r"line 8.*Swap"),
        (PLAIN.replace("  path: wind", "\tpath: wind"), r"line 2: not valid YAML.*not tabs"),
        (PLAIN.replace("path: wind", "path:\xa0wind"), r"line 2: .*no-break space"),
        (PLAIN.replace("wind.nc", "*.nc"), r"line 2: not valid YAML.*single quotes"),
        (PLAIN.replace("wind.nc", "$NO_SUCH_VARIABLE/a"), r"line 2.*NO_SUCH_VARIABLE is not set"),
        (PLAIN.replace("wind.nc", "!!python/name:os.system"), r"line 2: the tag"),
        (PLAIN.replace("    path: out.nc\n", ""), r"line 6, outputs.0.path: this key is required"),
        ("just words", r"surgeforce init"),
    ],
)
def test_a_fault_is_placed_and_explained(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_overrides_reach_into_lists_and_are_named_in_errors(load, tmp_path):
    config = load(PLAIN, "outputs.0.path=a #1.nc", "outputs[0].variables=[cd]", "time.step=1h")
    assert (config.outputs[0].path, config.outputs[0].variables) == (tmp_path / "a #1.nc", ["cd"])
    with pytest.raises(InputError, match=r"^--set drag.scheme: "):
        load(PLAIN, "drag.scheme=none")
    with pytest.raises(InputError, match="from 0 to 0"):
        load(PLAIN, "outputs.3.path=a")


def test_a_callers_dict_is_unchanged():
    given = {
        "wind": {"path": "a"},
        "drag": {"scheme": "wu1982"},
        "outputs": [{"format": "zarr", "path": "b"}],
    }
    before = repr(given)
    assert load_config(given, ["outputs.0.format=netcdf"]).outputs[0].format == "netcdf"
    assert repr(given) == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 5000 + "]" * 5000, "levels deep"),
        ("a: &a [*a]", "levels deep"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "values",
        ),
        (PLAIN + "#" * 2_000_000, "limit|over|larger"),
    ],
    ids=["deep", "loop", "aliases", "size"],
)
def test_limits(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


FULL = PLAIN + "time: {start: 2005-08-27, step: 1h}\ntrack: {path: [a, b], storm: X, reach: 900}\n"


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(FULL)),
            st.integers(0, 6),
            st.text(":{}[]&*!|>-,'\"\n\t #%1e~?", max_size=3),
        ),
        max_size=4,
    )
)
def test_damaged_text_gives_a_config_or_an_input_error(tmp_path_factory, edits):
    text = FULL
    for position, cut, inserted in edits:
        text = text[:position] + inserted + text[position + cut :]
    file = tmp_path_factory.getbasetemp() / "damaged.yaml"
    file.write_text(text)
    try:
        assert load_config(file).outputs
    except InputError as error:
        assert "damaged.yaml" in str(error)
