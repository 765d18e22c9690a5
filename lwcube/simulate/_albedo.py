"""A world's albedo, as the sinusoidal tiles of VIIRS would hold it."""

from __future__ import annotations

import itertools
import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from lwcube._calendar import parse_moment
from lwcube._support.errors import unknown_name
from lwcube._support.output_files import replacing
from lwcube.grids import GRIDS, TILE_SIZE, unproject
from lwcube.simulate._area import SIMULATED, Area, checked
from lwcube.simulate._world import World

_PRODUCTS = ("VNP43MA3", "VJ143MA3", "VJ243MA3")
_GRID = GRIDS["1km"]
_SIDE = _GRID.cells_per_tile
_SCALE = 0.001


def write_albedo(
    folder: str | os.PathLike[str],
    area: Area,
    *,
    day: str | date = "2020-07-01",
    product: str = "VNP43MA3",
    world: World | None = None,
) -> list[Path]:
    """Write into `folder` a day's tiles that have land in `area`. Their other cells are fill.

    Parameters
    ----------
    area
        West, south, east and north in degrees.
    product
        ``VNP43MA3``, ``VJ143MA3`` or ``VJ243MA3``.
    """
    if product not in _PRODUCTS:
        raise unknown_name("albedo product", product, _PRODUCTS)
    west, south, east, north = checked(area)
    moment = parse_moment("day", day)
    (top, bottom), _ = _GRID.cell([0, 0], [north, south])
    paths = []
    for v, h in itertools.product(range(top // _SIDE, bottom // _SIDE + 1), range(36)):
        rows = np.arange(max(top, v * _SIDE), min(bottom + 1, (v + 1) * _SIDE))
        lon, lat = unproject(_GRID.x(h * _SIDE + np.arange(_SIDE)), _GRID.y(rows)[:, None])
        row, column = np.nonzero((lon - west) % 360 <= east - west)
        if not row.size:
            continue
        truth = (world or World()).at(lon[row, column], lat[row, column], np.datetime64(moment))
        if truth.land.any():
            albedo = np.full((_SIDE, _SIDE), np.nan, np.float32)
            albedo[rows[row] % _SIDE, column] = np.where(truth.land, truth.albedo, np.nan)
            produced = moment + timedelta(9)
            name = f"{product}.A{moment:%Y%j}.h{h:02}v{v:02}.002.{produced:%Y%j}000000.h5"
            paths.append(_write(Path(folder) / name, h, v, albedo))
    return paths


def _write(path: Path, h: int, v: int, albedo: np.ndarray) -> Path:
    import h5py

    left, top = (h - 18) * TILE_SIZE, (9 - v) * TILE_SIZE
    counts = np.nan_to_num(np.rint(albedo / _SCALE), nan=32767).astype(np.int16)
    packed = counts, {"scale_factor": _SCALE, "add_offset": 0.0, "_FillValue": np.int16(32767)}
    quality = np.isnan(albedo) * np.uint8(255), {"_FillValue": np.uint8(255)}
    with replacing(path) as draft, h5py.File(draft, "w", locking=False) as file:
        file.attrs.update(SIMULATED | {"LocalGranuleID": path.name})
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(
            f"UpperLeftPointMtrs=({left:f},{top:f})\n"
            f"LowerRightMtrs=({left + TILE_SIZE:f},{top - TILE_SIZE:f})\n"
        )
        fields = file.create_group("HDFEOS/GRIDS/VIIRS_Grid_BRDF/Data Fields")
        for name, (values, attributes) in {
            "Albedo_BSA_shortwave": packed,
            "Albedo_WSA_shortwave": packed,
            "BRDF_Albedo_Band_Mandatory_Quality_shortwave": quality,
        }.items():
            fields.create_dataset(name, data=values, compression=1).attrs.update(attributes)
    return path
