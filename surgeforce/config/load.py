"""From a file or a dict to a checked config for each case, or to an error that gives the line."""

import os
import time
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from surgeforce.config.cases import (
    CASE_KEYS,
    PATH_KEYS,
    STORM,
    TECHNIQUE,
    Events,
    Variant,
    check_count,
    choose_case,
    joined,
    only_case,
    variants_of,
    with_case_name,
)
from surgeforce.config.document import (
    Change,
    Key,
    KeyLocations,
    changed,
    dotted,
    parse_yaml,
    split_key,
)
from surgeforce.config.schema import Config, Study
from surgeforce.config.studies import around_approach, event_ids, over_tracks, split_periods
from surgeforce.config.templates import with_templates
from surgeforce.config.weather import Track, Wind
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.urls import ask_since, without_credentials
from surgeforce.core.values import is_dataset
from surgeforce.io.text import read_text


def explain(error: ValidationError, places: KeyLocations, root: Key) -> str:
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = tuple(part for part in (*root, *fault["loc"]) if part != "[key]")
    if key[-2:-1] == ("path",):
        key = key[:-1]
    place, kind, value = places.describe(key), fault["type"], fault["input"]
    if kind == "extra_forbidden":
        return f"{place}: {unknown_key(key)}"
    if kind == "missing" and key[:-1] in places.overridden and places.case:
        return (
            f"{place}: this key is required, and the case replaces all of {dotted(key[:-1])}. "
            "Add it, or change single keys, written with dots as in drag.max."
        )
    if kind == "missing":
        return f"{place}: this key is required. Add it."
    if kind == "model_type":
        known = _keys_of(key)
        example = f"{{{known[0]}: {value if _is_taken(key, known[0], value) else '...'}}}"
        if not any(
            field.is_required() for field in (section_at(key) or Config).model_fields.values()
        ):
            example += ", or {} for its defaults"
        return f"{place}: this must hold keys, as in {example}. They are {', '.join(known)}."
    if kind == "list_type" and isinstance(value, dict):
        return f"{place}: this must be a list. Start each entry of {dotted(key)} with '- '."
    cause = fault.get("ctx", {}).get("error")
    rule = str(cause or fault["msg"].replace("Input should", "it must")).rstrip(".")
    if isinstance(cause, InputError) or isinstance(value, Mapping):
        return f"{place}: {rule}."
    shown = "an empty value" if value is None else without_credentials(repr(value))[:200]
    if "\n" in shown:
        shown = f"this {type(value).__name__}"
    return f"{place}: {shown} is not valid: {rule[0].lower()}{rule[1:]}."


def unknown_key(key: Key) -> str:
    known = _keys_of(key[:-1])
    return f"unknown key.{did_you_mean(str(key[-1]), known)} The keys here are {', '.join(known)}."


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The section within an annotation such as ``list[Output]`` or ``Wind | None``."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, typing.get_args(annotation))), None)


def section_at(key: Key) -> type[BaseModel] | None:
    section: type[BaseModel] | None = Config
    for name in key:
        if section and isinstance(name, str):
            field = section.model_fields.get(name)
            section = section_of(field.annotation) if field else None
    return section


def _keys_of(key: Key) -> list[str]:
    return list((section_at(key) or Config).model_fields)


def _is_taken(section: Key, name: str, value: Any) -> bool:
    """Whether a value would do for a key, so that a hint may show it."""
    if not isinstance(value, str) or value.lower() in ("true", "false", "yes", "no", "on", "off"):
        return False
    try:
        (section_at(section) or Config).model_validate({name: value})
    except ValidationError as error:
        return all(fault["type"] == "missing" for fault in error.errors())
    return True


MAX_CONFIG_BYTES = 1_000_000
MAX_SPLIT_CASES = 10_000
_SPLIT = ("time", "split")

S = TypeVar("S", bound=BaseModel)
ConfigLike = str | os.PathLike[str] | Mapping[str, Any]


EMPTY_SECTION = NoticeKind(
    "{place}: this section is empty, so it does nothing. {remedy}, or remove the line."
)
EMPTY_IN_CASE = NoticeKind(
    "{place}: this is empty, so the case has no such section. Write {{}} for its defaults, or null "
    "if it is meant."
)
OVERRULED = NoticeKind(
    "{place}: this has no effect, as it is replaced by {later}. The cases keep their names, which "
    "may now mislead. Remove one of the two."
)
NO_CASE = NoticeKind(
    "{place}: this config has no `cases` or `vary`, so {{case}} stays in the path as it is."
)


def load_config(
    source: ConfigLike, overrides: Sequence[str] = (), case: str | int | None = None
) -> Config:
    """A config that has no cases, or one case of it."""
    return only_case(choose_case(load_cases(source, overrides), case))


