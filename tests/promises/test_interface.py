"""Whatever a release offered is still there. Each release's folder lists it."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

import surgeforce as sf
from surgeforce.cli.arguments import parse_arguments
from surgeforce.config.load import section_of
from surgeforce.config.schema import Config
from surgeforce.drag import SCHEMES
from surgeforce.formats import FORMATS


@pytest.fixture(params=sorted(Path(__file__).parent.glob("release_*")), ids=lambda path: path.name)
def promised(request):
    return json.loads((request.param / "interface.json").read_text(encoding="utf-8"))


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        yield prefix + name
        if inner := section_of(field.annotation):
            yield from keys_of(inner, f"{prefix}{name}.")


def test_names_keys_formats_and_schemes(promised):
    assert all(hasattr(sf, name) for name in promised["names"])
    assert set(promised["keys"]) <= set(keys_of(Config))
    assert set(promised["formats"]) <= set(FORMATS)
    for name, options in promised["schemes"].items():
        assert set(options) <= set(SCHEMES[name].options), name


def test_arguments_keep_their_names_places_and_defaults(promised):
    for name, old in promised["signatures"].items():
        parameters = inspect.signature(reduce(getattr, name.split("."), sf)).parameters.values()
        new = [
            [
                each.name,
                each.kind.name,
                "required" if each.default is each.empty else repr(each.default),
            ]
            for each in parameters
        ]
        for place, (argument, kind, default) in enumerate(old):
            found = next(each for each in new if each[0] == argument)
            assert found[1] == kind and default in ("required", found[2]), (name, argument)
            assert kind != "POSITIONAL_OR_KEYWORD" or found is new[place], (name, argument)
        assert all(each in old for each in new if each[2] == "required"), name


def test_flags(promised, capsys):
    for command, flags in promised["flags"].items():
        with pytest.raises(SystemExit):
            parse_arguments([command, "--help"])
        assert set(flags) <= set(capsys.readouterr().out.replace(",", " ").split()), command
