import netCDF4
import numpy as np
import pyproj
import pytest

from surgeforce.core.errors import InputError
from surgeforce.core.projection import along_axes, projection_of
from surgeforce.readers.meshes import is_mesh, is_unstructured_mesh, mesh_files, read_mesh
from tests.meshes.made import turned_points, write_gr3, write_roms_grid

MIXED = """\
a quadrilateral and a triangle
2 5
1 0 0 5
2 1 0 5
3 1 1 5
4 0 1 5
5 2 0 5
1 4 1 2 3 4 ! the square
2 3 2 5 3 ! the rest
"""
MAPS = {
    "gulf": ("EPSG:32616", (-90, 29)),
    "south": ("EPSG:32755", (150, -35)),
    "dateline": ("EPSG:32760", (180, -17)),
    "arctic": ("EPSG:3413", (-150, 71)),
}


def convergence(crs, lon, lat):
    """pyproj's own angle from true north to the grid's, which is clockwise."""
    return np.radians(pyproj.Proj(crs).get_factors(lon, lat).meridian_convergence)


@pytest.mark.parametrize("name", ["hgrid.gr3", "hgrid.ll", "bay.GR3"])
def test_quadrilaterals_are_cut_in_two(tmp_path, name):
    (tmp_path / name).write_text(MIXED)
    mesh = read_mesh(tmp_path / name)
    assert is_mesh(tmp_path / name)
    assert (mesh.model, mesh.angle) == ("schism", None)
    assert mesh.triangles.tolist() == [[0, 1, 2], [1, 4, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 4 ! the", "3 ! the", "line 8: expected an element with four nodes"),
        ("3 4 ! the", "3 9 ! the", "line 8: there is no node 9"),
        ("2 3 2 5", "2 5 2 5", "line 9.*3 or 4"),
        ("5 2 0", "5 2000 0", "line 7.*hgrid.ll beside it, or give the output its crs"),
    ],
)
def test_a_faulty_hgrid_is_refused(tmp_path, old, new, message):
    (tmp_path / "hgrid.gr3").write_text(MIXED.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / "hgrid.gr3")


@pytest.mark.parametrize("spacing", [8, 20_000])
@pytest.mark.parametrize("given", ["hgrid.gr3", "hgrid.ll", "crs"])
@pytest.mark.parametrize("where", MAPS)
def test_a_projected_mesh_has_places_and_angles(tmp_path, where, given, spacing):
    crs, centre = MAPS[where]
    x, y, lon, lat = turned_points(crs, centre, (9, 12), spacing, 30)
    gr3 = write_gr3(tmp_path / "hgrid.gr3", x, y, 12.5)
    if given == "crs":
        mesh = read_mesh(gr3, crs)
        assert np.ptp(mesh.lon) < 20
    else:
        write_gr3(tmp_path / "hgrid.ll", lon, lat, 0, decimals=6)
        mesh = read_mesh(tmp_path / given)
        assert {path.name for path in mesh_files(mesh.path)} == {"hgrid.gr3", "hgrid.ll"}
    np.testing.assert_allclose(
        [mesh.lon % 360, mesh.lat], [lon.ravel() % 360, lat.ravel()], 0, 1e-6
    )
    assert (mesh.depth == 12.5).all()
    error = np.angle(np.exp(1j * (mesh.angle + convergence(crs, lon, lat).ravel())), deg=True)
    assert abs(error).max() < (0.001 if given == "crs" else 0.2)


def test_a_crs_turns_a_mesh_of_any_name(tmp_path):
    x, y, lon, lat = turned_points(*MAPS["gulf"], (2, 2), 3000, 30)
    mesh = read_mesh(write_gr3(tmp_path / "bay.grd", x, y), "EPSG:32616")
    np.testing.assert_allclose(mesh.angle, -convergence("EPSG:32616", lon, lat).ravel(), atol=1e-5)


def test_an_hgrid_ll_of_another_mesh_is_refused(tmp_path):
    x, y, lon, lat = turned_points(*MAPS["gulf"], (9, 12), 3000, 30)
    gr3 = write_gr3(tmp_path / "hgrid.gr3", x, y)
    shuffled = np.random.default_rng(0).permutation(x.size).reshape(x.shape)
    for places, crs, message in [
        ((lon[1:], lat[1:]), None, "96 nodes.*108"),
        ((lon.flat[shuffled], lat.flat[shuffled]), None, "same order"),
        ((lon[::-1], lat[::-1]), None, "same order"),
        ((x, y), None, "hgrid.ll, line 3.*not a longitude"),
        ((lon, lat), "EPSG:32615", "under crs EPSG:32615 has it at"),
    ]:
        write_gr3(tmp_path / "hgrid.ll", *places)
        with pytest.raises(InputError, match=message):
            read_mesh(gr3, crs)


@pytest.mark.parametrize("where", MAPS)
def test_a_turned_vector_points_where_pyproj_takes_a_step_along_it(where):
    crs, (lon, lat) = MAPS[where]
    ahead = pyproj.Geod(ellps="WGS84").fwd(lon, lat, 60, 10)[:2]
    step = np.subtract(pyproj.Proj(crs)(*ahead), pyproj.Proj(crs)(lon, lat))
    angle = projection_of(crs).angle(np.array([lon], float), np.array([lat], float))
    turned = along_axes(np.sqrt(0.75), 0.5, np.cos(angle), np.sin(angle))
    np.testing.assert_allclose(np.ravel(turned), step / np.hypot(*step), atol=1e-5)


def test_a_crs_must_be_a_map():
    assert projection_of("EPSG:4326") is None
    for crs, message in [("UTM 16", "EPSG code"), ("EPSG:4978", "must be a map projection")]:
        with pytest.raises(InputError, match=message):
            projection_of(crs)
    with pytest.raises(InputError, match="mirror image"):
        projection_of("EPSG:5513").angle(np.array([15.0]), np.array([50.0]))


def test_a_roms_grid_is_a_mesh_of_its_rho_points(tmp_path):
    _, _, lon, lat = turned_points(*MAPS["south"], (3, 4), 1000, 30)
    path = write_roms_grid(tmp_path / "grid.nc", lon, lat)
    mesh = read_mesh(path)
    assert is_mesh(path) and not is_unstructured_mesh(path)
    assert (mesh.model, mesh.grid_shape, len(mesh.triangles)) == ("roms", (3, 4), 12)
    np.testing.assert_array_equal([mesh.lon, mesh.lat], [lon.ravel(), lat.ravel()])
    assert mesh.triangles[:2].tolist() == [[0, 1, 5], [0, 5, 4]]

    with netCDF4.Dataset(path, "a") as grid:
        grid.createDimension("ocean_time", 1)
        grid.createVariable("zeta", float, ("ocean_time", "eta_rho", "xi_rho"))
        grid["h"][1, 2] = np.nan
    assert not is_mesh(path)
    with pytest.raises(InputError, match="eta_rho 1 and xi_rho 2"):
        read_mesh(path)


def test_the_sample_roms_grid_is_the_only_netcdf_mesh(samples):
    (path,) = filter(is_mesh, samples.glob("*/*.nc"))
    assert read_mesh(path).grid_shape == (65, 87)
    with pytest.raises(InputError, match="has no lon_rho"):
        read_mesh(next(samples.glob("wind/*era5*.nc")))
