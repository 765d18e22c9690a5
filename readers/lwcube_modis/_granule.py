"""Puts the products of one granule together as a swath."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from lwcube.plugin import Granule, InputError, LwcubeError, Swath, notice
from lwcube_modis import _tie_points
from lwcube_modis._file import ProductFile, Scans, open_file
from lwcube_modis._layer import Layer, check_sizes
from lwcube_modis._names import PREFIXES
from lwcube_modis._products import ANGLES, POSITION_KM, PRODUCTS
from lwcube_modis._strip import Strip
from lwcube_modis._tie_points import COLUMNS, ROWS_PER_SCAN

_SCAN_PERIOD = np.timedelta64(1_477_100, "us")
_OUTLINE_ROWS = np.array([0, ROWS_PER_SCAN - 1])
_OUTLINE_COLUMNS = np.linspace(0, COLUMNS - 1, 124).astype(int)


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

    def swath(self, fields: Collection[str], scans: Scans = None) -> Swath:
        """The fields, on the cells of the finest of them that holds any data."""
        layers = self._layers(fields, scans)
        by_size = sorted(layers.values(), key=lambda layer: layer.km)
        finest = next((layer for layer in by_size if layer.holds_data()), None)
        if scans is not None and by_size and (finest or by_size[-1]).km > by_size[0].km:
            return self.swath(fields).take_scans(scans)  # Other scans may hold finer data.
        if by_size:
            _, km, owner = finest or by_size[-1]
            file = self._positions_for(km, owner)
        else:
            file = self._cheapest_positions()
            km = file.position_km
        km = min(km, file.position_km)
        if scans is not None and not self._are_alike(file, layers):
            return self.swath(fields).take_scans(scans)
        lon, lat = file.positions(scans)
        grid = Layer(lon, file.position_km, file)
        check_sizes(grid, by_size)
        if any(layer.is_strip for layer in (grid, *by_size)):
            strip = Strip.shared_by([layer for layer in (grid, *by_size) if layer.km == km])
            lon, lat = strip.positions(grid, lat)
            values = {name: strip.field(name, layers.get(name)) for name in fields}
            return self._assemble(file, lon, lat, ROWS_PER_SCAN // km, values)
        if km < file.position_km:
            lon, lat = _tie_points.positions(lon, lat, columns=np.arange(by_size[0].columns))
        values = {name: _on_swath(name, layers.get(name), km, lon.shape) for name in fields}
        return self._assemble(file, lon, lat, ROWS_PER_SCAN // km, values, scans)

    def outline(self) -> Swath:
        """The first and last row of each scan, at every eleventh column from edge to edge."""
        file = self._cheapest_positions()
        lon, lat = file.positions()
        grid = Layer(lon, file.position_km, file)
        check_sizes(grid, [])
        if grid.km == 10 or not grid.full_width:
            return self._assemble(file, lon, lat, ROWS_PER_SCAN // grid.km, {})
        if grid.km == 5:
            lon, lat = _tie_points.positions(lon, lat, _OUTLINE_ROWS, _OUTLINE_COLUMNS)
        else:
            rows = np.add.outer(np.arange(0, len(lon), ROWS_PER_SCAN), _OUTLINE_ROWS).ravel()
            lon, lat = (values[np.ix_(rows, _OUTLINE_COLUMNS)] for values in (lon, lat))
        outline = self._assemble(file, lon, lat, len(_OUTLINE_ROWS), {})
        return replace(outline, scan_numbers=np.arange(len(lon)) // len(_OUTLINE_ROWS))

    def _are_alike(self, positions: ProductFile, layers: Mapping[str, Layer]) -> bool:
        """Whether the files hold the same whole scans, which a few of those cannot show."""
        heights = {positions.hdf.shape("Latitude")[0] * positions.position_km}
        for field, (_, km, file) in layers.items():
            heights.add(file.hdf.shape(file.array_of(field) or "")[-2] * km)
        is_cut = any(
            file.first_columns(km) is not None for file in self._files.values() for km in (1, 5)
        )
        return len(heights) == 1 and not is_cut

    def _open(self, kind: str) -> ProductFile:
        if kind not in self._files:
            product = self._prefix + kind
            hdf = open_file(self._granule.files[product])
            self.callback(hdf.__exit__)
            self._files[kind] = ProductFile(hdf, product, self._granule.start)
        return self._files[kind]

    def _cheapest_positions(self) -> ProductFile:
        # Level 1B is slow to open, for its thousands of chunks. MOD11_L2 has no times.
        def cost(kind: str) -> tuple[int, bool, bool]:
            return (5, 1, 10).index(POSITION_KM[kind]), kind == "11_L2", kind == "021KM"

        return self._placed(sorted(self._kinds, key=cost))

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

    def _layers(self, fields: Collection[str], scans: Scans) -> dict[str, Layer]:
        arrays: dict[str, dict[str, str]] = defaultdict(dict)
        for field in fields:
            if found := self._locate(field):
                arrays[found[0]][field] = found[1]
        return {
            field: Layer(values, PRODUCTS[kind][field].km, self._files[kind])
            for kind in arrays
            for field, values in self._files[kind].fields(arrays[kind], scans).items()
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
        scans: Scans = None,
    ) -> Swath:
        time = self._scan_times(positions)[slice(None) if scans is None else scans]
        return Swath(
            instrument=self._granule.instrument,
            lon=lon,
            lat=lat,
            time=time.repeat(rows_per_scan),
            rows_per_scan=rows_per_scan,
            fields=fields,
            simulated=any(file.simulated for file in self._files.values()),
        )

    def _scan_times(self, first_choice: ProductFile) -> np.ndarray:
        scans = first_choice.hdf.shape("Latitude")[0] * first_choice.position_km // ROWS_PER_SCAN
        for file in dict.fromkeys([first_choice, *self._files.values()]):
            time = file.scan_times()
            if time is not None and len(time) >= scans:
                return time[:scans]
        return np.datetime64(self._granule.start, "us") + np.arange(scans) * _SCAN_PERIOD


def _on_swath(field: str, layer: Layer | None, km: int, shape: tuple[int, ...]) -> np.ndarray:
    if layer is None or layer.km < km:
        return np.full(shape, np.nan, np.float32)
    columns, factor = np.arange(shape[1]), layer.km // km
    if field in ANGLES and (layer.km, km) == (5, 1):
        return _tie_points.angle(field, layer.values, lambda t: _tie_points.interpolate(t, columns))
    if round(shape[1] / layer.columns) != factor:  # Too narrow for a Swath to infer the factor.
        return layer.values.repeat(factor, axis=-2).take(columns // factor, axis=-1, mode="clip")
    return layer.values
