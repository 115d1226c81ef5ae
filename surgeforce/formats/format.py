"""What a format provides. Staging, resuming and publishing are shared by all of them."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from surgeforce.core.constants import GRAVITY
from surgeforce.core.layouts import Grid, Layout, Mesh
from surgeforce.core.notices import Notice
from surgeforce.core.times import SECOND
from surgeforce.core.values import Section
from surgeforce.drag.equivalent import ModelLaw
from surgeforce.formats.carried import Carried
from surgeforce.formats.expect import Fields, Tolerance
from surgeforce.formats.keys import OutputKeys
from surgeforce.formats.records import Encoded, RecordFile

# From a place's shares of the way across its cell and up it, the weights of the cell's corners:
# south-west, south-east, north-west and north-east.
Weights = Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]]


def bilinear(across: np.ndarray, up: np.ndarray) -> Sequence[np.ndarray]:
    return (1 - across) * (1 - up), across * (1 - up), (1 - across) * up, across * up


# From a place's fractional position along an axis of so many points, the two points that serve it.
Neighbours = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]


def either_side(position: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    lower = np.floor(position).clip(0, count - 2)
    return lower, lower + 1


@dataclass(frozen=True)
class Interpolation:
    """The defaults suit a model that reads stress, and is bilinear in space and linear in time.

    Attributes:
        law: For a file that holds wind, gives the model's own drag law.
        usual_law: Its law under ``wind: original``, if that is another.
        neighbours: Which points it takes for the corners of a cell.
        weights: How it weighs the corners of a cell.
        speed_in_space: Whether it interpolates the speed on its own between points, and takes
            only the direction from the components.
        speed_in_time: The same between records.
        stress_in_time: Whether it turns each record's wind into stress, and interpolates that.
        sampling: For a model that looks at its file more often than there are records: from the
            layouts and the seconds between records, the seconds between its looks.
        minutes: If only some steps between records suit it, those.
        for_waves: Whether it is a wave model, to which deep water matters and pressure does not.
    """

    law: Callable[[OutputKeys], ModelLaw] | None = None
    weights: Weights = bilinear
    usual_law: ModelLaw | None = None
    neighbours: Neighbours = either_side
    speed_in_space: bool = False
    speed_in_time: bool = False
    stress_in_time: bool = False
    sampling: Callable[[Sequence[Grid | Mesh], int], int] | None = None
    minutes: Sequence[int] | None = None
    for_waves: bool = False

    @property
    def smears(self) -> bool:
        """Whether it interpolates over more than one cell."""
        return self.neighbours is not either_side

    def law_for(self, output: OutputKeys) -> ModelLaw | None:
        """What the model applies to this output. None if the output holds stress."""
        if self.usual_law and output.wind == "original":
            return self.usual_law
        return self.law(output) if self.law else None


PROVENANCE_FILE = "surgeforce.json"


def _provenance_in(folder: Path) -> dict[str, Any]:
    return json.loads((folder / PROVENANCE_FILE).read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Format:
    """One kind of output.

    Attributes:
        targets: What it can be written on: any of ``grid``, ``mesh`` and ``stations``.
        keys: The other shared keys that it takes. Here ``mesh`` is something to cover.
        own_keys: Keys that no other format has. They join the config's ``outputs``.
        writer: Checks a request against the format's limits. It touches no file.
        reader: Opens the written output as its model would, and objects to a wrong header.
        for_model: Whether a model reads it, so that its path is a folder and its steps are even.
        keeps_nests: Whether nests are written as grids of their own.
        moves_nests: Whether its nests may be ``MovingGrid``s, which follow a storm.
        spiderweb: Whether its one nest is a ``Spiderweb``, and it stores nothing else.
        interpolation: How the model reads between points and records. ``auto`` and the measure of
            the loss go by it.
        lead_in: The calm records that ``time.spin_up`` needs: one at ``every`` step, those at its
            two ``ends``, only its ``last``, or ``none``.
        stored_provenance: Reads the provenance of the output that stands at a path.
    """

    name: str
    targets: set[str]
    keys: set[str]
    writer: Callable[["Request"], "Writer"]
    reader: Callable[["Writer"], "Reader"]
    own_keys: type[Section] = Section
    for_model: bool = True
    keeps_nests: bool = False
    moves_nests: bool = False
    spiderweb: bool = False
    interpolation: Interpolation = field(default_factory=Interpolation)
    lead_in: Literal["every", "ends", "last", "none"] = "every"
    stored_provenance: Callable[[Path], dict[str, Any]] = _provenance_in

    def takes(self, key: str) -> bool:
        return key in {"format", "path", *self.targets, *self.keys, *self.own_keys.model_fields}


@dataclass(frozen=True)
class Request:
    """What a format may know of the run, and where it leaves word for the user.

    Attributes:
        output: This output's entry in the config.
        times: The records' times, those of a lead-in included. For a model format there are at
            least two, evenly spaced, except that a lead-in's two ends may be farther apart.
        layout: The target. For a model format a grid is evenly spaced in each direction.
        available: The variables that this run can give.
        drag: The drag law, in one line.
        provenance: The version, the full config and the inputs, ready for JSON.
        nests: For a format that keeps nests, an evenly spaced grid for each, coarsest first.
        mesh: The config's mesh, whether it is the target or must be covered by it.
        moving: Whether the target is a grid that moves, to the fields' ``lon`` and ``lat``.
        depth: The depths on a fixed target, if the output's variables ask for them.
        spin_up: The model's start and the end of its calm lead-in, if it has one.
        calm_records: How many of its records belong to that lead-in.
        stride: It has a record at every so many of the run's steps.
        less_current: Whether the stress is that of the wind relative to a current.
        gravity: The model's own, for a pressure that is written as a height of water.
        notes: What the summary should say of the output.
    """

    format: Format
    output: OutputKeys
    times: np.ndarray
    layout: Layout
    available: frozenset[str]
    drag: str
    provenance: dict[str, Any]
    nests: tuple[Grid, ...] = ()
    mesh: Mesh | None = None
    moving: bool = False
    depth: np.ndarray | None = None
    spin_up: tuple[np.datetime64, np.datetime64] | None = None
    calm_records: int = 0
    stride: int = 1
    less_current: bool = False
    gravity: float = GRAVITY
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def name(self) -> str:
        """How messages refer to this output."""
        return f"{self.format.name} output {self.output.path.name}"

    @property
    def original(self) -> bool:
        """Whether it holds the real wind, on which our drag law does not act."""
        return self.output.wind == "original"

    @property
    def seconds(self) -> int:
        """The time between a model's records."""
        return int((self.times[-1] - self.times[-2]) / SECOND)

    @property
    def start(self) -> np.datetime64:
        """When the model's run begins."""
        return self.spin_up[0] if self.spin_up else self.times[0]

    def record_at(self, step: int) -> int | None:
        """The position of its record at one of the run's steps, if it has one there."""
        return None if step % self.stride else self.calm_records + step // self.stride


