"""The one safe way to write: in a hidden folder beside the output, then by renaming.

    .NAME.partial/lock
    .NAME.partial/job-TOKEN/state.json, journal, files/

A job that takes up a staging folder renames ``job-TOKEN``. So even where locks do not work
between nodes, an earlier job that is still alive loses its paths and cannot publish.
"""

import json
import os
import secrets
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import locket
import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.formats.format import Writer
from surgeforce.formats.records import Encoded

STATE_VERSION = 2

STARTED_AFRESH = NoticeKind(
    "{output} was begun by surgeforce {version}, whose values may differ from this version's, so "
    "it was started afresh."
)
NO_LOCKS = NoticeKind(
    "The file system of {output} has no locks ({reason}). If a second job is aimed at this "
    "output, it takes over and this one stops."
)


class FolderLock:
    """Makes a folder and holds a lock in it, which the system drops if the process dies."""

    def __init__(self, folder: Path, output: Path, notices: list[Notice]) -> None:
        self.folder, self._output, self._notices = folder, output, notices
        self.held = False
        self._file = folder / "lock"
        self._lock: Any = None
        self._made: list[Path] = []

    def acquire(self) -> None:
        self._made = [self.folder, *(path for path in self.folder.parents if not path.exists())]
        # A job that is just ending may remove the file or its folder under us.
        while not (self.held and self._file.exists()):
            self._unlock()
            with suppress(FileNotFoundError):
                self.folder.mkdir(parents=True, exist_ok=True)
                self._file.touch()
                self._try()

    def _try(self) -> None:
        lock = locket.lock_file(str(self._file), timeout=0)
        try:
            lock.acquire()
            self._lock = lock
        except locket.LockError:
            raise InputError(
                f"Another job is writing {self._output} now. Wait for it, or give this one its "
                "own path, as with --set outputs.0.path=..."
            ) from None
        except OSError as error:
            if error.filename:  # the file could not be opened, which says nothing of locks
                raise
            self._notices.append(NO_LOCKS(output=self._output, reason=error.strerror))
        self.held = True

    def _unlock(self) -> None:
        if self._lock:
            self._lock.release()
        self._lock, self.held = None, False

    def release(self) -> None:
        """Unlock, and remove the folders that were made if they are empty."""
        if not self.held:
            return
        try:
            self._file.unlink()
        except OSError:  # Windows removes no file that is open
            self._unlock()
            with suppress(OSError):
                self._file.unlink()
        self._unlock()
        with suppress(OSError):
            for folder in self._made:
                folder.rmdir()


@dataclass(frozen=True)
class Drafts:
    """An output's unfinished files. This is the part of staging that workers see."""

    writer: Writer
    folder: Path

    def path(self, name: str) -> Path:
        return self.folder / "files" / name

    def put(self, name: str, steps: range, records: Sequence[Encoded]) -> None:
        self.writer.files[name].put(self.path(name), steps.start, records)

    def checksum(self, steps: range) -> int:
        files = self.writer.files.items()
        return sum(
            checksum_of(file.get(self.path(name), step)) for name, file in files for step in steps
        )


def checksum_of(record: Encoded) -> int:
    """A plain sum: it has only to show that a write was lost, and must cost next to nothing."""
    total = 0
    for array in record:
        raw = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        whole = raw.size // 8 * 8
        total += int(raw[:whole].view(np.uint64).sum()) + int(raw[whole:].sum())
    return total


