"""One reader's inputs and settings, from which it draws a series for each role."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.named_fields import NamedField
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.progress import counted
from surgeforce.core.units import find_unit
from surgeforce.core.variables import InputVariable
from surgeforce.io.container import Container, Packing
from surgeforce.readers.gridded import detection
from surgeforce.readers.gridded.detection import Candidate, NothingFound
from surgeforce.readers.gridded.fields import FieldReader, middle, settle_unit
from surgeforce.readers.gridded.grids import Geometry, find_geometry
from surgeforce.readers.gridded.opening import OpenedFiles
from surgeforce.readers.gridded.series import (
    RECORDS_DIFFER,
    RecordTable,
    Series,
    align,
    distinct_members,
    list_records,
    merge,
)
from surgeforce.readers.gridded.source import EVERYTHING

LEFT_OUT = "none"

UNUSED_FILES = NoticeKind("Nothing is read from {files} in {section}.path.")
UNPAIRED = NoticeKind(
    "{origin} has records from {times:period} with no {title} to go with them, so they are not "
    "read. If a file is missing, add it to {section}.path."
)


class _Part(NamedTuple):
    """One pick, ready to merge: how its unit was settled, and any reason to doubt that."""

    pick: Candidate
    table: RecordTable
    field: FieldReader
    unit: str
    doubt: Notice | None
    spare_name: str = ""


def _is_blank(field: FieldReader, record: int) -> bool:
    return bool(np.isnan(field.unpacked(record, EVERYTHING, EVERYTHING)).all())


class Catalog:
    """``section`` is the config's name for the input, and ``keys`` are its roles' keys there."""

    def __init__(
        self,
        inputs: OpenedFiles,
        section: str,
        keys: Collection[str],
        variables: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        member: int | str | None = None,
    ) -> None:
        self.inputs, self.section, self.member = inputs, section, member
        self.variables, self.units = (
            {key: text for key, text in (given or {}).items() if text}
            for given in (variables, units)
        )
        self.notices = [notice for container in inputs.containers for notice in container.notices]
        self._keys = keys
        self._geometries: dict[object, Geometry] = {}
        self._used: set[Path | None] = set()
        self._picks: dict[FieldReader, Candidate] = {}
        for setting, given in (("variables", self.variables), ("units", self.units)):
            for key in given.keys() - set(keys):
                raise InputError(
                    f"{section}.{setting} has the key {key!r}.{did_you_mean(str(key), keys)} "
                    f"Its keys are: {', '.join(keys)}."
                )

    def setting(self, role: InputVariable) -> str:
        """The config key that names a role's variable."""
        return f"{self.section}.variable" + (f"s.{role.key}" if len(self._keys) > 1 else "")

    def find(self, role: InputVariable, height: float | None = None) -> list[Candidate]:
        """A role's variable in each file that has it. ``height`` is the user's, if any."""
        containers, name = self.inputs.containers, self.variables.get(role.key)
        if height is not None:
            role = replace(role, height=height)
        if name == LEFT_OUT:
            return []
        if name:
            return detection.pick_named(containers, role, name, self.setting(role), height)
        return detection.detect(containers, role, self.setting(role))

    def find_named(self, named: NamedField) -> list[Candidate]:
        """The variable that a setting outside this section names, in each file that has it."""
        role, setting = named.role(""), f"{named.key}.variable"
        picks = detection.pick_named(self.inputs.containers, role, named.variable, setting, None)
        self.variables[named.key] = named.variable
        if named.given_unit:
            self.units[named.key] = named.given_unit
        role = named.role(picks[0].variable.text("units"))
        return [replace(pick, role=role) for pick in picks]

    def find_first(self, roles: Sequence[InputVariable]) -> list[Candidate]:
        """The first present of roles that share a key. A named variable says which it is."""
        if roles[0].key not in self.variables:
            return next(filter(None, map(self.find, roles)), [])
        picks = self.find(roles[0])
        if not picks:
            return []
        variable = picks[0].variable
        unit = self.units.get(roles[0].key) or variable.text("units")

        def order(role: InputVariable) -> tuple[bool, ...]:
            return (
                bool(unit) and not find_unit(unit, role.units),
                not detection.recognise(role, variable),
                bool(role.unless and re.search(role.unless, variable.description)),
            )

        return [replace(pick, role=min(roles, key=order)) for pick in picks]

    def series(
        self,
        picks: Sequence[Candidate],
        stand_ins: Sequence[Candidate] = (),
        *,
        timed: bool = True,
        quiet: bool = False,
    ) -> Series:
        """The picks in time order, with stand-ins at the times that they lack.

        What is doubtful in them joins ``notices``, unless ``quiet``.
        """
        stage = f"Reading the times of the {picks[0].role.title}"
        parts = [self._part(pick, timed) for pick in counted(picks, stage)]
        if timed:
            lesser = [
                stand_in
                for pick in picks
                for stand_in in pick.stand_ins
                if stand_in.variable.dims != pick.variable.dims
            ]
            parts += self._filling(parts, [*lesser, *(x for x in stand_ins if x not in picks)])
        fields, tables = [part.field for part in parts], [part.table for part in parts]
        first = picks[0]
        merged = merge(first.role.title, fields, tables, self.member, self.section, not quiet)
        if first.role.by_size and not first.variable.deferred:
            field, record = merged.at(0)
            field.read(record, *middle(field, record))  # refuses a unit that the values belie
        if not quiet:
            self.notices += [notice for pick in picks for notice in pick.notices][:1]
            self.notices += [notice for table in tables for notice in table.clock.notices][:1]
            if not any(notice.kind == RECORDS_DIFFER for notice in self.notices):
                self.notices += merged.notices
            self.notices += [part.doubt for part in parts if part.doubt][:1]
        self.account_for([part.pick for part in parts])
        self._picks |= {part.field: part.pick for part in parts}
        others = [part.pick.variable.name for part in parts[len(picks) :]]
        others += [part.spare_name for part in parts if part.spare_name]
        return replace(
            merged,
            name=first.variable.name,
            rule=first.rule,
            unit=parts[0].unit,
            stand_ins=tuple(dict.fromkeys(others)),
            averaged_over=max(table.clock.averaged_over for table in tables),
        )

    def partner(self, second: Series, first: Series, remedy: str) -> Series:
        """The second of a pair at the times of the first. It should have no others."""
        if (lone := np.flatnonzero(~np.isin(second.times, first.times, assume_unique=True))).size:
            facts = {"origin": second.origin(lone[0]), "times": second.times[lone]}
            self.notices.append(UNPAIRED(**facts, title=first.title, section=self.section))
        return align(second, first, remedy)

    def members(self, picks: Sequence[Candidate]) -> list[str]:
        tables = (list_records(pick, self._geometry(pick).dims, timed=True) for pick in picks)
        return distinct_members(np.concatenate([table.members for table in tables]))

    def picks_of(self, series: Series) -> list[Candidate]:
        """The pick behind each of a series' fields."""
        return [self._picks[field] for field in series.fields]

    def is_used(self, container: Container) -> bool:
        return container.path in self._used

    def account_for(self, picks: Sequence[Candidate]) -> None:
        self._used.update(pick.container.path for pick in picks)

    def companion(self, role: InputVariable, lead: Series) -> Series | None:
        """A field such as terrain, given once or at every time, if it is on the lead's grid."""
        for timed in (True, False):
            with suppress(InputError):
                if picks := self.find(role):
                    series = self.series(picks if timed else picks[:1], timed=timed, quiet=True)
                    return align(series, lead, "")
        return None

    def refuse_statistics(self, roles: Sequence[InputVariable]) -> None:
        """For roles that were not found: say so, if the files hold only a statistic of one."""
        for role, container in product(roles, self.inputs.containers):
            for variable in detection.fields_of(container):
                held = detection.other_statistic(role, variable)
                unmodified = {"standard_name": variable.standard_name.partition(" ")[0]}
                plain = replace(variable, attrs={**variable.attrs, **unmodified})
                if held and detection.recognise(role, plain):
                    raise InputError(
                        f"{container.place(variable)} holds the {held} of the {role.title}, and "
                        f"not the {role.title} itself. Give the files that hold that in "
                        f"{self.section}.path, or to use this all the same, name it in "
                        f"{self.setting(role)}."
                    )

    def nothing_found(self, what: str, setting: str) -> NothingFound:
        return NothingFound(
            f"{self.inputs.label} holds no {what} that is recognised. "
            f"{detection.list_contents(self.inputs.containers)} "
            f"If it is there, name it in {setting}."
        )

    def lacks_partner(self, found: Candidate, lacking: InputVariable) -> InputError:
        self.refuse_statistics([lacking])
        return InputError(
            f"{found.place} is the {found.role.title}, and there is no {lacking.title} to go with "
            f"it. Add its file to {self.section}.path, or name it in {self.setting(lacking)}."
        )

    def unused_files(self) -> list[Notice]:
        unused = [path.name for path in self.inputs.paths if path not in self._used]
        more = f" and {len(unused) - 1} more files" if unused[1:] else ""
        return [UNUSED_FILES(files=unused[0] + more, section=self.section)] if unused else []

    def _part(self, pick: Candidate, timed: bool) -> _Part:
        geometry = self._geometry(pick)
        table = list_records(pick, geometry.dims, timed)
        part = _Part(pick, table, *self._field(pick, geometry, table))
        # Where xarray has joined files that name a field differently, each name has blank records.
        twin = next((x for x in pick.stand_ins if x.variable.dims == pick.variable.dims), None)
        if twin and timed and not pick.variable.deferred:
            with suppress(InputError):
                for end in table.numbers[[0, -1]].tolist():
                    if _is_blank(part.field, end):
                        spare = self._field(twin, geometry, table)[0]
                        if not _is_blank(spare, end):
                            field = replace(part.field, spare=spare)
                            return part._replace(field=field, spare_name=twin.variable.name)
        return part

    def _filling(self, parts: list[_Part], stand_ins: list[Candidate]) -> list[_Part]:
        """The stand-ins' records at the times that the parts lack.

        One that also has some of their times is another product, and not the same one renamed.
        It only extends them, since to go back and forth between two products would make a pulse.
        """
        known = np.concatenate([part.table.times for part in parts])
        found = []
        for pick in stand_ins:
            with suppress(InputError):
                part = self._part(pick, timed=True)
                times = part.table.times
                new = ~np.isin(times, known)
                if not new.all():
                    new &= (times < known.min()) | (times > known.max())
                if new.any():
                    found.append(part._replace(table=part.table.only(new)))
        return found

    def _geometry(self, pick: Candidate) -> Geometry:
        """One shared object for variables and files on the same grid, so that it is built once."""
        geometry = find_geometry(pick.container, pick.variable)
        coordinates = (geometry.x, geometry.y, repr(geometry.mapping))
        if coordinates not in self._geometries:
            shared = self._geometries.setdefault(geometry.fingerprint(), geometry)
            self._geometries[coordinates] = shared
        return self._geometries[coordinates]

    def _field(
        self, pick: Candidate, geometry: Geometry, table: RecordTable
    ) -> tuple[FieldReader, str, Notice | None]:
        variable, role = pick.variable, pick.role
        named = role.key not in self._keys and role.key in self.variables
        setting = f"{role.key}.units" if named else f"{self.section}.units.{role.key}"
        stored = variable.data, variable.sizes, geometry, Packing.of(variable.attrs)
        field = FieldReader(pick.place, *stored, role, role.si, setting, table.versions)
        given, has_setting = self.units.get(role.key), len(self._keys) > 1
        return settle_unit(field, variable, int(table.numbers[0]), given, has_setting)
