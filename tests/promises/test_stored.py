"""Files that each release wrote, for a synthetic storm: a finished run, a stopped one and a fit."""

import json
import os
import shutil
from pathlib import Path

import pytest

import surgeforce as sf
from surgeforce.analysis.fit.trials import read_manifest
from surgeforce.cli import main

RELEASES = {
    folder.name.removeprefix("release_").replace("_", "."): folder
    for folder in sorted(Path(__file__).parent.glob("release_*"))
}
every_release = pytest.mark.parametrize("version", RELEASES)
earlier_releases = pytest.mark.parametrize("version", sorted(RELEASES.keys() - {sf.__version__}))


@pytest.fixture
def study(version, tmp_path, monkeypatch):
    """The folder as that release left it, with its inputs' dates."""
    folder = shutil.copytree(RELEASES[version], tmp_path.resolve() / "study")
    for path in folder.iterdir():
        os.utime(path, (1_600_000_000, 1_600_000_000))
    provenance = folder / "out/surgeforce.json"
    provenance.write_text(provenance.read_text().replace("{folder}", folder.as_posix()))
    monkeypatch.chdir(folder)
    return folder


@every_release
def test_its_output_passes_the_check(study):
    assert main(["check", "config.yaml"]) == 0


@every_release
def test_its_config_and_the_one_in_its_provenance_run(study):
    stored = json.loads((study / "out/surgeforce.json").read_text())
    for config in ("config.yaml", stored["config"]):
        assert sf.run(config, overwrite=True).times.size == 13
        assert json.loads((study / "out/surgeforce.json").read_text()).keys() >= stored.keys()


@earlier_releases
def test_resume_leaves_its_finished_run_but_not_another(study, version):
    before = (study / "out/fort.22").read_bytes()
    summary = sf.run("config.yaml", resume=True)
    assert summary.peak_wind is None and f"written by surgeforce {version}" in summary.warnings[-1]
    assert (study / "out/fort.22").read_bytes() == before
    for change in ("drag.max=0.003", "time.step=1h", "track.reach=900"):
        assert main(["run", "config.yaml", "--resume", "--set", change]) == 2


@earlier_releases
@pytest.mark.parametrize("overwriting", [False, True])
def test_resume_finishes_its_stopped_run_afresh(study, overwriting):
    if not overwriting:
        shutil.rmtree(study / "out")
    job = shutil.copytree(study / "stopped", study / "out/.surgeforce.partial/job-a88139a77579")
    (job / "files").mkdir()
    (job / "files/fort.22").write_bytes(bytes(1976))
    state = json.loads((job / "state.json").read_text())
    (job / "state.json").write_text(json.dumps(state | {"overwrite": overwriting}))
    assert "started afresh" in " ".join(sf.run("config.yaml", resume=True).warnings)
    assert main(["check", "config.yaml"]) == 0 and not job.parent.exists()


@pytest.mark.parametrize("version", sorted(RELEASES.keys() - {"0.1.0"}))
def test_its_fit_opens_whole(study):
    stored = json.loads((study / "fit.json").read_text())
    assert json.loads(read_manifest(study).text()) == stored