class Staging:
    """One output on its way to its name. Only the job's own process uses this."""

    def __init__(self, writer: Writer, name: str, notices: list[Notice]) -> None:
        self.writer, self._notices, self._path = writer, notices, writer.request.output.path
        self._lock = FolderLock(writer.folder / f".{name}.partial", self._path, notices)
        self.drafts = Drafts(writer, self._lock.folder / f"job-{secrets.token_hex(6)}")
        self.state: dict[str, Any] | None = None
        self.taken_up = False
        # Whether the job that began this output was told to.
        self.may_overwrite = False
        # Whether old files may already have gone, in this job or the one that it took up.
        self.renaming = False

    def lock(self) -> None:
        self._lock.acquire()

    def take_up(self) -> None:
        """Take over what an earlier job left, if anything. It must have been the same run."""
        fingerprint = self.writer.request.provenance["fingerprint"]
        for earlier in self._lock.folder.glob("job-*/state.json"):
            try:
                state = json.loads(earlier.read_text(encoding="utf-8"))
            except ValueError:
                continue
            left, version = Drafts(self.writer, earlier.parent), state["fingerprint"]["version"]
            sealed = (left.folder / "sealed.json").exists()
            if version != fingerprint["version"] or state["state_version"] != STATE_VERSION:
                self._notices.append(STARTED_AFRESH(output=self._path, version=version))
                # Some files of a sealed output may already have their names.
                self.may_overwrite = state["overwrite"] or sealed
                return
            changed = [
                part
                for part, value in fingerprint.items()
                if state["fingerprint"].get(part) != value
            ]
            if changed:
                raise InputError(
                    f"{self._path} cannot be resumed: the "
                    f"{' and the '.join(changed)} changed since its run began. "
                    "Undo that, or run without --resume to start again."
                )
            if not sealed and not all(left.path(name).exists() for name in self.writer.files):
                continue
            left.folder.rename(self.drafts.folder)
            self.state, self.taken_up, self.may_overwrite = state, True, state["overwrite"]
            self.renaming = sealed
            return

    def clear(self) -> None:
        """Remove what earlier jobs left, and this one has not taken up."""
        for folder in list(self._lock.folder.glob("*-*")):
            if folder != self.drafts.folder:
                _remove(folder)

    def begin(self, block_steps: int, overwrite: bool) -> None:
        (self.drafts.folder / "files").mkdir(parents=True)
        for name, file in self.writer.files.items():
            file.create(self.drafts.path(name), block_steps)
        self.state = {
            "state_version": STATE_VERSION,
            "fingerprint": self.writer.request.provenance["fingerprint"],
            "overwrite": overwrite or self.may_overwrite,
        }
        self._save("state.json", self.state)

    def record(self, steps: range, checksum: int, statistics: list[dict[str, Any]]) -> None:
        entry = {"steps": [steps.start, steps.stop], "checksum": checksum, "statistics": statistics}
        with (self.drafts.folder / "journal").open("a", encoding="utf-8") as journal:
            # The newline comes first, to part this entry from one that a kill cut short.
            journal.write(f"\n{json.dumps(entry)}")

    def finished_blocks(self) -> dict[range, list[dict[str, Any]]]:
        """The statistics of each block in the journal that is truly in the files."""
        journal, finished = self.drafts.folder / "journal", {}
        lines = journal.read_text("utf-8", "replace").splitlines() if journal.exists() else []
        for line in lines:
            with suppress(ValueError, OSError):
                entry = json.loads(line)
                steps = range(*entry["steps"])
                if self.sealed or self.drafts.checksum(steps) == entry["checksum"]:
                    finished[steps] = entry["statistics"]
        return finished

    @property
    def sealed(self) -> bool:
        return (self.drafts.folder / "sealed.json").exists()

    def seal(self) -> None:
        """Do all that may still need time or space, so that only renaming is left."""
        if self.sealed:
            return
        whole = {
            name: file.finish(self.drafts.path(name)).name
            for name, file in self.writer.files.items()
        }
        for name, carried in self.writer.carried.items():
            carried.place(self.drafts.path(name))
        for name, text in self.writer.companions().items():
            self.drafts.path(name).write_text(text, encoding="utf-8", newline="\n")
        self._save(
            "sealed.json",
            {path.name: whole.get(path.name, path.name) for path in self.writer.paths},
        )

    def publish(self) -> None:
        """Give the files their names. It can be repeated after being cut short."""
        sealed = json.loads((self.drafts.folder / "sealed.json").read_text(encoding="utf-8"))
        moves = [
            (self.drafts.path(draft), self.writer.folder / name) for name, draft in sealed.items()
        ]
        moves = [(draft, final) for draft, final in moves if draft.exists()]
        self.renaming = True
        # All old files go before any new one comes: a model stops at a missing file, but it would
        # run on a new wind file beside an old pressure file.
        for draft, final in reversed(moves):
            if os.path.lexists(final) and (len(sealed) > 1 or draft.is_dir()):
                final.rename(self.drafts.folder / f"old {final.name}")
        for draft, final in moves:
            draft.replace(final)

    def release(self, *, keep: bool) -> None:
        """Unlock. With ``keep``, whatever can be resumed stays."""
        if self._lock.held and self.drafts.folder.exists() and not (keep and self.state):
            _remove(self.drafts.folder)
        self._lock.release()

    def _save(self, name: str, content: Mapping[str, Any]) -> None:
        draft = self.drafts.folder / f"{name}.draft"
        draft.write_text(json.dumps(content), encoding="utf-8")
        draft.replace(self.drafts.folder / name)


def stagings_for(writers: Sequence[Writer], notices: list[Notice]) -> list[Staging]:
    """A model's folder is staged as a whole, unless an earlier output shares it."""
    stagings, folders = [], set()
    for writer in writers:
        name, kind = writer.request.output.path.name, writer.request.format
        if kind.for_model:
            name = f"surgeforce-{kind.name}" if writer.folder.resolve() in folders else "surgeforce"
            folders.add(writer.folder.resolve())
        stagings.append(Staging(writer, name, notices))
    return stagings


def _remove(folder: Path) -> None:
    # Renamed first, so that a half-removed folder is never taken for one to resume.
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f"gone-{secrets.token_hex(6)}"))
    shutil.rmtree(folder, ignore_errors=True)
