"""NOAA's layouts: HDF5 data records, and the Enterprise cloud mask in netCDF-4."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lwcube.formats import replacing
from lwcube.formats.netcdf import created
from lwcube.formats.scan_times import utc_to_tai58
from lwcube.simulate import Scene
from lwcube_viirs import _granule_clock
from lwcube_viirs._instrument import COLUMNS, GRANULE_SCANS, ROWS_PER_SCAN
from lwcube_viirs._scene import _common
from lwcube_viirs._sdr_names import COLLECTIONS

_PLATFORMS = {"snpp": "npp", "noaa20": "j01", "noaa21": "j02"}
_USER_BLOCK = 2048  # Bytes before the HDF5 file proper, which NOAA fills with XML.
_EARTH_VIEW = timedelta(seconds=0.56)
_DOES_NOT_EXIST = {"f4": -999.3, "u2": 65529, "i8": -993, "u1": 0, "i1": -128}


def split(scene: Scene) -> list[Scene]:
    """The scene cut into NOAA's granules."""
    numbers = [_granule_clock.granule_at(time + _EARTH_VIEW / 2) for time in scene.time.tolist()]
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1), len(numbers)]
    return [scene.subset(slice(*edges[i : i + 2]), slice(None)) for i in range(len(edges) - 1)]


def write_records(
    granules: Sequence[Scene], folder: Path, products: Sequence[str], *, padded: bool = True
) -> Path:
    """One file that aggregates `granules` and bundles `products`.

    Each granule has room for 48 scans. Short ones are `padded`, or else closed up.
    """
    begin, end = _span(granules)
    created = end + _common.PRODUCTION_DELAY
    platform = _PLATFORMS[granules[0].instrument.platform]
    path = folder / (
        f"{'-'.join(products)}_{platform}_d{begin:%Y%m%d}_t{_tenths(begin)}_e{_tenths(end)}"
        f"_b00001_c{created:%Y%m%d%H%M%S%f}_lwcb_sim.h5"
    )
    with (
        replacing(path) as draft,
        h5py.File(draft, "w", userblock_size=_USER_BLOCK, locking=False) as file,
    ):
        _label(file, Platform_Short_Name=platform.upper(), **_common.SIMULATED)
        _label(file, **_stamp("N_HDF_Creation_", created))
        for product in products:
            collection = COLLECTIONS[product][0]
            _describe(file.create_group(f"Data_Products/{collection}"), collection, granules)
            group = file.create_group(f"All_Data/{collection}_All")
            parts = [_arrays(granule, product, index) for index, granule in enumerate(granules)]
            for name in parts[0]:
                _aggregate(group, name, [part[name] for part in parts], padded)
    return path


def write_enterprise_mask(granules: Sequence[Scene], folder: Path) -> Path:
    begin, end = _span(granules)
    stamps = [f"{t:%Y%m%d}{_tenths(t)}" for t in (begin, end, end + _common.PRODUCTION_DELAY)]
    platform = _PLATFORMS[granules[0].instrument.platform].replace("j02", "n21")
    path = folder / "JRR-CloudMask_v3r2_{}_s{}_e{}_c{}.nc".format(platform, *stamps)
    codes = [
        _common.without_bow_tie(3 - g.clear_confidence.astype(np.int8), -128) for g in granules
    ]
    with created(path) as file:
        file.setncatts({"Metadata_Link": path.name, **_common.SIMULATED})
        file.createDimension("Rows", len(granules) * GRANULE_SCANS * ROWS_PER_SCAN)
        file.createDimension("Columns", COLUMNS)
        for name, parts, fill in (
            ("Longitude", [granule.lon for granule in granules], -999),
            ("Latitude", [granule.lat for granule in granules], -999),
            ("CloudMask", codes, -128),
        ):
            variable = file.createVariable(
                name,
                parts[0].dtype,
                ("Rows", "Columns"),
                zlib=True,
                complevel=1,
                chunksizes=(ROWS_PER_SCAN, COLUMNS),
                fill_value=fill,
            )
            for index, part in enumerate(parts):
                first = index * GRANULE_SCANS * ROWS_PER_SCAN
                variable[first : first + len(part)] = part
        file["CloudMask"].coordinates = "Longitude Latitude"
    return path


