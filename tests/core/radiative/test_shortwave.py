import numpy as np
import pytest
import xarray as xr

from lwcube import InputError
from lwcube.radiative._ordinates import Layers, Solver
from lwcube.radiative.shortwave import Sky, SolarOptics, reflectance, sunlight


@pytest.fixture(scope="module")
def optics(reference_data):
    pytest.importorskip("pvlib")
    return SolarOptics(reference_data / "physics" / "optics")


def column(cloud):
    def depths(*values):
        return np.array(values)[:, None]

    return Layers(
        absorption=depths(0.01, 0.02, 0.05),
        molecules=depths(0.1, 0.02, 0.05),
        particles=((depths(0, cloud, 0), np.array([0.85])), (depths(0, 0, 0.2), np.array([0.7]))),
    )


def disort(layers, cos_sun, albedo, **options):
    """The same column by PythonicDISORT, an independent solver, with 32 streams."""
    package = pytest.importorskip("PythonicDISORT")
    moments = np.hstack([layers.moment(order) / layers.moment(0) for order in range(120)])
    depth = layers.extinction[:, 0].cumsum()
    scattering_albedo = (layers.moment(0) / layers.extinction)[:, 0]
    return depth[-1], package.pydisort(
        *(depth, scattering_albedo, 32, moments, cos_sun, 1, 0),
        f_arr=moments[:, 32],
        BDRF_Fourier_modes=[albedo],
        **options,
    )


@pytest.mark.parametrize("cloud", [0, 1, 10, 100])
@pytest.mark.parametrize("cos_sun", [0.15, 0.9])
def test_fluxes_match_an_independent_solver(cloud, cos_sun):
    depth, (_, _, down, _) = disort(column(cloud), cos_sun, 0.4, only_flux=True)
    through, sky_albedo = Solver(column(cloud), 8).transmittance(np.array([[cos_sun]]))
    ours = through.item() / (1 - 0.4 * sky_albedo.item())
    assert ours == pytest.approx(sum(down(depth)) / cos_sun, rel=0.004)


@pytest.mark.parametrize("cloud", [0, 2, 30])
def test_reflectances_match_an_independent_solver(cloud):
    _, (nodes, *_, radiance) = disort(column(cloud), 0.6, 0.2, NT_cor=True)
    solver = Solver(column(cloud), 12)
    for node in np.flatnonzero(nodes > 0.42)[::2]:
        for azimuth in (0.0, 1.5, 3.0):
            ours = solver.reflectance(*np.array([[0.6], [nodes[node]], [azimuth], [0.2]]))
            assert ours.item() == pytest.approx(np.pi * radiance(0, azimuth)[node] / 0.6, rel=0.02)


def test_cloudy_fluxes_match_sbdart(optics):
    # SBDART at solar zenith 30°, aerosol 0.1, albedo 0.1 and 1.4 cm of water.
    sky = Sky(cloud_optical_thickness=[1, 10, 40])
    down = sunlight(optics.broadband, sky, [np.cos(np.radians(30))]).down(0.1).sum(axis=0)
    assert down[:, 0] == pytest.approx([874, 513, 203], rel=0.03)


def test_clear_fluxes_match_line_by_line(optics, reference_data):
    lines = xr.load_dataset(reference_data / "physics/profiles/ckdmip_eval1_sw_fluxes.nc")
    air = np.diff(lines.pressure_hl) / 9.80665 / 0.028964  # mol m-2
    vapour, ozone = (lines.mole_fraction_fl.values[:, :2] * air[:, None]).sum(axis=-1).T
    sky = Sky(
        surface_pressure=lines.pressure_hl.values[:, -1] / 100,
        water_vapour=vapour * 0.0018015,
        ozone=ozone / 0.4462,
        aerosol_optical_depth=0,
    )
    light = sunlight(optics.broadband, sky, lines.mu0.values[1:])
    down, direct = light.down(0.15).sum(axis=0), light.direct.sum(axis=0)
    assert down == pytest.approx(lines.flux_dn_sw.values[:, 1:, -1], rel=0.03)
    assert direct == pytest.approx(lines.flux_dn_direct_sw.values[:, 1:, -1], rel=0.04)


def test_the_sun_below_the_horizon_gives_no_light(optics):
    assert not sunlight(optics.broadband[:2], Sky(), [-0.2, 0]).down(0.5).any()


def test_vapour_darkens_its_band_less_over_high_cloud(optics):
    sky = Sky(water_vapour=3, cloud_optical_thickness=30, cloud_top_height=[1000, 10000])
    geometry = {"albedo": 0.2, "solar_zenith": 40, "view_zenith": 20, "relative_azimuth": 90}
    window, absorbing = (
        reflectance(optics.band(edges, (1, 1)), sky, **geometry)
        for edges in ((0.85, 0.875), (0.915, 0.965))
    )
    low, high = absorbing / window
    assert low < 0.6 < 0.85 < high < 1


def test_air_scatters_most_back_towards_the_sun(optics):
    back, forward = reflectance(
        optics.band((0.46, 0.48), (1, 1)),
        Sky(aerosol_optical_depth=0),
        albedo=0,
        solar_zenith=45,
        view_zenith=45,
        relative_azimuth=[0, 180],
    )
    assert back > 1.5 * forward


def test_a_missing_table_is_named(tmp_path):
    with pytest.raises(InputError, match=r"mie_droplet_scattering\.nc.*ecRad"):
        SolarOptics(tmp_path)