def load_cases(
    source: ConfigLike,
    overrides: Sequence[str] = (),
    flags: Sequence[Change] = (),
    *,
    writes: bool = True,
) -> Sequence[Config]:
    """Read and check a config, and give each of its cases, or itself if it has none.

    Each override is ``key=value``, as ``--set`` takes it. Overrides and other ``flags`` win
    over anything that the file says, even in a case. A config that ``writes`` nothing needs no
    outputs.
    """
    ask_since(loaded := time.time())
    notices: list[Notice] = []
    data, places, folder = _read(source, notices)
    if not (writes or data.get("outputs")):
        data["outputs"] = [{"format": "netcdf", "path": "forcing.nc"}]
    asked = [*flags, *(_parse_override(override, data) for override in overrides)]
    data = reduce(changed, (change for change in asked if change.key[0] in CASE_KEYS), data)
    asked = [change for change in asked if change.key[0] not in CASE_KEYS]
    base = {key: value for key, value in data.items() if key not in CASE_KEYS}
    cache = CaseCache()

    def members(key: Key, wanted: str, others: list[Change]) -> dict[str, dict[Key, Any]]:
        if key == STORM:
            return {storm: {key: storm} for storm in event_ids(check(Variant("{case}", others)))}
        case_data = reduce(changed, [*others, *asked], base)
        return _members(key, wanted, case_data.get(str(key[0])), places, folder, cache)

    def check(variant: Variant) -> Config:
        ask_since(loaded)  # an event's config may be made later, by a worker
        name, written = variant.name, [*variant.changes, *asked]
        changes = [*written, *variant.settled]
        case_data = reduce(_changed_knowingly, changes, base)
        where = replace(
            places,
            overridden={change.key: change.origin for change in changes},
            case=name.removeprefix("{case}"),
        )
        # An empty section counts as absent, where null would be refused too.
        empty = [
            *_empty_sections(case_data | {key: data[key] for key in data.keys() - base}, places)
        ]
        case_data = reduce(changed, (Change(key, None, "") for key in empty), case_data)
        config = _validated(
            Config, with_case_name(case_data, name) if name else case_data, where, folder
        )
        config._case, config._places, config._cache = name, where, cache
        config._notices = [
            *notices,
            *(_empty_notice(key, places) for key in empty),
            *_case_notices(config, variant.changes, asked),
        ]
        return config

    variants = variants_of(data, places, members) or [Variant("")]
    if variants[0].family is not None:
        one_of_each = {variant.family: variant for variant in variants}
        families = {
            family: _unsplit(check(variant._replace(name="{case}")))
            for family, variant in one_of_each.items()
        }
        return Events(variants, lambda variant: _completed(check(variant), "events"), families)
    configs: list[Config] = []
    for variant in variants:
        if (config := check(variant)).time.split:
            parts = _parts_in_time(variant, config)
            check_count(len(configs) + len(parts), MAX_SPLIT_CASES, places.describe(_SPLIT))
            configs += [_completed(check(part), "split") for part in parts]
        else:
            configs.append(_completed(config))
    return configs


def _completed(config: Config, study: Study | None = None) -> Config:
    """With the period and the other keys that its track and its templates give."""
    config = over_tracks(with_templates(around_approach(config)))
    config._study = study
    return config


def _unsplit(config: Config) -> Config:
    if config.time.split:
        with config.at(*_SPLIT):
            raise InputError("a catalogue's events cannot be split in time. Remove it.")
    return config


def _parts_in_time(variant: Variant, config: Config) -> list[Variant]:
    """A case for each year or month. Only the first starts from calm."""
    origin, parts = config.places.describe(_SPLIT), list[Variant]()
    for name, start, end in split_periods(config):
        keys: dict[str, Any] = {"start": start, "end": end, "split": None}
        if parts:
            keys |= {"spin_up": None, "ramp": None}
        settled = [Change(("time", key), value, origin) for key, value in keys.items()]
        parts.append(joined([variant, Variant(name, settled=settled)]))
    return parts


def _changed_knowingly(data: dict[str, Any], change: Change) -> dict[str, Any]:
    """The schema never sees a key that is removed, so a misspelt one is caught here."""
    held: Any = data
    for length, name in enumerate(change.key if change.value is None else ()):
        section = section_at(change.key[:length])
        if isinstance(held, list | tuple):
            held = held[name] if isinstance(name, int) and name < len(held) else None
        elif isinstance(held, Mapping) and name in held:
            held = held[name]
        elif section and isinstance(name, str) and name not in section.model_fields:
            raise InputError(f"{change.origin}: {unknown_key(change.key[: length + 1])}")
        else:
            held = None
    return changed(data, change)


