import numpy as np
import pytest
import xarray as xr
from cartopy import crs
from cartopy.mpl.gridliner import Gridliner
from matplotlib.figure import Figure

from lwcube import UsageError, grids
from lwcube._figures.cells import Cells
from lwcube._figures.frame import choose_frame, points_in
from lwcube._figures.maps import draw_map

GRID = grids.GRIDS["5km"]


@pytest.fixture(autouse=True)
def _coarse(monkeypatch):
    monkeypatch.setattr("lwcube._figures.maps._PIXELS", 150)


def sinusoidal(rows, columns, keep=lambda lon, lat: np.isfinite(lon)):
    """A field whose values are the latitudes of its cells."""
    y, x = GRID.y(np.arange(*rows)), GRID.x(np.arange(*columns))
    lon, lat = grids.unproject(x, y[:, None])
    values = np.where(keep(lon, lat), lat, np.nan)
    size = {"resolution": GRID.cell_size}
    axes = {"y": ("y", y, size), "x": ("x", x, size)}
    return xr.DataArray(values, axes, name="lwup", attrs={"units": "W m-2"})


def one_degree():
    lat, lon = np.arange(89.5, -90, -1), np.arange(-179.5, 180)
    axes = {"lat": ("lat", lat, {"resolution": 1}), "lon": ("lon", lon, {"resolution": 1})}
    return xr.DataArray(1000 * lat[:, None] + lon, axes, name="rn")


def labels(ax):
    ax.figure.draw_without_rendering()
    graticules = ax.findobj(Gridliner)
    texts = [*ax.texts, *(text for lines in graticules for text in lines.label_artists)]
    return {text.get_text() for text in texts if text.get_visible()}


def lines(ax, label):
    """Longitudes and latitudes of the vertices of the coasts or the borders."""
    (line,) = (line for line in ax.lines if line.get_label() == label)
    places = crs.PlateCarree().transform_points(ax.projection, *line.get_data())
    return places[:, :2].T


def passes(line, lon, lat):
    return np.nanmin(np.hypot(line[0] - lon, line[1] - lat)) < 0.06


def shown(ax):
    return ax.images[-1].get_array()


def test_each_place_shows_the_cell_that_holds_it():
    lon, lat = np.array([10.01, 359.9, -179.9, np.nan]), np.array([45.99, -0.1, 89.9, np.nan])
    expected = [45500 + 10.5, -500 - 0.5, 89500 - 179.5, np.nan]
    np.testing.assert_array_equal(Cells(one_degree()).sample(lon, lat), expected)

    field = sinusoidal((1070, 1090), (4480, 4500)) * 0
    row, column = GRID.cell(10, 45.01)
    field[row - 1070, column - 4480] = 1
    found = Cells(field).sample(np.array([10, 10.06, 10, 50]), np.array([45.01, 45.01, 45.06, 45]))
    np.testing.assert_array_equal(found, [1, 0, 0, np.nan])


@pytest.mark.parametrize(
    ("bbox", "projection"),
    [
        ((5, 42, 16, 47), "laea"),
        ((170, -10, -170, 10), "laea"),
        ((-54, 72, -30, 77), "stere"),
        ((-180, -90, 180, -60), "stere"),
        ((-180, -30, 180, 30), "eqearth"),
        ((-180, -90, 180, 90), "eqearth"),
    ],
)
def test_the_projection_suits_the_area(bbox, projection):
    assert choose_frame(*points_in(bbox)).projection.proj4_params["proj"] == projection


def test_data_across_the_date_line_fill_one_small_map():
    ax = draw_map(sinusoidal((2040, 2160), (0, 8640), lambda lon, _: np.abs(lon) > 175))
    assert np.ptp(ax.get_xlim()) < 1.3e6
    assert shown(ax).count() > 0.8 * shown(ax).size
    assert {"178°E", "180°", "178°W", "2°N"} <= labels(ax)


