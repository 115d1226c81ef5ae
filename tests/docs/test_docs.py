"""The docs and the example configs say what the product does."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from itertools import chain

import jsonschema
import pytest
from ruamel.yaml import YAML

import surgeforce as sf
from docs.refresh import ROOT, fresh_files
from surgeforce.cli import main
from surgeforce.cli.arguments import COMMANDS, parse_arguments
from surgeforce.cli.demo import write_demo
from surgeforce.config import load_cases
from tests import synthetic as syn

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
CONFIGS = sorted(ROOT.glob("configs/*.yaml"))
LAWS = """
def shelf(speed, boost=1.2):
    return 0.002


def over_ice(speed, ice):
    return 0.002
"""
SFINCS_MODEL = """\
mmax = 10
nmax = 10
dx = 1000
dy = 1000
x0 = 300000
y0 = 3200000
rotation = 0
epsg = 32616
mskfile = sfincs.msk
tref = 20050828 000000
tstart = 20050828 000000
tstop = 20050829 000000
"""
TOOLS = {"dev", "docs"}
CONDA_NAMES = {"dask": "dask-core", "eccodes": "python-eccodes", "matplotlib": "matplotlib-base"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_generated_parts_are_current():
    stale = [path.name for path, text in fresh_files().items() if path.read_text("utf-8") != text]
    assert stale == [], "run: python -m docs.refresh"


def test_the_citation_has_this_version():
    assert YAML().load(ROOT / "CITATION.cff")["version"] == sf.__version__


def test_the_conda_environment_has_the_lowest_versions_that_we_allow():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = chain(project["dependencies"], *(extras[name] for name in extras.keys() - TOOLS))
    floors = re.findall(r"^([\w.-]+)(?:\[\w+\])?(>=[\d.]+)", "\n".join(wanted).lower(), re.M)
    listed = YAML().load(ROOT / "environment.yml")["dependencies"]
    assert len(floors) > 15
    for name, floor in floors:
        assert name == "utide" or CONDA_NAMES.get(name, name) + floor in listed


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("docs/guides/*.md"))], ids=lambda page: page.name
)
def test_links_work_on_a_code_host(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ], link


def test_commands_parse():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = re.findall(
        r"^ {0,4}surgeforce ([a-z]+ [^#>\n]*)", text.replace("\\\n", ""), re.MULTILINE
    )
    names = [*COMMANDS]
    known = [command for command in commands if command.split()[0] in names]
    assert len(known) > 8
    for command in known:
        assert parse_arguments(shlex.split(command)).command == command.split()[0]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, katrina_like):
    write_demo(katrina_like / "demo", overwrite=True)
    code = "\n".join(blocks(page, "python"))
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=katrina_like, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="module")
def katrina_like(tmp_path_factory):
    """Synthetic files under the names that the example configs use."""
    folder, path = tmp_path_factory.mktemp("configs"), syn.path_of(-86, 25, 330, 3)
    axes = {"hours": range(0, 43, 6), "lon": (-94, -82, 0.25), "lat": (23, 32, 0.25)}
    start = syn.START.astype("datetime64[h]").item().replace(2005, 8, 28)
    for name, fields in (
        ("era5_1.nc", syn.vortex(path)),
        ("waves.nc", lambda *_: {"swh": 4, "pp1d": 9}),
    ):
        data = syn.dataset(fields, **axes)
        data.assign_coords(time=data.time - syn.START + data.time.dtype.type(start)).to_netcdf(
            folder / name
        )
    floor = data.swh.isel(time=0, drop=True) - 50
    floor.to_dataset(name="elevation").to_netcdf(folder / "gebco.nc")
    rows = [
        f"AL, 12, 200508{28 + hour // 24}{hour % 24:02d},   , BEST,   0, "
        f"{10 * path(hour)[1]:.0f}N, {-10 * path(hour)[0]:.0f}W, 110,  945, HU\n"
        for hour in axes["hours"]
    ]
    (folder / "bal122005.dat").write_text("".join(rows))
    shutil.copy(folder / "bal122005.dat", folder / "ibtracs.csv")
    places = [f"{path(hour)[1]:.1f},{360 + path(hour)[0]:.1f}" for hour in range(0, 43, 3)]
    events = (
        f"0,8,{event},{step},1,{place},945,50,30,3,0,100\n"
        for event in range(3)
        for step, place in enumerate(places)
    )
    (folder / "STORM_NA.txt").write_text("".join(events))
    syn.write_mesh(folder / "fort.14", (-90, -86, 0.4), (26, 30, 0.4))
    (folder / "my_model").mkdir()
    (folder / "my_model/sfincs.inp").write_text(SFINCS_MODEL)
    (folder / "my_model/sfincs.msk").write_bytes(bytes([1]) * 100)
    return folder


@pytest.mark.parametrize("example", CONFIGS, ids=lambda path: path.stem)
def test_example_configs_meet_the_schema_run_and_pass_the_check(example, katrina_like):
    schema = json.loads((ROOT / "configs/schema.json").read_text(encoding="utf-8"))
    jsonschema.validate(json.loads(json.dumps(YAML().load(example), default=str)), schema)
    config = shutil.copy(example, katrina_like)
    assert main(["run", config, "--overwrite", "--set", "time.step=3h"]) == 0
    assert main(["check", config, "--set", "time.step=3h"]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_yaml_examples_are_valid(page, katrina_like):
    rest = {
        "wind": {"path": "w"},
        "track": {"path": "t"},
        "drag": {"scheme": "wu1982"},
        "outputs": [{"format": "netcdf", "path": "o"}],
    }
    (katrina_like / "my_law.py").write_text(LAWS)
    for block in blocks(page, "yaml"):
        example = YAML().load(block)
        is_whole = {"track", "drag", "outputs"} <= example.keys()
        (katrina_like / "run.yaml").write_text(
            json.dumps(example if is_whole else rest | example, default=str)
        )
        assert load_cases(katrina_like / "run.yaml")
