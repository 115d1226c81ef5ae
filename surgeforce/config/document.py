"""A config as plain data: its YAML text, each key's line, and the changes that flags make."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import CollectionEndEvent, CollectionStartEvent
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from surgeforce.core.errors import InputError
from surgeforce.core.urls import without_credentials

Key = tuple[str | int, ...]


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


@dataclass
class KeyLocations:
    """``blank`` keys have no value at all, and ``overridden`` ones were set by a flag or a case."""

    file: Path | None = None
    lines: dict[Key, int] = field(default_factory=dict)
    blank: set[Key] = field(default_factory=set)
    overridden: dict[Key, str] = field(default_factory=dict)
    case: str = ""

    def describe(self, key: Key) -> str:
        """Such as ``run.yaml, line 4, drag.scheme``. A missing key gets its section's line."""
        prefixes = [key[:length] for length in range(len(key), 0, -1)]
        for prefix in filter(self.overridden.__contains__, prefixes):
            flag = self.overridden[prefix]
            return flag if prefix == key else f"{flag}, {dotted(key)}"
        line = next((f"line {self.lines[known]}" for known in prefixes if known in self.lines), "")
        parts = self.file, line, dotted(key), self.case and f"in case {self.case}"
        return ", ".join(str(part) for part in parts if part) or "config"

    @contextmanager
    def blame(self, key: Key) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.file and str(error).startswith(f"{self.file}, "):  # it has a place already
                raise
            raise InputError(f"{self.describe(key)}: {error}") from None


class Change(NamedTuple):
    """A key's new value, where None removes the key. ``origin`` is where the user wrote it."""

    key: Key
    value: Any
    origin: str


def split_key(dotted: str) -> Key:
    """
    >>> split_key("outputs[0].path"), split_key("drag.scheme")
    (('outputs', 0, 'path'), ('drag', 'scheme'))
    """
    parts = re.findall(r"[^.\[\]\s]+", dotted)
    return tuple(int(part) if part.isdecimal() else part for part in parts)


def changed(data: Any, change: Change) -> Any:
    """A copy of ``data`` with the change made, as the data may be the caller's."""
    (first, *rest), value = change.key, change.value

    def inner(old: Any) -> Any:
        return changed(old, change._replace(key=tuple(rest))) if rest else value

    if isinstance(data, list | tuple):
        if not isinstance(first, int) or first >= len(data):
            raise InputError(
                f"{change.origin}: '{first}' must be a position in the list, "
                f"from 0 to {len(data) - 1}, as in outputs.0.path."
            )
        item = [] if value is None and not rest else [inner(data[first])]
        return [*data[:first], *item, *data[first + 1 :]]
    section = data if isinstance(data, Mapping) else {}
    if value is None and section.get(first) is None and rest:
        return data
    if value is None and not rest:
        return {name: old for name, old in section.items() if name != first}
    return {**section, first: inner(section.get(first))}


MAX_DEPTH = 20
MAX_VALUES = 100_000

_TAG = "tag:yaml.org,2002:"
# The schema decides every other value's type, so that a storm named 01 or NO stays as written.
_FREELY_TYPED = ("drag", "options")


def parse_yaml(text: str, label: str, root: Key = ()) -> tuple[Any, KeyLocations]:
    """The data, and the line of each key. ``root`` is where in a config the text belongs."""
    if pasted := re.search(r"^( *\xa0+ *\w| *[\w -]+:\xa0)", text, re.MULTILINE):
        line = text.count("\n", 0, pasted.start()) + 1
        raise InputError(
            f"{label}, line {line}: this holds a no-break space, as text pasted from a web page "
            "can. Type the line's spaces again."
        )
    try:
        _refuse_deep_nesting(text, label)
        node = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        raise InputError(_explain(error, text, label)) from None
    except (YAMLError, AssertionError) as error:
        raise InputError(f"{label}: not valid YAML: {str(error).splitlines()[0]}.") from None
    builder = _Builder(label)
    return (None if node is None else builder.build(node, root)), KeyLocations(
        None, builder.lines, builder.blank
    )