def _arrays(granule: Scene, product: str, index: int) -> dict[str, np.ndarray]:
    if product.startswith("SV"):
        # Factors that differ between granules expose a reader that uses only the first pair.
        scale, offset = factors = np.array([3.2e-4 + 2e-5 * index, -0.02 - 0.01 * index], "f4")
        counts = _common.counts(granule, product[2:], scale, offset)
        return {"Radiance": counts, "RadianceFactors": factors}
    if product == "IICMO":
        byte = 3 | (3 - granule.clear_confidence) << 2 | granule.daylit.astype(np.uint8) << 4
        return {"QF1_VIIRSCMIP": _common.without_bow_tie(byte, 0)}
    return {
        "StartTime": np.rint(utc_to_tai58(_common.scan_times(granule)) * 1e6).astype(np.int64),
        "Longitude": granule.lon,
        "Latitude": granule.lat,
        "Height": granule.truth.elevation,
        "SatelliteZenithAngle": granule.view_zenith,
        "SatelliteAzimuthAngle": granule.view_azimuth,
        "SolarZenithAngle": granule.solar_zenith,
        "SolarAzimuthAngle": granule.solar_azimuth,
    }


def _aggregate(group: h5py.Group, name: str, parts: list[np.ndarray], padded: bool) -> None:
    stored = parts[0].dtype.newbyteorder(">")
    if name.endswith("Factors"):
        group.create_dataset(name, data=np.concatenate(parts), dtype=stored)
        return
    scan = (ROWS_PER_SCAN, COLUMNS) if parts[0].ndim == 2 else (1,)
    slot = GRANULE_SCANS * scan[0]
    dataset = group.create_dataset(
        name,
        (len(parts) * slot, *scan[1:]),
        stored,
        chunks=scan,
        compression=1,
        fillvalue=_DOES_NOT_EXIST[stored.str[1:]],
    )
    first = 0
    for part in parts:
        dataset[first : first + len(part)] = part
        first += slot if padded else len(part)


def _describe(group: h5py.Group, collection: str, granules: Sequence[Scene]) -> None:
    _label(group, Instrument_Short_Name="VIIRS")
    begin, end = _span(granules)
    _label(
        group.create_dataset(f"{collection}_Aggr", (1,), h5py.ref_dtype),
        **_stamp("AggregateBeginning", begin),
        **_stamp("AggregateEnding", end),
        AggregateBeginningOrbitNumber=np.uint64(1),
        AggregateEndingOrbitNumber=np.uint64(1),
        AggregateNumberGranules=np.uint64(len(granules)),
    )
    for index, granule in enumerate(granules):
        begin, end = _span([granule])
        _label(
            group.create_dataset(f"{collection}_Gran_{index}", (1,), h5py.regionref_dtype),
            **_stamp("Beginning_", begin),
            **_stamp("Ending_", end),
            N_Number_Of_Scans=np.int32(len(granule.time) // ROWS_PER_SCAN),
        )


def _label(target: h5py.HLObject, **attributes: Any) -> None:
    for name, value in attributes.items():
        target.attrs[name] = np.array([[value.encode() if isinstance(value, str) else value]])


def _stamp(prefix: str, moment: datetime) -> dict[str, str]:
    return {f"{prefix}Date": f"{moment:%Y%m%d}", f"{prefix}Time": f"{moment:%H%M%S.%fZ}"}


def _span(granules: Sequence[Scene]) -> tuple[datetime, datetime]:
    return granules[0].time[0].item(), granules[-1].time[-1].item() + _EARTH_VIEW


def _tenths(moment: datetime) -> str:
    return f"{moment:%H%M%S%f}"[:7]
