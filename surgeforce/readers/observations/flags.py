"""Quality flags: which columns hold them, what they are about, and what they condemn."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.tables.headings import bare_name
from surgeforce.io.tables.lines import shown
from surgeforce.io.tables.table import Table
from surgeforce.readers.observations.values import marked_by_nines
from surgeforce.readers.observations.variables import OBSERVED, identify

FAILED = NoticeKind(
    "{path}: {count} value(s) of {title} are flagged as bad in the column {heading!r}, and were "
    "left out."
)
FLAG_KEPT = NoticeKind(
    "{path}: {count} value(s) of {title} are marked {mark} in the column {heading!r}, and were "
    "kept. If they should not count, delete them."
)

_BAD_WORDS = r".*\b(bad|fail(ed)?|reject(ed)?|invalid|erroneous|wrong|spike)\b.*"
# CO-OPS lists its flags in one cell. The first of four counts outliers, and is no fault.
_SOUND_WORDS = (
    r"|nan|(probably )?good( data)?|pass(ed)?|ok|valid|v(erified)?|p(reliminary|rovisional)?"
    r"|a(pproved)?|not evaluated|no qc performed|interpolated.*|\d+,0,0,0|0(,0)+"
)


@dataclass(frozen=True)
class FlagScheme:
    """Patterns of the marks, in lower case, that condemn a value and that clear it.

    A value with any other mark is kept, with a warning if the column tells it from the rest.
    """

    bad: str = ""
    sound: str = ""

    def condemns(self, mark: str) -> bool:
        return _matches(f"{self.bad}|{_BAD_WORDS}" if self.bad else _BAD_WORDS, mark)

    def clears(self, mark: str) -> bool:
        return _matches(f"{self.sound}|{_SOUND_WORDS}", mark)


def _matches(pattern: str, mark: str) -> bool:
    return bool(re.fullmatch(pattern, mark.lower().replace("_", " ").removesuffix(".0")))


# QARTOD often finds a storm's own peak suspect, which is 3.
QARTOD = FlagScheme(bad="4", sound="[1239]")
# The scale of the IOC, which OceanSITES, SeaDataNet, Copernicus and GESLA share.
IOC = FlagScheme(bad="[349]", sound="[12578]")
USE = FlagScheme(bad="0|false|no", sound="1|true|yes")

# By pattern of a heading. The group "of" is the column that the flags are about.
Schemes = Mapping[str, FlagScheme]
_OF = r"(?:(?:data|value|record|(?P<of>.+?))[ _.-]+)?"
_USUAL: Schemes = {
    _OF + r"(?:qc_agg|qartod(?:_aggregate|_rollup_qc|_flag)?)": QARTOD,
    _OF + r"(?:qc|quality[ _]control)(?:[ _]?flags?)?": IOC,
    r"used?[ _-](?:flag|in\b.*)|(?:is[ _]?)?valid": USE,
    _OF + r"(?:flags?[ _]?\d?|quality(?:[ _](?:flag|code))?|qualifiers?|qf|qa)": FlagScheme(),
}
# Any other heading that sounds like one, where the format has no list of its flags.
_LIKELY: Schemes = {r"(?:q[ac]|q?flag|quality)(?!.*(?:tests?|date)$).*|status": FlagScheme()}
# GESLA's two, as its ERDDAP server heads them.
_GESLA: Schemes = {"flag1": FlagScheme(bad="[345]", sound="[012]"), "flag2": USE}


@dataclass(frozen=True)
class FlagColumn:
    index: int
    heading: str
    scheme: FlagScheme
    roles: list[str]


def flag_columns(table: Table, schemes: Schemes) -> Iterator[FlagColumn]:
    """The flags of the columns that are read. ``schemes`` are those of the file's format."""
    headings = [re.sub(r"\s*[(\[].*", "", heading) for heading in table.sheet.headings]
    role_at = {column.index: role for role, column in table.columns.items()}
    measured = [role for role in table.columns if role in OBSERVED]
    paired = _GESLA if _GESLA.keys() <= set(map(str.lower, headings)) else {}
    known = [*schemes.items(), *paired.items(), *_USUAL.items()]
    for index, heading in enumerate(headings):
        for pattern, scheme in known if schemes else [*known, *_LIKELY.items()]:
            if index in role_at or not (found := re.fullmatch(pattern, heading[:100], re.I)):
                continue
            if about := found.groupdict().get("of"):
                named = [
                    i for i, text in enumerate(headings) if bare_name(text) == bare_name(about)
                ]
                meaning = identify(about)
                roles = [role_at.get(named[0])] if named else [meaning and meaning[0]]
            elif headings.count(heading) > 1:
                roles = [role_at.get(index - 1)]
            else:
                roles = [*measured]
            if flagged := [role for role in measured if role in roles]:
                yield FlagColumn(index, table.sheet.headings[index], scheme, flagged)
            break


def without_condemned(
    table: Table, role: str, values: np.ndarray, flags: FlagColumn, notices: list[Notice]
) -> np.ndarray:
    marks = table.sheet.cells[flags.index]
    bad_marks = set(filter(flags.scheme.condemns, set(marks)))
    bad = np.fromiter(map(bad_marks.__contains__, marks), bool, len(marks))
    given = ~np.isnan(values) & ~marked_by_nines(table.cells[role])
    facts = {"path": table.sheet.path, "title": OBSERVED[role].title, "heading": flags.heading}
    if count := int((bad & given).sum()):
        notices.append(FAILED(count=count, **facts))
    kept = Counter(marks[row] for row in np.flatnonzero(given & ~bad).tolist())
    unclear = [mark for mark, _ in kept.most_common() if not flags.scheme.clears(mark)]
    if unclear and len(kept) > 1:
        if kept.keys() == {"0", "1"}:  # either may mean good, and the rarer is more likely bad
            unclear = [mark for mark, _ in kept.most_common()]
        notices.append(FLAG_KEPT(count=kept[unclear[-1]], mark=shown(unclear[-1]), **facts))
    return np.where(bad, np.nan, values)
