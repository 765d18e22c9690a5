"""Puts the products of one granule together as a swath."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from lwcube.formats.hdf4 import Hdf4File
from lwcube.plugin import Granule, InputError, LwcubeError, Swath, notice
from lwcube_modis import _tie_points
from lwcube_modis._file import ProductFile
from lwcube_modis._names import PREFIXES
from lwcube_modis._products import ANGLES, POSITION_KM, PRODUCTS
from lwcube_modis._tie_points import COLUMNS, ROWS_PER_SCAN

_SCAN_PERIOD = np.timedelta64(1_477_100, "us")
_FULL_WIDTHS = {1: (COLUMNS,), 5: (270, 271), 10: (135, 136)}
_OUTLINE_ROWS = np.array([0, ROWS_PER_SCAN - 1])
_OUTLINE_COLUMNS = np.linspace(0, COLUMNS - 1, 124).astype(int)
_SAME_RUN = "Supply whole products of one collection."


class _Layer(NamedTuple):
    values: np.ndarray
    km: int
    file: ProductFile

    @property
    def columns(self) -> int:
        return self.values.shape[-1]

    @property
    def size(self) -> str:
        return f"{self.values.shape[-2]} x {self.columns} cells of {self.km} km"

    @property
    def scans(self) -> float:
        return self.values.shape[-2] * self.km / ROWS_PER_SCAN

    @property
    def full_width(self) -> bool:
        return self.columns in _FULL_WIDTHS[self.km]

    def covers(self, other: _Layer) -> bool:
        """Coarse cells stop short of the last pixels or reach past them, by up to a cell."""
        slack = max(self.km, other.km)
        excess = abs(self.columns * self.km - other.columns * other.km)
        return self.scans == other.scans and excess <= (slack if slack > 1 else 0)

    def holds_data(self) -> bool:
        return not (np.isnan(self.values[..., ::50, :]).all() and np.isnan(self.values).all())


class OpenGranule(ExitStack):
    """A granule whose files are opened as they are needed, and closed with the ``with`` block."""

    def __init__(self, granule: Granule) -> None:
        super().__init__()
        self._granule = granule
        self._prefix = PREFIXES[granule.instrument]
        self._kinds = [kind for kind in PRODUCTS if self._prefix + kind in granule.files]
        self._files: dict[str, ProductFile] = {}
        if not self._kinds:
            raise LwcubeError(f"No {self._prefix} product is among {sorted(granule.files)}.")

    def swath(self, fields: Collection[str]) -> Swath:
        """The fields, on the cells of the finest of them that holds any data."""
        layers = self._layers(fields)
        by_size = sorted(layers.values(), key=lambda layer: layer.km)
        finest = next((layer for layer in by_size if layer.holds_data()), None)
        if by_size:
            _, km, owner = finest or by_size[-1]
            file = self._positions_for(km, owner)
        else:
            file = self._cheapest_positions()
            km = file.position_km
        km = min(km, file.position_km)
        lon, lat = file.positions()
        _check_sizes(_Layer(lon, file.position_km, file), by_size)
        if km < file.position_km:
            lon, lat = _tie_points.positions(lon, lat, columns=np.arange(by_size[0].columns))
        values = {name: _on_swath(name, layers.get(name), km, lon.shape) for name in fields}
        return self._assemble(file, lon, lat, ROWS_PER_SCAN // km, values)

    def outline(self) -> Swath:
        """The first and last row of each scan, at every eleventh column from edge to edge."""
        file = self._cheapest_positions()
        lon, lat = file.positions()
        grid = _Layer(lon, file.position_km, file)
        _check_sizes(grid, [])
        if grid.km == 10 or not grid.full_width:
            return self._assemble(file, lon, lat, ROWS_PER_SCAN // grid.km, {})
        if grid.km == 5:
            lon, lat = _tie_points.positions(lon, lat, _OUTLINE_ROWS, _OUTLINE_COLUMNS)
        else:
            rows = np.add.outer(np.arange(0, len(lon), ROWS_PER_SCAN), _OUTLINE_ROWS).ravel()
            lon, lat = (values[np.ix_(rows, _OUTLINE_COLUMNS)] for values in (lon, lat))
        return self._assemble(file, lon, lat, len(_OUTLINE_ROWS), {})

    def _open(self, kind: str) -> ProductFile:
        if kind not in self._files:
            product = self._prefix + kind
            hdf = self.enter_context(Hdf4File(self._granule.files[product]))
            self._files[kind] = ProductFile(hdf, product, self._granule.start)
        return self._files[kind]

    def _cheapest_positions(self) -> ProductFile:
        return self._placed(sorted(self._kinds, key=lambda k: (5, 1, 10).index(POSITION_KM[k])))

    def _positions_for(self, km: int, owner: ProductFile) -> ProductFile:
        """MOD03 for pixels, and for cells their own product; in a subset, the next that serves."""
        own = owner.product.removeprefix(self._prefix)
        usable = [kind for kind in self._kinds if POSITION_KM[kind] <= max(km, 5)]
        return self._placed(sorted(usable, key=lambda kind: ((kind, km) != ("03", 1), kind != own)))

    def _placed(self, kinds: Sequence[str]) -> ProductFile:
        for kind in kinds:
            if (file := self._open(kind)).has_positions:
                return file
        remedy = f"Add {self._prefix}03, or supply the whole product."
        raise InputError(self._open(kinds[0]).path, "has no Longitude and Latitude", remedy)

    def _layers(self, fields: Collection[str]) -> dict[str, _Layer]:
        arrays: dict[str, dict[str, str]] = defaultdict(dict)
        for field in fields:
            if found := self._locate(field):
                arrays[found[0]][field] = found[1]
        return {
            field: _Layer(values, PRODUCTS[kind][field].km, self._files[kind])
            for kind in arrays
            for field, values in self._files[kind].fields(arrays[kind]).items()
        }

    def _locate(self, field: str) -> tuple[str, str] | None:
        """The best product that holds a field, and its array; None if it may be absent."""
        kinds = [kind for kind in self._kinds if field in PRODUCTS[kind]]
        if not kinds:
            raise LwcubeError(f"None of {', '.join(self._granule.files)} supplies {field}.")
        for kind in kinds:
            if array := self._open(kind).array_of(field):
                return kind, array
        file, source = self._files[kinds[0]], PRODUCTS[kinds[0]][field]
        if not file.may_lack(field):
            cause = f"has no {field}, which {file.product} keeps in {source.array}"
            raise InputError(file.path, cause, "Supply the whole product, not a subset.")
        notice(f"Some {file.product} files have no {source.array}, so their {field} is missing.")
        return None

    def _assemble(
        self,
        positions: ProductFile,
        lon: np.ndarray,
        lat: np.ndarray,
        rows_per_scan: int,
        fields: dict[str, np.ndarray],
    ) -> Swath:
        return Swath(
            instrument=self._granule.instrument,
            lon=lon,
            lat=lat,
            time=self._scan_times(positions, len(lon) // rows_per_scan).repeat(rows_per_scan),
            rows_per_scan=rows_per_scan,
            fields=fields,
            simulated=any(file.simulated for file in self._files.values()),
        )

    def _scan_times(self, first_choice: ProductFile, scans: int) -> np.ndarray:
        for file in dict.fromkeys([first_choice, *self._files.values()]):
            time = file.scan_times()
            if time is not None and len(time) >= scans:
                return time[:scans]
        return np.datetime64(self._granule.start, "us") + np.arange(scans) * _SCAN_PERIOD


def _check_sizes(positions: _Layer, layers: list[_Layer]) -> None:
    """Refuse arrays that do not cover the same scans and columns as the positions."""
    if not positions.scans.is_integer():
        cause = f"has {positions.size}, which is not a whole number of scans"
        raise InputError(positions.file.path, cause, _SAME_RUN)
    for layer in layers:
        if not layer.covers(positions):
            cause = (
                f"has {layer.size}, which does not match the positions in "
                f"{positions.file.path} ({positions.size})"
            )
            raise InputError(layer.file.path, cause, _SAME_RUN)
        if not positions.full_width and (layer.file, layer.km) != (positions.file, positions.km):
            notice(
                "Some MODIS granules are narrower than the swath. Their arrays are taken to begin "
                "at one column, and are out of line by up to a cell if they were cut separately."
            )


def _on_swath(field: str, layer: _Layer | None, km: int, shape: tuple[int, ...]) -> np.ndarray:
    if layer is None or layer.km < km:
        return np.full(shape, np.nan, np.float32)
    columns, factor = np.arange(shape[1]), layer.km // km
    if field in ANGLES and (layer.km, km) == (5, 1):
        interpolate = _tie_points.azimuth if field.endswith("azimuth") else _tie_points.zenith
        return interpolate(layer.values, columns)
    if round(shape[1] / layer.columns) != factor:  # Too narrow for a Swath to infer the factor.
        return layer.values.repeat(factor, axis=-2).take(columns // factor, axis=-1, mode="clip")
    return layer.values
