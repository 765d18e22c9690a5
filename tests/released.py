"""The granules behind the frozen cubes of every built-in algorithm."""

from lwcube import simulate

PLACES = {"chen": (-40, 72)}
OPTIONS = {"verma": {"albedo": 0.2}}
KINDS = ("021KM", "03", "04_L2", "05_L2", "06_L2", "07_L2", "11_L2", "35_L2")


def place(algorithm):
    return PLACES.get(algorithm, (10, 45))


def settings(algorithm):
    lon, lat = place(algorithm)
    box = lon - 0.05, lat - 0.05, lon + 0.05, lat + 0.05
    return {"algorithm": algorithm, "bbox": box, "periods": "daily,monthly"}


def write_day(folder, over, day):
    world = simulate.World(land_fraction=1, cloud_cover=0)
    products = [f"MOD{kind}" for kind in KINDS]
    simulate.write_overpass(folder, over=over, day=day, scans=2, world=world, products=products)
    return folder
