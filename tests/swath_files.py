"""Writes swath files by hand, and reads them as the engine would, without it."""

from collections import defaultdict

from pyhdf.SD import SD, SDC

from lwcube.plugin import Granule


def write_hdf4(path, arrays):
    """Each array is its stored values, or those and its attributes."""
    file = SD(str(path), SDC.WRITE | SDC.CREATE)
    for name, content in arrays.items():
        values, attributes = content if isinstance(content, tuple) else (content, {})
        array = file.create(name, getattr(SDC, values.dtype.name.upper()), values.shape)
        array[:] = values
        for key, value in attributes.items():
            setattr(array, key, value)
    file.end()
    return path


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