def _case_notices(
    config: Config, of_case: Sequence[Change], asked: list[Change]
) -> Iterator[Notice]:
    """Where a case is not what its name and its lines lead a reader to think."""
    for position, change in enumerate(of_case):
        for later in (*of_case[position + 1 :], *asked):
            if change.key[: len(later.key)] == later.key:
                yield OVERRULED(place=change.origin, later=later.origin)
    places = replace(config.places, case="")
    for key in sorted(key for key in places.blank if key[0] == "cases" and len(key) == 3):
        origin, section = places.describe(key), split_key(str(key[2]))
        if any(change.origin == origin for change in of_case) and section_at(section):
            yield EMPTY_IN_CASE(place=origin)
    for index, output in enumerate(config.outputs):
        if not config.case and "{case}" in str(output.path):
            yield NO_CASE(place=places.describe(("outputs", index, "path")))


def _read(source: ConfigLike, notices: list[Notice]) -> tuple[dict[str, Any], KeyLocations, Path]:
    if isinstance(source, Mapping) and not is_dataset(source):
        return dict(source), KeyLocations(), Path.cwd()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A config is a YAML file's path or a dict, not {type(source).__name__}.")
    file = Path(source).expanduser()
    text = read_text(file, limit=MAX_CONFIG_BYTES, what="config", notices=notices)
    data, places = parse_yaml(text, str(file))
    if not isinstance(data, dict):
        raise InputError(
            f"{file}: a config holds keys such as wind, drag and outputs, and this does not. "
            "`surgeforce init FILE...` prints one to start from."
        )
    return data, replace(places, file=file), file.parent.resolve()


def _validated(
    section: type[S], data: Any, places: KeyLocations, folder: Path, root: Key = ()
) -> S:
    try:
        return section.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        raise InputError(explain(error, places, root)) from None


def _members(
    key: Key, wanted: str, given: Any, places: KeyLocations, folder: Path, cache: CaseCache
) -> dict[str, dict[Key, Any]]:
    """What `all`, or a pattern such as AP*, stands for."""
    if not isinstance(given, Mapping):
        raise InputError(f"the config has no {key[0]} whose members could be cases. Add one.")
    section: Track | Wind
    if key == TECHNIQUE:
        given = {**given, "technique": None if wanted == "all" else wanted, "perturb": None}
        section = _validated(Track, given, places, folder, key[:1])
    else:
        section = _validated(Wind, given, places, folder, key[:1])
    listed: Any = cache.once(section.model_dump_json(), section.members)
    if key != TECHNIQUE:
        return {str(label): {key: label} for label in listed}
    return {
        name: {("track", track_key): value for track_key, value in picks.items()}
        for name, picks in listed.items()
    }


def _parse_override(override: str, data: dict[str, Any]) -> Change:
    name, equals, text = override.partition("=")
    key = split_key(name)
    if not equals or not key:
        raise InputError(f"--set {override}: write key=value, such as drag.scheme=wu1982.")
    origin, value = f"--set {dotted(key)}", text
    # A path is taken as typed: YAML would read * as an alias, and drop what follows a #.
    is_path = key[-1] in PATH_KEYS and text != "null" and not text.startswith(("[", "'", '"'))
    if key[0] in CASE_KEYS and key[1:]:
        key = _within_cases(key, data)
    if not is_path:
        value = parse_yaml(text, f"--set {name}", key)[0]
    return Change(key, value, origin)


def _within_cases(key: Key, data: dict[str, Any]) -> Key:
    """The keys under a case and under ``vary`` have dots of their own, and so may a case's name."""
    if key[0] == "vary":
        return "vary", dotted(key[1:])
    names = data["cases"] if isinstance(data.get("cases"), Mapping) else {}
    end = next((end for end in range(len(key), 2, -1) if dotted(key[1:end]) in names), 2)
    return "cases", *filter(None, (dotted(key[1:end]), dotted(key[end:])))


def _empty_sections(data: Any, places: KeyLocations, key: Key = ()) -> Iterator[Key]:
    """A section with nothing under it in a file, as when its one key is commented out."""
    if isinstance(data, dict | list):
        for name, value in data.items() if isinstance(data, dict) else enumerate(data):
            if key[:1] not in (("cases",), ("vary",)):
                yield from _empty_sections(value, places, (*key, name))
    elif data is None and key in places.blank and _is_optional_section(key):
        yield key


def _is_optional_section(key: Key) -> bool:
    field = (section_at(key[:-1]) or Config).model_fields.get(str(key[-1]))
    return bool(field and not field.is_required() and (key[0] in CASE_KEYS or section_at(key)))


def _empty_notice(key: Key, places: KeyLocations) -> Notice:
    remedy = "`vortex: {}` turns it on. Write that" if key == ("vortex",) else "Give it its keys"
    return EMPTY_SECTION(place=places.describe(key), remedy=remedy)
