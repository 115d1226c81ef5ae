import numpy as np
import pytest
from pyproj import Proj
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import map_coordinates

from surgeforce import _jit
from surgeforce.core.earth import Locator, Position
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.meshes import read_mesh
from surgeforce.resample.bilinear import Stencil, Target
from surgeforce.resample.depth import sample_depth
from surgeforce.resample.layer import Layer, RecordCache, Window
from surgeforce.resample.regular import grid_like
from surgeforce.resample.sampler import make_samplers
from surgeforce.storm import Points
from tests.synthetic import START, write_mesh


class OneField(Source):
    """Remembers how many values were read from it."""

    label, paths, times, names = "field", (), np.array([START]), frozenset({"depth"})

    def __init__(self, grid, values):
        self._grid, self._values, self.reads = grid, values, []

    def grid(self, step=0):
        return self._grid

    def read(self, step, names, rows=slice(None), columns=slice(None)):
        self.reads.append(self._values[rows, columns].size)
        return {"depth": self._values[rows, columns].astype(np.float32)}


def sample(source, lon, lat):
    (sampler,) = make_samplers(Layer(source, ["depth"]), [Target(Points(lon, lat))])
    return sampler.at(START, RecordCache())["depth"]


def lambert(lon_0):
    projection = Proj(proj="lcc", lat_1=30, lat_2=60, lat_0=45, lon_0=lon_0)
    x, y = np.meshgrid(np.arange(-60, 61) * 20e3, np.arange(-40, 41) * 20e3)
    return projection, Grid(*projection(x, y, inverse=True))


def test_uneven_axes_agree_with_scipy():
    rng = np.random.default_rng(0)
    lon, lat = 260 + rng.uniform(0.1, 1, 30).cumsum(), rng.uniform(0.1, 1, 20).cumsum()
    values = rng.normal(size=(20, 30))
    x, y = rng.uniform(lon[0], lon[-1], 500), rng.uniform(lat[0], lat[-1], 500)
    expected = RegularGridInterpolator((lat, lon), values)((y, x))
    np.testing.assert_allclose(
        sample(OneField(Grid(lon, lat), values), x - 360, y), expected, atol=5e-4
    )


@pytest.mark.parametrize(("first", "seam"), [(0, 0), (-180, 180), (0.5, 360)])
def test_a_global_grid_has_no_gap_at_its_seam_and_reads_only_around_it(first, seam):
    grid = Grid(first + np.arange(360.0), np.arange(-90.0, 91))
    source = OneField(grid, np.sin(np.radians(grid.coordinates()[0])))
    lon = seam + np.linspace(-3, 3, 61)
    np.testing.assert_allclose(sample(source, lon, 0 * lon), np.sin(np.radians(lon)), atol=1e-5)
    assert sum(source.reads) <= 2 * 9


def test_a_global_target_takes_the_seam_and_the_poles():
    grid = Grid(np.arange(0.0, 360, 2), np.arange(-89.0, 90, 2))
    lon, lat = np.linspace(-180, 180, 721), np.linspace(-90, 90, 721)
    values = sample(OneField(grid, np.cos(np.radians(grid.coordinates()[0]))), lon, lat)
    np.testing.assert_allclose(values, np.cos(np.radians(lon)), atol=2e-4)


@pytest.mark.parametrize("lon_0", [-95, 180, 0])
def test_curvilinear_positions_agree_with_the_projection(lon_0):
    projection, grid = lambert(lon_0)
    column, row = np.random.default_rng(1).uniform([-30, -30], [150, 110], (4000, 2)).T
    lon, lat = projection((column - 60) * 20e3, (row - 40) * 20e3, inverse=True)
    locator = Locator(grid)
    position = locator.locate(lon, lat)
    inside = (column > 0) & (column < 120) & (row > 0) & (row < 80)
    np.testing.assert_array_equal(locator.overshoot(position) == 0, inside)
    np.testing.assert_allclose(position.row[inside], row[inside], atol=2e-3)
    np.testing.assert_allclose(position.column[inside], column[inside], atol=2e-3)
    assert not locator.covers(lon + 180, -lat).any()


def test_a_point_on_a_node_takes_nothing_from_a_gap_beside_it():
    source = OneField(Grid(np.arange(3) * 0.1, np.arange(2.0)), np.array([[1, 2, np.nan]] * 2))
    np.testing.assert_array_equal(sample(source, [0.1, 0.15], [0, 0]), [2, np.nan])


def test_a_point_off_the_grid_is_an_error():
    with pytest.raises(InputError, match=r"1 of 2 target points .* 0.50°N 2.00°E"):
        sample(
            OneField(Grid(np.arange(2.0), np.arange(2.0)), np.ones((2, 2))), [0.5, 2], [0.5, 0.5]
        )


def test_a_large_bathymetry_is_read_a_patch_at_a_time():
    grid = Grid(np.arange(86400) / 240 - 180, np.arange(43200) / 240 - 90)
    source = OneField(grid, np.broadcast_to(grid.lat[:, None], grid.shape))
    lon, lat = np.random.default_rng(2).uniform([-179, -80], [179, 80], (40, 2)).T
    np.testing.assert_allclose(sample_depth(source, Points(lon, lat)), lat, atol=1e-4)
    assert max(source.reads) < 2050**2


def test_depth_from_a_mesh_is_linear_in_its_triangles_and_the_nearest_outside(tmp_path):
    mesh = read_mesh(write_mesh(tmp_path / "fort.14", depth=lambda lon, lat: lon + 3 * lat + 20))
    lon, lat = np.random.default_rng(3).uniform([-86, 24], [-84, 26], (300, 2)).T
    np.testing.assert_allclose(sample_depth(mesh, Points(lon, lat)), lon + 3 * lat + 20, atol=1e-4)
    assert sample_depth(mesh, Points([-90], [20])) == pytest.approx(6)


@pytest.mark.parametrize("lon_0", [-95, 180])
def test_a_regular_grid_is_chosen_inside_a_curvilinear_one(lon_0):
    projection, wind = lambert(lon_0)
    grid = grid_like([wind])
    x, y = projection(*grid.coordinates())
    assert np.abs(x).max() <= 1200e3 + 50 and np.abs(y).max() <= 800e3 + 50
    assert 0.5 < grid.spacing / wind.spacing < 1.11
    assert np.ptp(grid.lon) > 24 and np.ptp(grid.lat) > 12


@pytest.mark.parametrize("fewest_points", [16, np.inf], ids=["compiled", "numpy"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (4, 1), (2, 2), (3, 5), (6, 4)])
def test_every_edge_and_corner_of_a_window_agrees_with_scipy(monkeypatch, shape, fewest_points):
    monkeypatch.setattr(_jit, "FEWEST_POINTS", fewest_points)
    field = np.random.default_rng(0).uniform(-30, 30, shape).astype("f4")
    places = np.reshape(np.meshgrid(*(np.arange(-1.5, size + 1, 0.25) for size in shape)), (2, -1))
    stencil = Stencil(Window(0, shape[0], 0, shape[1], None), Position(*places))
    expected = map_coordinates(field.astype(float), places, order=1, mode="nearest")
    for _ in range(2):
        np.testing.assert_allclose(stencil(field), expected, rtol=0, atol=1e-5)