@dataclass(frozen=True, eq=False)
class Writer:
    """One output, ready to be filled. It is pickled to workers.

    Attributes:
        layouts: Where it wants its fields: the request's target, perhaps adjusted, then any nests.
        needs: The variables that it wants.
        files: Its record files, by name.
        encode: Gives a step's share of each file, from the fields on each layout. It changes no
            field, and is called from several threads in any order.
        texts: The small text files that go with the record files, by name.
        lines: What the user must paste into the model's own input.
        remarks: Its notices on the run's greatest u*, which is known if it needs ``ustar``.
        aids: Texts for other ways to run the model. Earlier versions wrote none.
        carried: The files that come from its template, by name.
        changes: What differs from the template's control files. With these, nothing is pasted.
    """

    request: Request
    layouts: Sequence[Layout]
    needs: frozenset[str]
    files: Mapping[str, RecordFile]
    encode: Callable[[int, Sequence[Fields]], Mapping[str, Encoded]]
    texts: Mapping[str, str] = field(default_factory=dict)
    lines: Sequence[str] = ()
    remarks: Callable[[float], list[Notice]] = lambda peak_ustar: []
    aids: Mapping[str, str] = field(default_factory=dict)
    carried: Mapping[str, Carried] = field(default_factory=dict)
    changes: Sequence[str] = ()

    def companions(self) -> dict[str, str]:
        """Its texts and, last of all, a model's provenance."""
        provenance = {PROVENANCE_FILE: json.dumps(self.request.provenance, indent=2) + "\n"}
        return {**self.texts, **self.aids, **(provenance if self.request.format.for_model else {})}

    @property
    def stored_layouts(self) -> Sequence[Layout]:
        return self.layouts[1:] if self.request.format.spiderweb else self.layouts

    def stored_provenance(self) -> dict[str, Any]:
        return self.request.format.stored_provenance(self.request.output.path)

    @property
    def folder(self) -> Path:
        path = self.request.output.path
        return path if self.request.format.for_model else path.parent

    @property
    def paths(self) -> list[Path]:
        """Every file that it publishes, in the order that they appear."""
        return [self.folder / name for name in (*self.files, *self.carried, *self.companions())]

    def missing(self) -> list[str]:
        """The files that the published output lacks."""
        spare = {*self.aids, *(name for name, file in self.carried.items() if not file.needed)}
        lost = [path.name for path in self.paths if not path.exists() and path.name not in spare]
        if lost or not self.aids:
            return lost
        if self.stored_provenance()["version"] != self.request.provenance["version"]:
            return []
        aids = (self.folder / name for name in self.aids)
        return [path.name for path in aids if not (path.exists() and path.stat().st_size)]

    @property
    def size(self) -> int:
        """Bytes on disk, before any compression."""
        return sum(file.size for file in self.files.values())


@dataclass(frozen=True)
class Reader:
    """A written output, open for ``check``. It is pickled to workers.

    Attributes:
        read: What the model gets at one step on each layout, by our names, from any thread.
            It is empty where there is nothing to compare.
        tolerances: What is compared with the run's own fields, and how closely.
    """

    read: Callable[[int], Sequence[Fields]]
    tolerances: Sequence[Tolerance]
