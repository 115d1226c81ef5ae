import numpy as np
import pytest
from hypothesis import given, settings

from surgeforce.core.errors import InputError
from surgeforce.readers.meshes import read_mesh
from surgeforce.readers.meshes.nodal_attributes import read_land_cover
from tests.meshes.test_mesh import RENUMBERED, saved
from tests.tracks.damage import damaged

ATTRIBUTES = """\
attributes
4
3
surface_canopy_coefficient

1
1.0
mannings_n_at_sea_floor
unitless
1
0.02
surface_directional_effective_roughness_length ! upwind
m
12
12*0.01
mannings_n_at_sea_floor
1
5 0.1
surface_directional_effective_roughness_length
1
900, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1D0
surface_canopy_coefficient
2
1 0
70 0.5
"""


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    return read_mesh(saved(tmp_path_factory.mktemp("mesh"), RENUMBERED))


def test_defaults_then_the_listed_nodes_by_number(tmp_path, mesh):
    cover = read_land_cover(saved(tmp_path, ATTRIBUTES, "fort.13"), mesh)
    assert cover.canopy.tolist() == [0.5, 1, 1, 0]
    np.testing.assert_allclose(cover.roughness[2], np.arange(12) / 10, rtol=1e-6)
    np.testing.assert_allclose(cover.roughness[[0, 1, 3]], 0.01)
    assert cover.roughness.dtype == cover.canopy.dtype == np.float32


def test_absent_attributes_are_none(tmp_path, mesh):
    cover = read_land_cover(saved(tmp_path, ATTRIBUTES.replace("surface_", "other_")), mesh)
    assert cover.roughness is None
    assert cover.canopy is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n4\n", "\n5\n", "line 2: it is for 5 nodes"),
        ("\n12\n", "\n8\n", "line 14.*needs 12"),
        (", 1.1D0", "", "line 21: expected"),
        ("0.9,", "-9999,", "line 21.*-9999"),
        ("70 0.5", "71 0.5", "line 25: there is no node 71"),
        ("70 0.5\n", "", "truncated"),
        ("coefficient\n2", "typo\n2", "no list of nodes"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, mesh, old, new, message):
    with pytest.raises(InputError, match=message):
        read_land_cover(saved(tmp_path, ATTRIBUTES.replace(old, new)), mesh)


@settings(max_examples=150)
@given(damaged(ATTRIBUTES))
def test_damage_gives_sound_values_or_an_input_error(tmp_path_factory, mesh, content):
    try:
        cover = read_land_cover(saved(tmp_path_factory.getbasetemp(), content, "damaged.13"), mesh)
    except InputError as error:
        assert "damaged.13" in str(error)
        return
    for field in (cover.roughness, cover.canopy):
        assert field is None or (len(field) == 4 and (field >= 0).all())


def test_the_sample_with_land_matches_a_plain_reading(samples):
    path = samples / "mesh" / "weirs_fort.13"
    cover = read_land_cover(path, read_mesh(samples / "mesh" / "weirs_fort.14"))
    listed = path.read_text().rsplit("surface_directional_effective_roughness_length", 1)[1].split()
    table = np.array(listed[1 : 1 + 13 * int(listed[0])], float).reshape(-1, 13)
    expected = np.zeros((10273, 12), np.float32)
    expected[table[:, 0].astype(int) - 1] = table[:, 1:]
    np.testing.assert_array_equal(cover.roughness, expected)
