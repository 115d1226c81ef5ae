"""Sphinx's settings for the manual, which ``make docs`` builds into build/site.

The sources are read where they lie in the repository, so that one link works both on the site and
on a code host. The README is the home page.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.search.en import SearchEnglish
from sphinx.util import logging

from surgeforce import __version__

ROOT = Path(__file__).parents[1]

# The pages under each heading of the sidebar. A page that is not here fails the build.
NAVIGATION = {
    "Guides": [
        "docs/guides/adcirc-run.md",
        "docs/guides/hindcast.md",
        "docs/guides/ensemble.md",
        "docs/guides/decades.md",
        "docs/guides/own-law.md",
        "docs/which-law.md",
    ],
    "Inputs": [
        "docs/inputs.md",
        "docs/tracks.md",
        "docs/storms.md",
        "docs/meshes.md",
        "docs/archives.md",
    ],
    "Models": [
        "docs/own-run.md",
        "docs/adcirc.md",
        "docs/swan.md",
        "docs/roms.md",
        "docs/schism.md",
        "docs/sfincs.md",
        "docs/dflowfm.md",
        "docs/geoclaw.md",
        "docs/loss.md",
    ],
    "Results": [
        "docs/reports.md",
        "docs/runs.md",
        "docs/compare.md",
        "docs/observations.md",
        "docs/score.md",
        "docs/fit.md",
    ],
    "Many runs": ["docs/cases.md", "docs/studies.md", "docs/hpc.md"],
    "Python": ["docs/python.md", "notebooks/README.md", "docs/reference.md"],
    "Reference": [
        "docs/config.md",
        "configs/README.md",
        "docs/schemes.md",
        "docs/validation.md",
        "docs/performance.md",
    ],
    "Project": ["CHANGELOG.md", "CONTRIBUTING.md", "docs/architecture.md"],
}

project = "surgeforce"
release = __version__
extensions = ["myst_nb", "sphinx_copybutton"]
root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "configs/*.md", "notebooks/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "**demo", "**/.ipynb_checkpoints"]
highlight_language = "none"
smartquotes = False  # They would turn --flag into a dash.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
myst_dmath_double_inline = True
myst_dmath_allow_space = False  # As on a code host, where "$5 and $6" is not a formula.

nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_merge_streams = True

html_theme = "furo"
html_title = f"surgeforce {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_use_index = False
copybutton_exclude = ".gp, .go"


class SearchWithSettings(SearchEnglish):
    """Takes a setting such as NWS=13 as one word. Sphinx would drop its number."""

    js_splitter_code = r"""
    function splitQuery(query) {
        return query.replace(/\s*=\s*/g, "=").match(/[\p{L}\p{N}_]+(=-?\d+)?/gu) ?? [];
    }"""

    def split(self, text):
        return super().split(text) + re.findall(r"\w+=-?\d+", re.sub(r" *= *", "=", text))


def toctree(patterns, *options):
    pages = [page.relative_to(ROOT) for pattern in patterns for page in sorted(ROOT.glob(pattern))]
    entries = [f"/{page.with_suffix('').as_posix()}" for page in pages]
    return "\n".join(["\n\n```{toctree}", ":hidden:", *options, "", *entries, "```\n"])


def adapt_page(app, name, source):
    """Say in Sphinx's terms what a page says in a code host's."""
    if app.env.doc2path(name).suffix != ".md":
        return
    folder = (ROOT / name).parent

    def folder_link(link):
        has_page = (folder / link[1] / "README.md").is_file()
        return f"]({link[1].rstrip('/')}/README.md)" if has_page else link[0]

    text = re.sub(r"\]\(([\w./-]+)\)", folder_link, source[0])
    text = re.sub(
        r'^( *)```(\w+) title="(.+)"$', r"\1```{code-block} \2\n\1:caption: \3\n", text, flags=re.M
    )
    if name == root_doc:
        for heading, patterns in NAVIGATION.items():
            text += toctree(patterns, f":caption: {heading}")
    elif name == "notebooks/README":
        text += toctree(["notebooks/*.ipynb"])
    source[0] = text


def mathml(node, display):
    markup = convert(node.astext(), display=display)
    # The converter passes on what it does not know as text.
    if unknown := re.search(r"\\[a-zA-Z]+|<mi>&(amp;)?</mi>", markup):
        message = f"A formula has {unknown[0]}, which cannot be typeset here: {node.astext()}"
        logging.getLogger(__name__).warning(message, location=node)
    return markup


def write_inline_formula(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def write_block_formula(writer, node):
    writer.body.append(f'<div class="formula">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def copy_home_page(app, error):
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    # Browsers typeset MathML themselves, so formulas need no script and no network.
    app.add_html_math_renderer("mathml", (write_inline_formula, None), (write_block_formula, None))
    app.add_search_language(SearchWithSettings)
    app.connect("source-read", adapt_page)
    app.connect("build-finished", copy_home_page)
