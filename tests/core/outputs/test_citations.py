import shutil

import lwcube


def test_a_real_granules_product_and_paper_are_cited(cli, client, reference_data, tmp_path):
    """The DOI is the one in the granule's own metadata."""
    granule = reference_data / "satellite/MOD05_L2/MOD05_L2.A2019336.0000.061.2019336211522.hdf"
    cube = tmp_path / "cube.zarr"
    settings = {"bbox": (-44, 60, -41, 62), "periods": "daily", "client": client, "progress": False}
    lwcube.build(granule, algorithm="cheng-vapour", out=cube, **settings)
    cite = lwcube.info(cube)["cite"]
    assert ["10.1002/2016JD026250" in paper for paper in cite["papers"]] == [True]
    assert ["10.5067/MODIS/MOD05_L2.061" in data for data in cite["data"]] == [True]
    assert cite["data"][0] in cli("info", cube).out
    # Seen only by night, it has no 24-hour mean to plot.
    bar = lwcube.plot(cube).axes[0].images[0].colorbar
    assert bar.ax.get_ylabel().startswith("lwdn_night_pass")


def test_citations_say_when_they_rest_on_some_of_the_days(cubes, tmp_path):
    cube = shutil.copytree(cubes.seam, tmp_path / "cube.zarr")
    whole = lwcube.info(cube)["cite"]["data"]
    next(cube.glob("**/granules/*07-03*")).unlink()
    assert lwcube.info(cube)["cite"]["data"] == [
        *whole,
        "(From the records of 1 of the cube's 2 days)",
    ]
