"""The files that go from a template to an output's folder: patched, copied or linked."""

import difflib
import os
import re
import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from surgeforce.io.control_text import exact_bytes

# In bytes. A larger file is linked, and not copied.
LARGE = 1_000_000
# What a job leaves behind, and what we write beside a forcing.
_NEVER_CARRIED = re.compile(
    r"(?i)\..*|.*\.(log|out|err|[oe]\d+)|(log|stdout|stderr|core)(\..*)?|surgeforce\.json"
    r"|.*_lines\.txt"
)


@dataclass(frozen=True)
class Carried:
    """One file of a template.

    Attributes:
        needed: Whether the model reads it. The others are the user's scripts and notes.
        content: What to write in its place, if it is patched.
    """

    source: Path
    needed: bool = True
    link: bool = False
    content: bytes | None = None

    def place(self, path: Path) -> None:
        path.unlink(missing_ok=True)
        if self.content is not None:
            path.write_bytes(self.content)
            return
        if self.link:
            # Windows allows links only to some users.
            with suppress(OSError):
                path.symlink_to(self.source.resolve())
                return
        shutil.copyfile(self.source, path)
        if self.source.stat().st_mode & 0o100:
            path.chmod(path.stat().st_mode | 0o111)


def carry(
    folder: Path,
    is_input: Callable[[str], object],
    is_old: Callable[[str], object],
    rewritten: Collection[str] = (),
) -> tuple[dict[str, Carried], list[str]]:
    """A folder's files by name, and the names of the large ones that are left out as unknown.

    A write to a link would change the template, so only programs and the inputs that the model
    never writes are linked. ``rewritten`` names the inputs that it does write.
    """
    files, unknown = {}, []
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        name, large = path.name, path.stat().st_size > LARGE
        if is_input(name):
            files[name] = Carried(path, link=large and name not in rewritten)
        elif is_old(name) or _NEVER_CARRIED.fullmatch(name) or not os.access(path, os.R_OK):
            continue
        elif not large or _is_program(path):
            files[name] = Carried(path, needed=False, link=large)
        else:
            unknown.append(name)
    return files, unknown


def _is_program(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe"))


def patched(source: Path, text: str) -> Carried:
    return Carried(source, content=exact_bytes(text))


def difference(name: str, old: str, new: str) -> list[str]:
    """The lines that changed, each after its number in the old file or the new.

    >>> difference("f", "a\\nb\\n", "a\\nc\\n")
    ['f', '  -   2  b', '  +   2  c']
    """
    before, after = ([line.rstrip("\r") for line in text.split("\n")] for text in (old, new))
    lines = []
    for tag, first, last, new_first, new_last in difflib.SequenceMatcher(
        None, before, after
    ).get_opcodes():
        if tag != "equal":
            lines += [f"  -{n + 1:4}  {_shown(before[n])}" for n in range(first, last)]
            lines += [f"  +{n + 1:4}  {_shown(after[n])}" for n in range(new_first, new_last)]
    return [name, *lines] if lines else []


def _shown(line: str) -> str:
    """No control character may reach a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(line.split()))
