import numpy as np
import pytest
from pyproj import Geod

from surgeforce.analysis.report.raster import Raster, area_weights, outline, whole_view
from surgeforce.core.layouts import Grid, wrap_longitude
from tests.report.helpers import lattice_mesh

LON, LAT = np.linspace(170, 190, 11), np.linspace(-20, -10, 6)
X, Y = np.meshgrid(LON, LAT)
ACROSS_THE_DATELINE = {
    "rectilinear": Grid(LON, LAT),
    "curvilinear": Grid(wrap_longitude(X), Y),
    "mesh": lattice_mesh(wrap_longitude(LON), LAT),
}


@pytest.mark.parametrize("layout", ACROSS_THE_DATELINE.values(), ids=ACROSS_THE_DATELINE)
def test_a_plane_is_drawn_as_that_plane(layout):
    view = whole_view([layout])
    assert view.extent.east - view.extent.west < 22
    image = Raster(view, layout)((X + 2 * Y).ravel())
    lon, lat = view.grid.coordinates()
    lon = lon % 360
    inside = (abs(lon - 180) < 10) & (abs(lat + 15) < 5)
    np.testing.assert_allclose(image[inside], (lon + 2 * lat)[inside], atol=0.05)
    assert np.isnan(image[(abs(lon - 180) > 10.05) | (abs(lat + 15) > 5.05)]).all()


@pytest.mark.parametrize("middle", [0, 100, 180])
def test_a_global_mesh_has_no_seam(middle):
    mesh = lattice_mesh(np.arange(-175.0, 180, 10), np.arange(-60.0, 61, 10), closed=True)
    view = whole_view([mesh], middle)
    image = Raster(view, mesh)(np.cos(np.radians(mesh.lon)))
    lon, lat = view.grid.coordinates()
    within = abs(lat) < 60
    np.testing.assert_allclose(image[within], np.cos(np.radians(lon))[within], atol=0.01)


def test_a_peak_smaller_than_a_pixel_is_kept():
    mesh = lattice_mesh(np.linspace(0, 10, 3000), np.linspace(0, 0.1, 30))
    values = np.zeros(mesh.size)
    values[40_123] = 7
    assert np.nanmax(Raster(whole_view([mesh]), mesh)(values)) == 7


def test_the_outline_is_the_perimeter():
    lon, lat = (each.reshape(-1, 3)[:, :2] for each in outline(lattice_mesh(LON, LAT)))
    assert np.hypot(np.diff(lon), np.diff(lat)).sum() == pytest.approx(2 * (20 + 10))
    assert (np.isin(lon, [170, 190]) | np.isin(lat, [-20, -10])).all()


@pytest.mark.parametrize("layout", ACROSS_THE_DATELINE.values(), ids=ACROSS_THE_DATELINE)
def test_areas_agree_with_pyproj(layout):
    cell, _ = Geod(ellps="WGS84").polygon_area_perimeter([179, 181, 181, 179], [-17, -17, -15, -15])
    assert area_weights(layout).reshape(X.shape)[2, 5] == pytest.approx(cell, rel=2e-3)
