"""The kinds of value in a config, and the spellings that each accepts."""

import datetime as dt
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
)

from surgeforce.core.errors import did_you_mean
from surgeforce.core.named_fields import DENSITY_KEY, DENSITY_LIMITS, NamedField
from surgeforce.core.urls import Url, is_url

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_AMOUNT = r"(\d*\.?\d+)\s*([a-z]+)\s*"
_ISO_DURATION = r"p(\d*\.?\d+d)?(?:t((?:\d*\.?\d+[hms])+))?"
_COMPACT_TIME = r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?"
_VARIABLE = r"\$(?:(\w+)|\{(\w+)\}|\$)"


class Section(BaseModel):
    """A group of keys, which refuses any other."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )


def parse_duration(value: Any) -> dt.timedelta:
    """A positive whole number of seconds.

    >>> [parse_duration(text).seconds for text in ("15 min", "1h30min", "PT1H")]
    [900, 5400, 3600]
    """
    if isinstance(value, dt.timedelta | np.timedelta64):
        seconds = float(np.timedelta64(value) / np.timedelta64(1, "s"))
    else:
        text = str(value).strip().lower()
        if iso := re.fullmatch(_ISO_DURATION, text):
            text = "".join(part or "" for part in iso.groups())
        parts = re.findall(_AMOUNT, text)
        if not parts or re.sub(_AMOUNT, "", text) or any(unit not in _SECONDS for _, unit in parts):
            raise ValueError("write a length of time with its unit, such as 15min, 1h or PT1H")
        seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in parts)
    if not 1 <= seconds < 1e9 or abs(seconds - round(seconds)) > 1e-6:
        raise ValueError("it must be a whole number of seconds, from 1 s to 30 years")
    return dt.timedelta(seconds=round(seconds))


def parse_time(value: Any) -> dt.datetime:
    """A time in UTC, with no zone attached.

    >>> str(parse_time("2005-08-27T02:00+02:00")), str(parse_time(2005082700))
    ('2005-08-27 00:00:00', '2005-08-27 00:00:00')
    """
    text = re.sub(r"\s*(utc|z)$", "", str(value).strip(), flags=re.IGNORECASE)
    if compact := re.fullmatch(_COMPACT_TIME, text):
        text = "{}-{}-{}T{}:{}".format(*compact.groups("00"))
    text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text)
    try:
        time = dt.datetime.fromisoformat(text)
        if time.tzinfo is not None:
            time = time.astimezone(dt.UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise ValueError("write a real time, year first, such as 2005-08-27T06:00") from None
    if time.microsecond:
        raise ValueError("it must be a whole second")
    return time


def parse_density(value: Any) -> float | Literal["computed"] | dict[str, str]:
    if NamedField.parse(DENSITY_KEY, value, DENSITY_LIMITS):
        return dict(value)
    if str(value).lower() == "computed":
        return "computed"
    with suppress(ValueError):
        if DENSITY_LIMITS.low <= (density := float(str(value))) <= DENSITY_LIMITS.high:
            return density
    raise ValueError("it must be from 0.8 to 1.6 kg/m³, or `computed`, or {variable: NAME}")


def _expand(value: Any) -> Path | Url:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError("it must be a path")

    def variable(match: re.Match[str]) -> str:
        if match[0] == "$$":
            return "$"
        name = match[1] or match[2]
        if not os.environ.get(name):
            raise ValueError(f"the environment variable {name} is not set. Export it first")
        return os.environ[name]

    text = re.sub(_VARIABLE, variable, str(value)) if isinstance(value, str) else value
    if is_url(text):
        return Url(str(text).strip())
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises on an unknown user)


def config_folder(info: ValidationInfo) -> Path:
    """The folder that relative paths start from."""
    return (info.context or {}).get("folder") or Path.cwd()


def _one_path(value: Any, info: ValidationInfo) -> Path:
    if isinstance(path := _input_path(value, info), Url):
        raise ValueError("it must be on a disk, and not at a URL")
    return path


def _input_path(value: Any, info: ValidationInfo) -> Path | Url:
    path = value if isinstance(value, Url) else _expand(value)
    return path if isinstance(path, Url) else config_folder(info) / path


def is_dataset(value: Any) -> bool:
    """In a config that is a dict, an xarray Dataset may stand for an input's files."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.Dataset)


def is_on_zarr(dataset: Any) -> bool:
    """Whether a Dataset's values are still in a Zarr store, which may be on a server."""
    variables = dataset.variables.values()
    return any("compressors" in array.encoding and not array._in_memory for array in variables)


def _one_input(value: Any, info: ValidationInfo) -> Any:
    found = value if is_dataset(value) else _input_path(value, info)
    return str(found) if isinstance(found, Path) else found


def _name_input(value: Any) -> str:
    if not is_dataset(value):
        return str(value)
    from dask.tokenize import tokenize

    # Left to itself, xarray would read all of a lazy variable that is not a dask array.
    if is_on_zarr(value) and not all(field.chunks for field in value.data_vars.values()):
        variables = value.variables.items()
        value = {name: (array.dims, array._data, array.attrs) for name, array in variables}
    return f"an xarray Dataset, {tokenize(value)}"


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


_TEXT = {"type": "string"}
TEXT_OR_LIST = WithJsonSchema({"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]})
AnyCase = BeforeValidator(_lower)

Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Time = Annotated[
    dt.datetime, BeforeValidator(parse_time), WithJsonSchema({"type": ["string", "integer"]})
]
Duration = Annotated[
    dt.timedelta,
    BeforeValidator(parse_duration),
    PlainSerializer(lambda step: f"{step.total_seconds():.0f}s", when_used="json"),
    WithJsonSchema(_TEXT),
]
OnePath = Annotated[Path, BeforeValidator(_one_path), WithJsonSchema(_TEXT)]
InputPath = Annotated[
    Path | Url,
    PlainValidator(_input_path),
    PlainSerializer(str, when_used="json"),
    WithJsonSchema(_TEXT),
]
OneInput = Annotated[
    Any,
    BeforeValidator(_one_input),
    PlainSerializer(_name_input, when_used="json"),
    WithJsonSchema(_TEXT),
]
Patterns = Annotated[list[OneInput], Field(min_length=1), BeforeValidator(as_list), TEXT_OR_LIST]


def or_auto(parse: Callable[[Any], Any]) -> WrapValidator:
    """For a key that is ``auto``, or else what ``parse`` takes, in whose words a fault is put."""

    def validate(value: Any, _: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() == "auto":
            return "auto"
        if isinstance(value, str) and did_you_mean(value, ["auto"]):
            raise ValueError("to have it chosen for you, write auto")
        return parse(value)

    return WrapValidator(validate)
