"""A format is one module and one entry, its own keys included."""

import subprocess
import sys

from tests import synthetic as syn

RAW_FORMAT = """
import numpy as np
from surgeforce.cli import main
from surgeforce.core.values import Section
from surgeforce.formats import FORMATS
from surgeforce.formats.format import Format, Reader, Writer
from surgeforce.formats.records import TextFile
from surgeforce.formats.expect import as_stored

class Keys(Section):
    file: str = "taux.bin"

def writer(request):
    name, size = request.output.file, request.layout.size
    files = {name: TextFile(request.times.size, 4 * size)}
    encode = lambda step, fields: {name: [fields[0]["taux"]]}
    return Writer(request, [request.layout], frozenset({"taux"}), files, encode)

def reader(writer):
    values = np.fromfile(writer.paths[0], "f4").reshape(writer.request.times.size, -1)
    return Reader(lambda step: [{"taux": values[step]}], [as_stored("taux", "Pa")])

FORMATS["raw"] = Format("raw", {"grid"}, set(), writer, reader, own_keys=Keys)
raise SystemExit(main(["run", "run.yaml"]) or main(["check", "run.yaml"]))
"""


def test_a_new_entry_is_configured_written_and_checked(tmp_path):
    syn.write(tmp_path / "wind.nc", syn.sloping)
    (tmp_path / "run.yaml").write_text(
        "wind: {path: wind.nc}\ndrag: {scheme: wu1982}\noutputs: [{format: raw, path: o, file: a}]"
    )
    subprocess.run([sys.executable, "-c", RAW_FORMAT], cwd=tmp_path, check=True)
    assert (tmp_path / "o/a").stat().st_size == 3 * 21 * 21 * 4
