"""From ``cases`` and ``vary`` to each case's name and changes."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from surgeforce.config.document import Change, Key, KeyLocations, split_key
from surgeforce.config.schema import MAX_CASES, MAX_EVENTS, Config
from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.urls import Url, is_url
from surgeforce.core.values import is_dataset

CASE_KEYS = ("cases", "vary")
PATH_KEYS = ("path", "mesh", "attributes", "stations")
TECHNIQUE, MEMBER, STORM = ("track", "technique"), ("wind", "member"), ("track", "storm")

# A name goes into paths and job scripts, so it holds nothing that either would act on.
_NAME = r"\w[\w.+-]{0,99}"
_LONGEST_LABEL = 40

# Given a key, `all` or a pattern, and a case's other changes: each member and what picks it.
Members = Callable[[Key, str, list[Change]], Mapping[str, Mapping[Key, Any]]]


class Variant(NamedTuple):
    """A case, or one part of it.

    Attributes:
        rank: Its position among the values of its key.
        settled: What was worked out from all the other changes, such as which cycle is the latest.
        family: For one of a catalogue's events, its name without the event's.
    """

    name: str
    changes: Sequence[Change] = ()
    rank: int = 0
    settled: Sequence[Change] = ()
    family: str | None = None


class _Ensemble(NamedTuple):
    """Its members depend on the case's files and cycle, so they are found last."""

    dotted: str
    wanted: str


def variants_of(data: Mapping[str, Any], places: KeyLocations, members: Members) -> list[Variant]:
    """Every named case under every combination of ``vary``, whose last key changes fastest."""
    axes: list[Sequence[Variant | _Ensemble]] = []
    if data.get("cases") is not None:
        axes.append([*_named(data["cases"], places)])
    for dotted, values in _entries(data.get("vary"), ("vary",), places, "{drag.scheme: [a, b]}"):
        with places.blame(("vary", dotted)):
            axes.append(_varied(dotted, values, places.describe(("vary", dotted))))
    place = places.describe(("vary" if data.get("vary") else "cases",))
    check_count(math.prod(map(len, axes)), MAX_CASES, place)
    combinations: list[tuple[Variant, ...]] = []
    for parts in product(*axes) if axes else ():
        others = [change for part in parts if isinstance(part, Variant) for change in part.changes]
        choices = [
            [part] if isinstance(part, Variant) else _members_of(part, others, places, members)
            for part in parts
        ]
        has_events = any(choice[0].family is not None for choice in choices)
        count = len(combinations) + math.prod(map(len, choices))
        check_count(count, MAX_EVENTS if has_events else MAX_CASES, place, "at least ")
        combinations += product(*choices)
    combinations.sort(key=lambda parts: [part.rank for part in parts])
    variants = [*map(joined, combinations)]
    _check_names([variant.name for variant in variants], places)
    return variants


def joined(parts: Sequence[Variant]) -> Variant:
    others = [part.name for part in parts if part.family is None]
    return Variant(
        "_".join(part.name for part in parts if part.name),
        [change for part in parts for change in part.changes],
        settled=tuple(change for part in parts for change in part.settled),
        family="_".join(others) if len(others) < len(parts) else None,
    )


def check_count(count: int, most: int, place: str, how: str = "") -> None:
    if count > most:
        raise InputError(
            f"{place}: this makes {how}{count:,} cases, and a config may have {most:,}. "
            "Split it into several."
        )


def _entries(section: Any, key: Key, places: KeyLocations, example: str) -> list[tuple[str, Any]]:
    if section is None:
        return []
    if not isinstance(section, Mapping):
        raise InputError(f"{places.describe(key)}: this must hold keys, as in {example}.")
    return [(str(name), value) for name, value in section.items()]