def test_a_polar_cap_is_drawn_whole_about_the_pole():
    ax = draw_map(sinusoidal((0, 240), (3500, 5140)), simulated=True)
    assert shown(ax)[70:80, 70:80].min() > 88.5
    assert shown(ax).count() / shown(ax).size == pytest.approx(np.pi / 4, abs=0.03)
    assert {"0°", "90°W", "85°N", "Simulated input"} <= labels(ax)


def test_north_is_up_and_the_colour_bar_has_units():
    ax = draw_map(sinusoidal((1040, 1120), (4440, 4540)).expand_dims("time"), bbox=(9, 44, 11, 46))
    assert shown(ax)[0, 50] == pytest.approx(46, abs=0.05)
    assert shown(ax)[-1, 50] == pytest.approx(44, abs=0.05)
    assert ax.images[-1].colorbar.ax.get_ylabel() == "lwup (W m⁻²)"


def test_the_coast_is_drawn_where_land_meets_sea():
    ax = draw_map(one_degree(), bbox=(9, 44, 11, 46), land=lambda _, lat: lat > 45.5)
    (coast,) = ax.collections
    places = crs.PlateCarree().transform_points(ax.projection, *coast.get_paths()[0].vertices.T)
    np.testing.assert_allclose(places[:, 1], 45.5, atol=0.02)


def test_real_coasts_and_borders_need_no_download(monkeypatch):
    monkeypatch.delattr("cartopy.io.Downloader.path")
    ax = draw_map(one_degree(), bbox=(5, 42, 16, 47))
    ax.figure.draw_without_rendering()
    genoa, mont_blanc = (8.92, 44.40), (6.86, 45.83)
    assert passes(lines(ax, "_coasts"), *genoa)
    assert passes(lines(ax, "_borders"), *mont_blanc)
    assert not passes(lines(ax, "_coasts"), *mont_blanc)


def test_an_invented_landscape_gets_no_real_coast():
    assert not draw_map(one_degree(), bbox=(5, 42, 16, 47), simulated=True).lines


def test_no_coast_runs_to_the_south_pole_or_along_the_date_line():
    _, lat = lines(draw_map(one_degree(), bbox=(-180, -90, 180, -60)), "_coasts")
    assert -86 < np.nanmin(lat) < -77
    lon, lat = lines(draw_map(one_degree(), bbox=(170, 62, -170, 72)), "_coasts")
    on_line = np.abs(lon) > 179.999
    assert on_line.any()
    assert not (on_line[1:] & on_line[:-1]).any()


def test_a_users_own_axes_are_drawn_on():
    figure = Figure()
    plain, own = figure.add_subplot(121), figure.add_subplot(122, projection=crs.Mercator())
    for ax in (plain, own):
        assert draw_map(one_degree(), ax=ax, bbox=(5, 42, 16, 47)) is ax
        assert {"10°E", "44°N"} <= labels(ax)
    assert passes(lines(own, "_coasts"), 8.92, 44.40)


def test_signed_values_are_coloured_evenly_about_zero_and_titles_stay_text(tmp_path):
    ax = draw_map(one_degree() + 20_000, title=r"$\oops$")
    low, high = ax.images[-1].get_clim()
    assert low == -high
    ax.figure.savefig(tmp_path / "map.png", dpi=30)
    assert ax.get_title("left") == r"$\oops$"


@pytest.mark.parametrize("size", [1, 2])
def test_the_smallest_fields_can_be_drawn(size):
    for field in (sinusoidal((1070, 1070 + size), (4480, 4480 + size)), one_degree()[:size, :size]):
        assert shown(draw_map(field)).count() > 0


def test_fields_that_cannot_be_drawn_are_explained():
    with pytest.raises(UsageError, match="no values"):
        draw_map(one_degree() * np.nan)
    with pytest.raises(UsageError, match="no values in"):
        draw_map(one_degree()[:10], bbox=(0, 0, 5, 5))
    with pytest.raises(UsageError, match="Select one time"):
        draw_map(one_degree().expand_dims(time=2))
