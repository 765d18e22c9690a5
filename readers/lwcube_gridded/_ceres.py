"""CERES EBAF and SYN1deg surface fluxes, as netCDF from the CERES ordering tool."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lwcube.formats.netcdf import is_netcdf, opened
from lwcube.plugin import InputError, check_shape
from lwcube.references import ReferenceFile, ReferenceReader
from lwcube_gridded._ceres_axes import AS_SUPPLIED, cell_size, coordinate, intervals

if TYPE_CHECKING:
    import netCDF4

# The ordering tool's netCDF, and the archive's HDF4, which may have no suffix.
_FILE_NAME = re.compile(r"ceres_.*\.nc4?|cer_(syn1deg|ebaf).*\.(\d+|hdf)", re.IGNORECASE)

# Variables are known by name alone: SYN1deg Ed3A's CF_name attributes have up and down swapped.
_FLUX = r"(?P<flux>[ls]w_(?:up|down)|net_(?:lw|tot))"
_SKY = r"(?P<sky>all|clr|clr_c|clr_t)"
_STEP = r"(?P<step>1h|3h|daily|mon|clim)"
# Best first: SYN1deg's fluxes adjusted to the observed top of atmosphere, then its initial ones.
_FAMILIES = (
    ("CERES EBAF", f"sfc_{_FLUX}_{_SKY}_{_STEP}"),
    ("CERES SYN1deg", f"adj_atmos_{_FLUX}_{_SKY}_surface_{_STEP}"),
    ("CERES SYN1deg", f"(?:adj_sfc|sfc_comp)_{_FLUX}_{_SKY}_{_STEP}"),
    ("CERES SYN1deg", f"ini_sfc_{_FLUX}_{_SKY}_{_STEP}"),
)
# clr_c is for the cloud-free part of a cell, as a cube samples it; clr_t has the clouds removed.
_SKIES = ("all", "clr", "clr_c", "clr_t")
_FLUXES = {
    "lw_up": "lwup",
    "lw_down": "lwdn",
    "sw_up": "swup",
    "sw_down": "swdn",
    "net_lw": "lwnet",
    "net_tot": "rn",
}


class _Flux(NamedTuple):
    rank: tuple[int, int]
    variable: str
    product: str
    key: tuple[str, str]
    step: str


class CeresReader(ReferenceReader):
    name = "ceres"
    summary = "CERES EBAF and SYN1deg surface fluxes (netCDF, editions 2.8 to 4.2)"

    def inspect(self, path: str) -> ReferenceFile | None:
        if not is_netcdf(path):
            if _FILE_NAME.fullmatch(os.path.basename(path)):
                cause = "it is not netCDF: a failed download, or one of the archive's HDF4 files"
                raise InputError(path, cause, AS_SUPPLIED)
            return None
        with opened(path) as dataset:
            about = " ".join(
                str(getattr(dataset, name, "")) for name in ("title", "source", "comment")
            )
            fluxes = sorted(_surface_fluxes(dataset.variables))
            if fluxes:
                return _describe(path, dataset, fluxes, about)
        if "CERES" in about + os.path.basename(path).upper():
            raise InputError(
                path,
                "this CERES file has no gridded surface fluxes",
                "Order EBAF or SYN1deg with the surface shortwave and longwave fluxes selected.",
            )
        return None

    def read(self, file: ReferenceFile, variable: str, steps: slice) -> np.ndarray:
        with opened(file.path) as dataset, warnings.catch_warnings():
            # CERES writes valid_min and valid_max as text, which netCDF4 ignores with a warning.
            warnings.filterwarnings("ignore", "WARNING: valid_")
            order = _axes(file.path, dataset, variable)
            index = tuple(steps if axis == order[0] else slice(None) for axis in range(3))
            values = np.ma.filled(dataset[variable][index].astype(np.float32), np.nan)
        values[values <= -999] = np.nan  # The fill value, where a tool has dropped its attribute.
        return values.transpose(order)


def _surface_fluxes(names: Iterable[str]) -> Iterator[_Flux]:
    for name in names:
        for rank, (product, pattern) in enumerate(_FAMILIES):
            if found := re.fullmatch(pattern, name.lower().replace("-", "_")):
                key = _FLUXES[found["flux"]], "all-sky" if found["sky"] == "all" else "clear-sky"
                yield _Flux((rank, _SKIES.index(found["sky"])), name, product, key, found["step"])


def _describe(
    path: str, dataset: netCDF4.Dataset, fluxes: list[_Flux], about: str
) -> ReferenceFile:
    best = next((flux for flux in fluxes if flux.step != "clim"), None)
    if best is None:
        raise InputError(path, "it holds a climatology, not particular months", AS_SUPPLIED)
    chosen = {flux.key: flux.variable for flux in reversed(fluxes) if flux.step == best.step}
    for variable in chosen.values():
        _axes(path, dataset, variable)
        _check_units(path, dataset[variable])
    start, end = intervals(path, dataset, best.step)
    return ReferenceFile(
        path=path,
        product=best.product,
        edition=_edition(path, dataset),
        fluxes=chosen,
        lat=coordinate(path, dataset, "lat"),
        lon=coordinate(path, dataset, "lon"),
        cell_size=(cell_size(path, dataset, "lat"), cell_size(path, dataset, "lon")),
        start=start,
        end=end,
        simulated="simulated" in about.lower()
        or str(getattr(dataset, "simulated", "")).lower() in ("true", "yes", "1"),
    )


def _axes(path: str, dataset: netCDF4.Dataset, name: str) -> list[int]:
    """Where time, latitude and longitude are among a variable's dimensions."""
    variable = dataset[name]
    kinds = [
        dimension.lower().removesuffix("itude").removesuffix("g")
        for dimension in variable.dimensions
    ]
    if sorted(kinds) != ["lat", "lon", "time"]:
        raise InputError(
            path,
            f"{name} has the dimensions ({', '.join(variable.dimensions)}), not (time, lat, lon), "
            "so it is not a series of maps",
            AS_SUPPLIED,
        )
    order = [kinds.index(kind) for kind in ("time", "lat", "lon")]
    check_shape(path, name, [variable.shape[axis] for axis in order[1:]])
    return order


def _check_units(path: str, variable: netCDF4.Variable) -> None:
    units = str(getattr(variable, "units", "W m-2"))
    if not re.fullmatch(r"w(atts?)?(m-2|/m2)", re.sub(r"[\s^*.]", "", units.lower())):
        raise InputError(path, f"{variable.name} is in {units!r}, not W m-2", AS_SUPPLIED)


def _edition(path: str, dataset: netCDF4.Dataset) -> str:
    for text in (os.path.basename(path), str(getattr(dataset, "version", ""))):
        if found := re.search(r"(?:Ed(?:ition)?|version) ?(\d)\.?(\d(?:\.\d)?|[A-Z]\b)", text):
            return ("." if found[2][0].isdigit() else "").join(found.groups())
    return ""