def _named(cases: Any, places: KeyLocations) -> Iterator[Variant]:
    example = "{drag.scheme: wu1982}"
    entries = _entries(cases, ("cases",), places, f"{{wu: {example}}}")
    if not entries:
        raise InputError(f"{places.describe(('cases',))}: it has no case. Add one, or remove it.")
    for rank, (name, settings) in enumerate(entries):
        if not re.fullmatch(_NAME, name):
            raise InputError(
                f"{places.describe(('cases', name))}: {name!r} is not a valid case name, which "
                "becomes part of a path. Use up to 100 letters, digits and _ . + -, and begin with "
                "a letter or a digit."
            )
        changes = []
        for dotted, value in _entries(settings, ("cases", name), places, example):
            with places.blame(key := ("cases", name, dotted)):
                changes.append(Change(_key_of(dotted), value, places.describe(key)))
        yield Variant(name, changes, rank)


def _key_of(dotted: str) -> Key:
    key = split_key(dotted)
    if not key or key[0] in CASE_KEYS:
        raise InputError("a case changes a key such as drag.scheme, and has no cases of its own.")
    return key


def _members_of(
    ensemble: _Ensemble, others: list[Change], places: KeyLocations, members: Members
) -> list[Variant]:
    key, origin = split_key(ensemble.dotted), places.describe(("vary", ensemble.dotted))
    with places.blame(("vary", ensemble.dotted)):
        found = members(key, ensemble.wanted, others)
    return [
        Variant(
            _label(key, name),
            [Change(key, picks[key], origin)],
            rank,
            [Change(other, value, origin) for other, value in picks.items() if other != key],
            "" if key == STORM else None,
        )
        for rank, (name, picks) in enumerate(found.items())
    ]


def _varied(dotted: str, values: Any, origin: str) -> Sequence[Variant | _Ensemble]:
    key = _key_of(dotted)
    if isinstance(values, str) and (
        key == TECHNIQUE or (key in (MEMBER, STORM) and values == "all")
    ):
        return [_Ensemble(dotted, values)]
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, list | tuple | range) or not values:
        inner = f".{next(iter(values))}" if isinstance(values, Mapping) and values else ""
        raise InputError(f"give a list of the values to try, as in {dotted}{inner}: [a, b].")
    labels = [_label(key, value) for value in values[: MAX_CASES + 1]]
    unique = len({label.casefold() for label in labels}) == len(labels)
    if not unique or not all(0 < len(label) <= _LONGEST_LABEL for label in labels):
        labels = [_label(key, index) for index in range(len(labels))]
    return [
        Variant(label, [Change(key, values[rank], origin)], rank)
        for rank, label in enumerate(labels)
    ]


def _label(key: Key, value: Any) -> str:
    """A value as part of a name. A number takes its key's name, so as not to pass for an index.

    >>> [_label(("perturb", "across"), -40), _label(("wind", "path"), "runs/gfs 06z.nc")]
    ['across-40', 'gfs-06z']
    >>> _label(("drag",), {"scheme": "wu1982", "max": 0.003}), _label(("vortex",), None)
    ('wu1982-max0.003', 'no-vortex')
    """
    if is_dataset(value):
        return ""
    if isinstance(value, list | tuple):
        return "-".join(_label(key, item) for item in value)
    if isinstance(value, Mapping):
        return "-".join(_label((name,), item) for name, item in value.items()) or str(key[-1])
    if value is None:
        return f"no-{key[-1]}"
    value = round(value, 12) if isinstance(value, float) else value
    text = getattr(value, "__name__", None) or str(value)
    text = Url(text).name if is_url(text) else text
    text = PurePath(text).stem if key[-1] in PATH_KEYS else text
    if re.fullmatch(r"[-+\d.e]+|true|false", text, re.IGNORECASE):
        text = f"{key[-1]}{text}"
    return re.sub(r"[^\w.+-]+", "-", text).strip("-.+")


