"""Following a guide as its reader would: saving its files, and running its commands in order."""

import os
import re
import subprocess
import sys
from pathlib import Path

GUIDES = Path(__file__).parents[2] / "docs/guides"
_BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def follow(name, folder, stand_ins=None, changes=None):
    """Gives all that the commands printed.

    A block with a title is saved under that name. An ``sh`` block is run by bash, and a ``python``
    block by Python. ``stand_ins`` gives, for each program such as ``adcirc``, the Python source
    that plays it. ``changes`` replaces text in the blocks, to make a job small.
    """
    programs = folder / ".programs"
    programs.mkdir()
    real = "from surgeforce.cli import main\nif __name__ == '__main__':\n    exit(main())"
    for program, source in {"surgeforce": real, **(stand_ins or {})}.items():
        (programs / program).write_text(f"#!{sys.executable}\n{source}\n")
        (programs / program).chmod(0o755)
    paths = {"PATH": [programs, Path(sys.executable).parent], "PYTHONPATH": [GUIDES.parents[1]]}
    environment = os.environ | {
        key: os.pathsep.join([*map(str, first), *filter(None, [os.environ.get(key)])])
        for key, first in paths.items()
    }
    page, printed = (GUIDES / name).read_text(encoding="utf-8"), []
    for old, new in (changes or {}).items():
        assert old in page, f"{name} no longer has {old!r}"
        page = page.replace(old, new)
    for language, title, text in _BLOCK.findall(page):
        if title:
            (folder / title).write_text(text, encoding="utf-8")
        elif command := {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}.get(language):
            done = subprocess.run(
                [*command, text], cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"
            printed.append(done.stdout)
    return "".join(printed)