def _refuse_deep_nesting(text: str, label: str) -> None:
    depth = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        depth += isinstance(event, CollectionStartEvent) - isinstance(event, CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _too_deep(f"{label}, line {event.start_mark.line + 1}")


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: nested over {MAX_DEPTH} levels deep, which no config needs.")


def _explain(error: MarkedYAMLError, text: str, label: str) -> str:
    mark = error.problem_mark or error.context_mark
    lines = text.split("\n")
    line = lines[min(mark.line, len(lines) - 1)]
    if "\t" in line:
        remedy = "Indent with spaces, not tabs."
    elif any(mark in line for mark in ("*", "${", "{case}", "\\")):
        remedy = "Put a path that holds *, {case}, ${...} or a backslash in single quotes."
    else:
        remedy = "Check the indentation, brackets and quotes here and on the line above."
    problem = f"{error.problem}, in {without_credentials(line.strip())[:80]!r}"
    return f"{label}, line {mark.line + 1}: not valid YAML: {problem}. {remedy}"


def _meant_for(key: Key) -> Key:
    """The key that a value under `cases` or `vary` ends up at."""
    if key[:1] in (("cases",), ("vary",)) and len(key) > 2:
        return (*split_key(str(key[2 if key[0] == "cases" else 1])), *key[3:])
    return key


class _Builder:
    def __init__(self, label: str) -> None:
        self.label = label
        self.lines: dict[Key, int] = {}
        self.blank: set[Key] = set()
        self.count = 0

    def place(self, node: Node) -> str:
        return f"{self.label}, line {node.start_mark.line + 1}"

    def build(self, node: Node, key: Key) -> Any:
        # Aliases are expanded as we go, so these limits also stop one that multiplies or loops.
        self.count += 1
        if self.count > MAX_VALUES:
            raise InputError(
                f"{self.place(node)}: over {MAX_VALUES:,} values, counting aliases. "
                "Use a glob in place of a long list of files."
            )
        if len(key) > MAX_DEPTH:
            raise _too_deep(self.place(node))
        if not str(node.tag).startswith(_TAG) or "python" in str(node.tag):
            raise InputError(
                f"{self.place(node)}: the tag {node.tag} means nothing here. Remove it."
            )
        if isinstance(node, ScalarNode):
            return self.scalar(node, key)
        if isinstance(node, MappingNode):
            return self.mapping(node, key)
        for index, item in enumerate(node.value):
            self.lines[(*key, index)] = item.start_mark.line + 1
        return [self.build(item, (*key, index)) for index, item in enumerate(node.value)]

    def scalar(self, node: ScalarNode, key: Key) -> Any:
        kind = str(node.tag).removeprefix(_TAG)
        if kind == "null":
            if not node.value:
                self.blank.add(key)
            return None
        if _meant_for(key)[:2] == _FREELY_TYPED:
            if kind == "bool":
                return node.value.lower() == "true"
            try:
                return {"int": int, "float": float}.get(kind, str)(node.value)
            except ValueError:
                pass
        return node.value

    def mapping(self, node: MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        written: dict[str, Any] = {}
        for name_node, value_node in node.value:
            name = name_node.value
            if not isinstance(name_node, ScalarNode):
                raise InputError(f"{self.place(name_node)}: a key must be a plain word.")
            if name == "<<" and isinstance(value_node, MappingNode):
                merged |= self.build(value_node, (*key, name))
                continue
            child = (*key, name)
            if name in written:
                raise InputError(
                    f"{self.place(name_node)}: {dotted(child)} is given twice, first on line "
                    f"{self.lines[child]}. Keep one."
                )
            self.lines[child] = name_node.start_mark.line + 1
            written[name] = self.build(value_node, child)
        return merged | written
