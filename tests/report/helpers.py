import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np

from surgeforce.core.layouts import Mesh


def quiet(done, total):
    pass


def saved(config, folder):
    """JSON is YAML too."""
    path = folder / "run.yaml"
    path.write_text(json.dumps(config))
    return str(path)


def lattice_mesh(lon, lat, closed=False):
    """Two triangles a cell. A closed mesh joins its last column to its first."""
    x, y = (each.ravel() for each in np.meshgrid(lon, lat))
    nodes = np.arange(x.size).reshape(len(lat), len(lon))
    if closed:
        nodes = np.hstack([nodes, nodes[:, :1]])
    sw, se, nw, ne = (
        each.ravel() for each in (nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, :-1], nodes[1:, 1:])
    )
    triangles = np.vstack([np.column_stack([sw, se, ne]), np.column_stack([sw, ne, nw])])
    return Mesh(Path("fort.14"), np.arange(x.size) + 1, x, y, np.full(x.size, 10.0), triangles)


class Html(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data
