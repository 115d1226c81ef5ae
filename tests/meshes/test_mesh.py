import gzip

import numpy as np
import pytest
from hypothesis import given, settings

from surgeforce.core.errors import InputError
from surgeforce.readers.meshes import (
    LOOKS_LIKE_ELEVATIONS,
    is_mesh,
    is_unstructured_mesh,
    read_mesh,
)
from tests.tracks.damage import damaged

MESH = """\
a square
2 4
1 -72.5 40.25 4.5
2 -72.25 40.25 10.0
3 -72.25 40.5 1200.0
4 -72.5 40.5 -1.5
1 3 1 2 3
2 3 1 3 4
0 = open boundaries
"""
RENUMBERED = (
    "labels\n2 4\n70 -72.5 40.25 4.5\n5 -72.25 40.25 10\n900 -72.25 40.5 1200\n"
    "1 -72.5 40.5 -1.5\n8 3 70 5 900\n3 3 70 900 1\n"
)
BODY = MESH.split("\n", 1)[1]
SAME = {
    "plain": MESH.encode(),
    "crlf": MESH.replace("\n", "\r\n").encode(),
    "gzip": gzip.compress(MESH.encode()),
    "utf-16": MESH.encode("utf-16"),
    "comments": MESH.replace("\n", " ! 3, 4 and more\n").encode(),
    "glued comments": MESH.replace("\n", "!note\n").encode(),
    "exponents": MESH.replace("1200.0", "1.2D+03").replace("10.0", "1.0d1").encode(),
    "commas": MESH.replace(" ", ",").encode(),
    "commas and spaces": MESH.replace(" ", ", ").encode(),
    "tabs and blank lines": MESH.replace(" ", "\t").replace("\n", "\n \n").encode(),
    "no title": ("\n" + BODY).encode(),
    "latin title": ("Baía\n" + BODY).encode("cp1252"),
    "japanese title": ("東京湾\n" + BODY).encode("cp932"),
    "padded title": ("grid\0\0\0\0\n" + BODY).encode(),
    "labels": RENUMBERED.encode(),
}


def saved(folder, content, name="fort.14"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", SAME)
def test_the_same_mesh_however_it_is_saved(tmp_path, way):
    path = saved(tmp_path, SAME[way])
    mesh = read_mesh(path)
    assert is_mesh(path)
    assert mesh.lon.tolist() == [-72.5, -72.25, -72.25, -72.5]
    assert mesh.lat.tolist() == [40.25, 40.25, 40.5, 40.5]
    assert mesh.depth.tolist() == [4.5, 10, 1200, -1.5]
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert mesh.node_numbers.tolist() == ([70, 5, 900, 1] if way == "labels" else [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MESH.replace("-72.5 40.25", "712000 4458000"), "line 3.*in metres"),
        (MESH.replace("40.5 1200.0", "40.5"), "line 5: expected a node"),
        (MESH.replace("1200.0", "******"), "line 5: expected a node"),
        (MESH.replace("1200.0", "NaN"), "line 5.*finite"),
        (MESH.replace(".", ","), "line 3.*decimal points"),
        (MESH.replace("2 4\n", "2 5\n"), "line 7.*count|two nodes"),
        (MESH.replace("2 4\n", "2 3\n"), "line 6: expected an element"),
        (MESH.replace("2 4\n", "2 4000000000\n"), "line 2.*50,000,000"),
        (MESH.replace("1 3 4\n", "1 3 9\n"), "line 8: there is no node 9"),
        (MESH.replace("2 3 1 3 4", "2 4 1 2 3 4"), "line 8.*only triangles"),
        (RENUMBERED.replace("900 1\n", "900 2\n"), "line 8: there is no node 2"),
        (RENUMBERED.replace("\n5 ", "\n70 "), "two nodes have the number 70"),
        (MESH[: MESH.index("3 -72")], "ends at line 4.*truncated"),
        (MESH[: MESH.index("2 3 1")], "ends at line 7.*truncated"),
        (BODY, "line 2: expected the numbers of elements and nodes"),
        ("", "empty"),
    ],
)
def test_a_faulty_mesh_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_mesh(saved(tmp_path, text))


def test_rows_and_line_numbers_carry_across_batches(tmp_path):
    lon = np.random.default_rng(0).uniform(-98, -60, 45_000)
    rows = [f"{n} {x} 30 5\n" for n, x in enumerate(lon.tolist(), 1)]
    text = f"long\n1 {lon.size}\n\n{''.join(rows)}1 3 1 20001 45000\n"
    mesh = read_mesh(saved(tmp_path, text))
    np.testing.assert_array_equal(mesh.lon, lon)
    assert mesh.triangles.tolist() == [[0, 20_000, 44_999]]
    with pytest.raises(InputError, match="line 20104:"):
        read_mesh(saved(tmp_path, text.replace("\n20101 ", "\n20101 x")))


@settings(max_examples=200)
@given(damaged(MESH) | damaged(RENUMBERED))
def test_damage_gives_a_sound_mesh_or_an_input_error(tmp_path_factory, content):
    path = saved(tmp_path_factory.getbasetemp(), content, "damaged.14")
    is_mesh(path)
    try:
        mesh = read_mesh(path)
    except InputError as error:
        assert "damaged.14" in str(error)
        return
    assert np.isfinite([mesh.lon, mesh.lat, mesh.depth]).all()
    assert ((mesh.triangles >= 0) & (mesh.triangles < mesh.size)).all()


def test_sample_meshes_match_a_plain_reading(samples):
    paths = sorted(samples.glob("mesh/*fort.14"))
    assert paths
    for path in paths:
        rows = [line.split() for line in path.read_text().splitlines()]
        elements, nodes = map(int, rows[1][:2])
        mesh = read_mesh(path)
        table = np.array(rows[2 : 2 + nodes], float)
        np.testing.assert_array_equal(np.c_[mesh.lon, mesh.lat, mesh.depth], table[:, 1:])
        corners = np.array(rows[2 + nodes : 2 + nodes + elements], int)[:, 2:]
        np.testing.assert_array_equal(mesh.node_numbers[mesh.triangles], corners)
        assert (mesh.model, mesh.notices) == ("adcirc", ())
    assert sorted(filter(is_unstructured_mesh, samples.glob("*/*"))) == paths


@pytest.mark.parametrize(
    ("depths", "doubted"),
    [
        ((-8, -30, -80, -80), True),
        ((40, 5, -200, -4000), True),  # elevations, with a floodplain
        ((-40, -5, -2, 4000), False),
        ((-90, -60, 8, 12), False),  # hills on the shore of a shallow bay
        ((0, 0, 0, 0), False),
    ],
)
def test_elevations_in_place_of_depths_draw_a_notice(tmp_path, depths, doubted):
    rows = [(30, depths[0]), (29.9, depths[1]), (29.8, depths[2]), (28, depths[3])]
    nodes = [f"{x} {y} {depth}" for y, depth in rows for x in (-90, -89)]
    corners = [(n, n + 1, n + 2) for n in range(1, 7)]
    lines = [
        "a strip, whose last cell is the largest\n6 8",
        *(f"{n} {node}" for n, node in enumerate(nodes, 1)),
        *(f"{a} 3 {a} {b} {c}" for a, b, c in corners),
    ]
    mesh = read_mesh(saved(tmp_path, "\n".join(lines)))
    assert [notice.kind for notice in mesh.notices] == [LOOKS_LIKE_ELEVATIONS] * doubted
    assert all("positive down" in str(notice) for notice in mesh.notices)
