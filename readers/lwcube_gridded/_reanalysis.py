"""Samples MERRA-2, ERA5 and NCEP reanalysis at a swath's place and time."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np

from lwcube.formats.hdf4 import is_hdf4
from lwcube.formats.nasa_names import file_name
from lwcube.formats.netcdf import is_netcdf
from lwcube.plugin import GriddedFile, GriddedReader, InputError, Swath, notice, report_unusable
from lwcube_gridded._moment import row_minutes
from lwcube_gridded._reanalysis_file import FORECAST, Series, series_in
from lwcube_gridded._reanalysis_mosaic import Mosaic
from lwcube_gridded._reanalysis_steps import LONGEST_STEP, span
from lwcube_gridded._reanalysis_variables import ELEVATION, MERRA2, VARIABLES, fields_from

_NCEP_NAME = re.compile(
    r"(air\.(?:2m\.gauss|sig995)|shum\.2m\.gauss|skt\.sfc\.gauss)\.((?:19|20)\d\d)\.nc4?",
    re.ASCII | re.IGNORECASE,
)
# A subset's name has another ending, and only its contents tell which fields it has.
_MERRA2_NAME = re.compile(
    r"MERRA2_(\d{3})\.tavg1_2d_slv_Nx\.((?:19|20)\d{6})\.nc4", re.ASCII | re.IGNORECASE
)
_PRODUCTS = {name: fields_from([*held.values()]) for name, held in VARIABLES.items()}
_CITATIONS = {
    MERRA2: f"MERRA-2 {MERRA2}, version 5.12.4, NASA GMAO, doi:10.5067/VJAFPLI1CSIV",
    "ERA5": "ERA5 or ERA5-Land, Copernicus Climate Change Service",
    "NCEP": "NCEP reanalysis, NOAA Physical Sciences Laboratory",
}
# MERRA-2 is stamped at half past, so the half hour on each side of midnight takes two days' files.
_HALF_HOUR = timedelta(minutes=30)


class ReanalysisReader(GriddedReader):
    """Bilinear in space and linear in time, across files where a granule falls between two.

    - Missing corners are left out. Times are each scan's minute, between steps at most 6 hours
      apart, and a lone step serves for about an hour on each side. MERRA-2's hourly means are taken
      as the values at half past. The hours around New Year need both years' files of NCEP.
    - Daily means, monthly means and climatologies serve their day or month, with a notice. An ERA5
      daily mean made in another time zone serves that zone's day. Minima, maxima and monthly means
      by hour of day are refused.
    - Where files overlap, instants come before means, and finer grids before coarser ones. Cells of
      over 1° and steps of over 3 hours get a notice. A file of one point serves its own cell.
    - `reanalysis_elevation` is the height of the source that gave the point its air temperature, or
      its vapour where no temperature is asked for. It is geopotential over 9.80665 m s-2, or else
      (T / Γ) ((p0 / p)^(RΓ / g) - 1) with Γ = 6.5 K km-1, from the air temperature T and the
      pressures at the surface, p, and at sea level, p0 (`SLP`, `msl`). The standard atmosphere
      stands in for T or p0, and each hPa by which p0 is then wrong costs 8 m. With neither on the
      source's own grid it is NaN, with a notice.
    """

    name = "reanalysis"
    summary = "MERRA-2, ERA5 and NCEP netCDF: temperature, humidity and the height of their ground"
    products = _PRODUCTS
    archive_versions = {MERRA2: ("5.12.4",)}  # noqa: RUF012
    pointwise = True

    def identify(self, path: str) -> Sequence[GriddedFile]:
        name = file_name(path)
        if found := _MERRA2_NAME.fullmatch(name):
            try:
                day = datetime.fromisoformat(found[2])
            except ValueError:
                return ()
            start, end = day - _HALF_HOUR, day + timedelta(1) + _HALF_HOUR
            return (GriddedFile(path, MERRA2, _PRODUCTS[MERRA2], start, end, found[1]),)
        if not (found := _NCEP_NAME.fullmatch(name)):
            return ()
        field, year = VARIABLES["NCEP"][found[1].lower().partition(".")[0]], int(found[2])
        start, end = datetime(year, 1, 1) - LONGEST_STEP.item(), datetime(year + 1, 1, 1)
        if "gauss" in found[1].lower():
            end += FORECAST.item()
        return (GriddedFile(path, "NCEP", (field,), start, end),)

    def inspect(self, path: str) -> Sequence[GriddedFile]:
        if path.lower().endswith((".nc", ".nc4")) and not (is_netcdf(path) or is_hdf4(path)):
            remedy = "Unpack it if it is a zip archive, or else download it again."
            raise InputError(path, "it is not netCDF, despite its name", remedy)
        # Plain HDF5 looks like netCDF, and may be more than its library can open.
        if not is_netcdf(path) or path.lower().endswith((".h5", ".he5", ".hdf5")):
            return ()
        found = series_in(path)
        if not (fields := fields_from([series.field for series in found])):
            return ()
        # Geopotential alone serves every date. Beside weather it serves that weather's, or else
        # each new day's file would be an input of all the days before it.
        timed = [series for series in found if series.field != ELEVATION]
        starts, ends = zip(*map(span, timed or found), strict=True)
        return (GriddedFile(path, found[0].product, fields, min(starts), max(ends)),)

    def select(self, files: Sequence[GriddedFile], swath: Swath) -> Sequence[GriddedFile]:
        """All but the MERRA-2 days that were processed again, under a higher stream number."""
        newest = {f.start: f.version for f in sorted(files, key=lambda f: f.version)}
        return [file for file in files if file.version in ("", newest[file.start])]

    def sample(
        self, files: Sequence[GriddedFile], swath: Swath, fields: Collection[str]
    ) -> Mapping[str, np.ndarray]:
        if (minutes := row_minutes(swath)) is None:
            return {field: np.full(swath.shape, np.nan, np.float32) for field in fields}
        found = [series for file in files for series in _series(file, fields)]
        if not swath.simulated and any(series.is_simulated for series in found):
            notice("Some of the reanalysis is simulated.")
        return Mosaic(found, swath, minutes).fields(fields)

    def citation(self, product: str, version: str) -> str:
        return _CITATIONS[product]


def _series(file: GriddedFile, fields: Collection[str]) -> Sequence[Series]:
    found = series_in(file.path, file.product)
    held = fields_from([series.field for series in found])
    if lacking := [field for field in fields if field in file.fields and field not in held]:
        cause = f"it has no {' or '.join(lacking).replace('_', ' ')}, despite its name"
        if not held or file.product != MERRA2:
            raise InputError(file.path, cause, "Download it again.")
        report_unusable(InputError(file.path, cause, "End the name of a subset in .SUB.nc."))
    return found
