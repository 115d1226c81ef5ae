"""Redraws what is generated from the code: run ``python -m docs.refresh``.

That is each part of a page between ``<!-- generated: NAME -->`` and ``<!-- end -->``, and the
config's JSON Schema. A test fails while any of them is out of date.
"""

import inspect
import json
import re
import textwrap
from functools import partial
from itertools import starmap
from pathlib import Path
from urllib.parse import quote

import surgeforce as sf
from surgeforce.config.load import section_of
from surgeforce.config.schema import Config
from surgeforce.config.weather import Wind, WindFiles
from surgeforce.core.variables import VARIABLES
from surgeforce.drag import WAVE_ESTIMATES, catalogue
from surgeforce.drag.registry import BUILT_IN
from surgeforce.pipeline.summary import Summary

ROOT = Path(__file__).parents[1]


def escaped(text):
    return re.sub(r"([*|\[\]]|<(?! ))", r"\\\1", text)


def table(headings, rows):
    lines = [headings, ("---",) * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def overview():
    rows = [(f"[`{name}`](#{name})", *rest) for name, *rest in map(catalogue.row, BUILT_IN)]
    return table(catalogue.TABLE_HEADINGS, rows)


def entry(scheme):
    source = scheme.source
    if scheme.doi:
        source += f", [doi:{escaped(scheme.doi)}](https://doi.org/{quote(scheme.doi)})"
    facts = [
        *((label, escaped(text)) for label, text in catalogue.facts(scheme)),
        ("source", source),
    ]
    bullets = "\n".join(f"- **{label.capitalize()}:** {text}" for label, text in facts)
    return f"### {scheme.name}\n\n{bullets}"


def family(name):
    return "\n\n".join(entry(scheme) for scheme in BUILT_IN if scheme.family == name)


def estimates():
    rows = [
        (
            f"`{estimate.name}`",
            escaped(estimate.law),
            "yes" if estimate.needs_track else "no",
            estimate.source,
        )
        for estimate in WAVE_ESTIMATES.values()
    ]
    return table(("estimate", "relation", "needs a track", "source"), rows)


def key_rows(section, prefix=""):
    for name, field in section.model_fields.items():
        inner, default = section_of(field.annotation), field.default
        if field.is_required():
            shown = "required"
        elif inner or default in (None, {}, []):
            shown = ""
        else:
            shown = f"`{str(default).lower().removesuffix('.0')}`"
        yield f"`{prefix}{name}`", shown, field.description
        if inner and prefix and not (section is Wind and inner is WindFiles):
            yield from key_rows(inner, f"{prefix}{name}.")


def keys():
    parts = [table(("key", "default", "meaning"), key_rows(Config))]
    for name, field in Config.model_fields.items():
        if section := section_of(field.annotation):
            prefix = "outputs.N." if name == "outputs" else f"{name}."
            parts += [
                f"### {name}",
                table(("key", "default", "meaning"), key_rows(section, prefix)),
            ]
    return "\n\n".join(parts)


def variables():
    rows = [
        (f"`{name}`", attrs.get("units", ""), attrs["long_name"])
        for name, attrs in VARIABLES.items()
    ]
    return table(("variable", "units", "meaning"), rows)


def reference():
    """Each public function and class, from its signature and docstring."""
    public = {name: getattr(sf, name) for name in sf.__all__ if not name.startswith("_")}
    modules = {name: item for name, item in public.items() if inspect.ismodule(item)}
    public = {name: item for name, item in public.items() if name not in modules}
    public["Summary"] = Summary
    for prefix, module in modules.items():
        public |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return "\n\n".join(starmap(documented, public.items()))


def documented(name, item):
    parts = [f"## {name}"]
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        bare = [
            parameter.replace(annotation=parameter.empty)
            for parameter in signature.parameters.values()
        ]
        call = f"sf.{name}{inspect.Signature(bare)}"
        parts.append(f"```py\n{textwrap.fill(call, 80, subsequent_indent='    ')}\n```")
    for paragraph in inspect.getdoc(item).replace("``", "`").split("\n\n"):
        heading, _, entries = paragraph.partition("\n")
        if heading.startswith(">>>"):
            paragraph = f"```pycon\n{paragraph}\n```"
        elif heading in ("Args:", "Attributes:"):
            pairs = re.findall(r"^    (\w+): (.*(?:\n     .*)*)", entries, re.MULTILINE)
            paragraph = "\n".join(f"- `{key}`: {' '.join(text.split())}" for key, text in pairs)
        parts.append(paragraph)
    return "\n\n".join(parts)


PARTS = {
    "reference": reference,
    "overview": overview,
    "estimates": estimates,
    "keys": keys,
    "variables": variables,
    **{scheme.family: partial(family, scheme.family) for scheme in BUILT_IN},
}


def fresh_files():
    """What each generated file should hold."""
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **Config.model_json_schema(),
    }
    files = {ROOT / "configs/schema.json": json.dumps(schema, indent=2, ensure_ascii=False) + "\n"}
    for page in ROOT.glob("docs/*.md"):
        files[page] = re.sub(
            r"<!-- generated: (\w+) -->.*?<!-- end -->",
            lambda part: f"<!-- generated: {part[1]} -->\n\n{PARTS[part[1]]()}\n\n<!-- end -->",
            page.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
    return files


if __name__ == "__main__":
    for path, text in fresh_files().items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
