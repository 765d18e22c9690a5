"""Polygons from shapefiles, zipped or not, and GeoPackages."""

import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import shapely

from lwcube._support.errors import InputError, import_extra

_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}
_MOST_UNZIPPED = 256 << 20
_NOT_AREAS = ("Point", "LineString", "MultiPoint", "MultiLineString")


def is_vector_file(name: str) -> bool:
    path = Path(name).expanduser()
    if path.suffix.lower() in (".kml", ".kmz"):
        remedy = "Export it as GeoJSON or a GeoPackage, from QGIS or with ogr2ogr."
        raise InputError(name, "is KML, which lwcube does not read", remedy)
    if path.suffix.lower() == ".zip":
        return bool(_shapefiles_in(path))
    return path.suffix.lower() in (".shp", ".gpkg")


def read_polygons(name: str) -> tuple[shapely.Geometry, Any]:
    """The geometries of the file's one layer of areas, and its CRS."""
    pyogrio = import_extra("pyogrio", "vector", "Reading a shapefile or a GeoPackage")
    path = Path(name).expanduser().absolute()
    if not path.is_file():
        raise InputError(name, "is not a local file", "Check the path.")
    try:
        with tempfile.TemporaryDirectory() as folder:
            source = _stage(name, path, Path(folder))
            layer = _only_layer(name, pyogrio.list_layers(source))
            about, _, shapes, _ = pyogrio.raw.read(source, layer=layer, columns=[], force_2d=True)
        shapes = shapely.from_wkb(shapes)
    except (RuntimeError, zipfile.BadZipFile, zlib.error, shapely.errors.ShapelyError) as error:
        remedy = "A shapefile needs its .shx and .prj beside it. Otherwise export it again."
        raise InputError(name, f"cannot be read ({error})", remedy) from None
    if shapely.is_missing(shapes).any():
        warnings.warn(f"{name}: features with no readable shape are left out.", stacklevel=2)
    if about["crs"] is None or "undefined" in about["crs"][:40].lower():
        remedy = "Put the shapefile's .prj beside it, or save it again with its CRS."
        raise InputError(name, "does not state its CRS", remedy)
    return shapely.geometrycollections(shapes), about["crs"]


def _only_layer(name: str, layers: Iterable[tuple[str, str | None]]) -> str:
    areas = [layer for layer, kind in layers if kind and kind.split()[0] not in _NOT_AREAS]
    if len(areas) != 1:
        cause = f"has {len(areas)} layers of polygons" + f" ({', '.join(areas)})" * bool(areas)
        raise InputError(name, cause, "Save the one that you want as a file of its own.")
    return areas[0]


def _stage(name: str, path: Path, folder: Path) -> Path:
    """The file and its companions under a plain name, as GDAL reads meaning into some."""
    if path.suffix.lower() == ".zip":
        _unzip(name, path, folder)
    else:
        for part in path.parent.iterdir():
            if part.stem == path.stem:
                (folder / f"area{part.suffix.lower()}").symlink_to(part)
    staged = folder / ("area.gpkg" if path.suffix.lower() == ".gpkg" else "area.shp")
    # GDAL goes by content, and some of its formats point at other files or at servers.
    with staged.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[staged.suffix]):
            raise InputError(
                name, "cannot be read (it is not what its name says)", "Export it again."
            )
    return staged


def _unzip(name: str, path: Path, folder: Path) -> None:
    main, *others = _shapefiles_in(path)
    if others:
        raise InputError(
            name, f"holds {len(others) + 1} shapefiles", "Unzip it, and give one .shp."
        )
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            stem, suffix = member.filename[:-4], member.filename[-4:].lower()
            if stem == main[:-4] and suffix in (".shp", ".shx", ".prj"):
                if member.file_size > _MOST_UNZIPPED:
                    raise InputError(
                        name, f"unzips to over {_MOST_UNZIPPED >> 20} MB", "Simplify it."
                    )
                (folder / f"area{suffix}").write_bytes(archive.read(member))


def _shapefiles_in(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return []
    return [name for name in names if name.lower().endswith(".shp") and "__MACOSX/" not in name]