def _check_names(names: Sequence[str], places: KeyLocations) -> None:
    seen: dict[str, str] = {}
    for index, name in enumerate(names):
        place = places.describe(("cases", name))
        if name.casefold() in seen:
            raise InputError(
                f"{place}: the cases {seen[name.casefold()]} and {name} would share their files on "
                "some disks. Rename one."
            )
        if name.isdecimal() and index != int(name) < len(names):
            raise InputError(
                f"{place}: --case {name} could mean this case or the one at that index. "
                f"Begin the name with a letter, as in case{name}."
            )
        seen[name.casefold()] = name


def with_case_name(data: Any, name: str, key: Any = None) -> Any:
    """The data with ``{case}`` replaced in every path."""
    if isinstance(data, dict):
        return {inner: with_case_name(value, name, inner) for inner, value in data.items()}
    if isinstance(data, list | tuple):
        return [with_case_name(value, name, key) for value in data]
    if key in PATH_KEYS and isinstance(data, str | PurePath):
        text = str(data).replace("{case}", name)
        return text if isinstance(data, str) else PurePath(text)
    return data


@dataclass(frozen=True)
class Events(Sequence[Config]):
    """The cases of a catalogue. Each config is made when it is asked for, and may then be refused.

    Attributes:
        make: Gives a variant's whole config.
        families: By family, a config that still has ``{case}`` in its paths, and no period.
    """

    variants: Sequence[Variant]
    make: Callable[[Variant], Config]
    families: Mapping[str | None, Config]

    def __len__(self) -> int:
        return len(self.variants)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, variants=self.variants[index])
        return self.make(self.variants[index])

    def unread(self, variant: Variant) -> Config:
        """An event's config as far as it is known with no reading: its name and its outputs."""
        family = self.families[variant.family]
        paths = (
            Path(str(output.path).replace("{case}", variant.name)) for output in family.outputs
        )
        outputs = [
            output.model_copy(update={"path": path})
            for output, path in zip(family.outputs, paths, strict=True)
        ]
        return family.as_case(variant.name, outputs=outputs)


def typical_cases(configs: Sequence[Config]) -> Sequence[Config]:
    """All of them, but a family's events differ only by the name in their paths, so two will do."""
    if not isinstance(configs, Events):
        return configs
    examples: dict[str | None, list[Variant]] = {family: [] for family in configs.families}
    for variant in configs.variants:
        examples[variant.family] = [*examples[variant.family], variant][:2]
    return [configs.unread(variant) for variants in examples.values() for variant in variants]


def case_names(configs: Sequence[Config]) -> list[str]:
    if isinstance(configs, Events):
        return [variant.name for variant in configs.variants]
    return [config.case for config in configs]


def choose_case(configs: Sequence[Config], wanted: str | int | None) -> Sequence[Config]:
    """The cases that a name, an index from 0 or a range such as 0:100 picks, or all of them."""
    if wanted is None:
        return configs
    names, text = [*filter(None, case_names(configs))], str(wanted).strip()
    if not names:
        raise InputError(f"Case {text} was asked for, but this config has no `cases` or `vary`.")
    if text in names or text.isdecimal():
        first = names.index(text) if text in names else int(text)
        chosen = configs[first : first + 1]
    elif ends := re.fullmatch(r"(\d*):(\d*)", text):
        # The last job of an array may ask for more than are left.
        chosen = configs[int(ends[1] or 0) : int(ends[2] or len(names))]
    else:
        chosen = []
    if not chosen:
        raise InputError(
            f"There is no case {text!r}.{did_you_mean(text, names[:MAX_CASES])} {_listing(names)}"
        )
    return chosen


def only_case(configs: Sequence[Config]) -> Config:
    if len(configs) > 1:
        raise InputError(
            f"This takes one case, and the config has {len(configs):,}. Choose with --case, or in "
            f"Python case=. {_listing(case_names(configs))}"
        )
    return configs[0]


def _listing(names: Sequence[str]) -> str:
    shown = ", ".join([*names[:20], "..."] if names[20:] else names)
    return f"Give an index from 0 to {len(names) - 1}, or one of {shown}."
