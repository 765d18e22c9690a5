"""Reads files as the engine would, without it."""

from collections import defaultdict

from lwcube.plugin import Granule


def granules(reader, paths):
    """The granules that `reader` makes of `paths`, earliest first."""
    groups = defaultdict(dict)
    for path in map(str, paths):
        for file in reader.identify(path) or reader.inspect(path):
            groups[file.instrument, file.start][file.product] = file.path
    return [Granule(*key, files) for key, files in sorted(groups.items())]


def read(reader, paths, *fields):
    (granule,) = granules(reader, paths)
    return reader.read(granule, fields)


def metres_between(lon, lat, other_lon, other_lat):
    from pyproj import Geod

    return Geod(ellps="WGS84").inv(lon, lat, other_lon, other_lat)[2]
