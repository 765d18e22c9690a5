"""The contracts of swath readers and gridded readers."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lwcube._support.errors import InputError, UsageError
from lwcube.plugin import Field, Granule, GriddedReader, Swath, SwathReader
from lwcube.plugin._notices import collect_remarks
from lwcube.testing._findings import Findings, same

Files = Iterable[str | os.PathLike[str]]

_UNRELATED = ("notes.txt", "data.nc", "data.hdf", "image.png", "", "s3://bucket/data.h5")
_NEAR_START = (np.timedelta64(-1, "h"), np.timedelta64(6, "h"))


def check_reader(reader: SwathReader, files: Files, *, fields: Iterable[Field] = ()) -> None:
    """Read every field of the granules in `files`: whole, one by one, and from damaged copies.

    `fields` are the plugin's additions to the vocabulary, if it is not installed.

    It finds wrong types, shapes, positions or times, values out of range, fields not asked for,
    unrelated files claimed, a file cut short that is not named, and other results after pickling.
    """
    findings = Findings(reader, fields)
    granules: dict[Any, dict[str, str]] = {}
    for file in _identify(findings, reader, files):
        breach = f"{file.product} of {file.instrument} is not among its products and instruments"
        listed = file.instrument in reader.instruments
        if findings.require(listed and file.product in reader.products(file.instrument), breach):
            granules.setdefault((file.instrument, file.start), {})[file.product] = file.path
        findings.require(file.start.tzinfo is None, "`start` must be naive UTC")
    findings.conclude()
    for (instrument, start), paths in granules.items():
        with findings.surviving("reading"):
            _check_granule(findings, reader, Granule(instrument, start, paths))
    findings.conclude()


def check_gridded_reader(
    reader: GriddedReader, files: Files, swath: Swath, *, fields: Iterable[Field] = ()
) -> None:
    """Sample every field of `files` on a swath whose time and place they cover.

    It finds the same faults as `check_reader`, and values at unknown positions.
    """
    findings = Findings(reader, fields)
    found = _identify(findings, reader, files)
    findings.conclude()
    start = np.nanmin(swath.time).astype("M8[s]").item()
    serving = [file for file in found if file.start <= start < file.end]
    if not serving:
        raise UsageError(f"None of the files serves {start}. Pass a swath of their time.")
    names = sorted({name for file in serving for name in file.fields})
    findings.known(names)
    for file in serving:
        listed = set(file.fields) <= set(reader.products.get(file.product, ()))
        findings.require(listed, f"`products` lacks {file.product} or some of its fields")
    with findings.surviving("sampling"):
        chosen = reader.select(serving, swath)
        sampled = reader.sample(chosen, swath, names)
        _check_fields(findings, replace(swath, fields=sampled), names)
        again = findings.pickled(reader).sample(findings.pickled(chosen), swath, names)
        findings.require(same(sampled, again), "a second read gives other values")
        nowhere = replace(swath, lon=swath.lon * np.nan, lat=swath.lat * np.nan)
        for name, values in reader.sample(chosen, nowhere, names).items():
            findings.require(np.isnan(values).all(), f"{name} has values at unknown positions")
        for file in chosen:
            with _damaged(file.path) as move:
                copies = [replace(other, path=move(other.path)) for other in chosen]
                _check_refusal(findings, lambda c=copies: reader.sample(c, swath, names), sampled)
    findings.conclude()


def _identify(findings: Findings, reader: SwathReader | GriddedReader, files: Files) -> list[Any]:
    paths = [os.path.abspath(file) for file in files]
    if not paths:
        raise UsageError("Give at least one file to check the reader on.")
    found: list[Any] = []
    for path in paths:
        with findings.surviving(f"identifying {path}"):
            named: Sequence[Any] = reader.identify(path)
            known = named or reader.inspect(path)
            findings.require(known, f"it does not recognise {path}")
            findings.require(all(file.path == path for file in known), "it changes a file's path")
            elsewhere = reader.identify(f"/no such folder{path}")
            findings.require(len(elsewhere) == len(named), "identify needs the file to be there")
            found += known
    with findings.surviving("an unrelated file"), tempfile.TemporaryDirectory() as folder:
        findings.require(not any(map(reader.identify, _UNRELATED)), "it claims unrelated names")
        other = Path(folder, "other.dat")
        other.write_text("Not satellite data.\n")
        findings.require(not reader.inspect(str(other)), "inspect claims an unrelated file")
    return found


def _check_granule(findings: Findings, reader: SwathReader, granule: Granule) -> None:
    products = reader.products(granule.instrument)
    findings.known(name for names in products.values() for name in names)
    names = sorted({name for product in granule.files for name in products[product]})
    swath = reader.read(granule, names)
    if not (_check_geometry(findings, swath, granule) and _check_fields(findings, swath, names)):
        return
    _check_geometry(findings, outline := reader.outline(granule), granule)
    again = findings.pickled(reader).read(findings.pickled(granule), names)
    findings.require(same(swath.fields, again.fields), "a second read gives other values")
    if outline.scan_numbers is not None:
        scans = np.arange(0, swath.shape[0] // swath.rows_per_scan, 2)
        some = reader.read_scans(granule, names, scans).fields
        findings.require(same(swath.take_scans(scans).fields, some), "read_scans differs from read")
    for name in names[:: max(1, len(names) // 4)]:
        alone = reader.read(granule, [name]).fields
        findings.require(list(alone) == [name], "read returns other fields than those asked for")
    for path in set(granule.files.values()):
        with _damaged(path) as move:
            copy = replace(granule, files={p: move(other) for p, other in granule.files.items()})
            _check_refusal(findings, lambda c=copy: reader.read(c, names).fields, swath.fields)


def _check_geometry(findings: Findings, swath: Swath, granule: Granule) -> bool:
    require = findings.require
    require(swath.instrument == granule.instrument, "the swath is of another instrument")
    if not all([findings.array("lon", swath.lon), findings.array("lat", swath.lat)]):
        return False
    if not require(
        swath.lon.ndim == 2 and swath.lon.shape == swath.lat.shape,
        "lon and lat differ in shape, or are not (rows, columns)",
    ):
        return False
    require(np.isfinite(swath.lon + swath.lat).any(), "no pixel has a position")
    findings.between("lon", swath.lon, (-180, 180), "degrees", strays=0)
    findings.between("lat", swath.lat, (-90, 90), "degrees", strays=0)
    require(swath.rows_per_scan >= 1, "rows_per_scan is below 1")
    time = np.asarray(swath.time)
    if require(
        time.dtype.kind == "M" and time.shape == swath.shape[:1], "time is not datetime64 by row"
    ):
        after = time[~np.isnat(time)] - np.datetime64(granule.start)
        near = after.size and ((after >= _NEAR_START[0]) & (after <= _NEAR_START[1])).all()
        require(near, f"the rows' times are missing, or far from the start {granule.start}")
    if swath.deleted is not None and findings.array("deleted", swath.deleted, np.bool_):
        require(swath.deleted.shape == swath.shape, "deleted does not have the swath's shape")
    return True


def _check_fields(findings: Findings, swath: Swath, names: list[str]) -> bool:
    odd = ", ".join(sorted(set(names).symmetric_difference(swath.fields)))
    if not findings.require(not odd, f"the fields returned and those asked for differ in {odd}"):
        return False
    for name, values in swath.fields.items():
        if findings.array(name, values):
            findings.in_range(name, values, strays=0)
            breach = f"{name} {values.shape} does not nest in the swath {swath.shape}"
            findings.require(_nests(values.shape, swath.shape), breach)
    some = not names or any(np.isfinite(values).any() for values in swath.fields.values())
    return findings.require(some, "every field is wholly missing")


def _nests(shape: tuple[int, ...], swath: tuple[int, int]) -> bool:
    if len(shape) not in (2, 3) or not all(shape):
        return False
    factor = max(1, round(swath[1] / shape[-1]))
    return all(abs(own * factor - n) < factor for own, n in zip(shape[-2:], swath, strict=True))


@contextmanager
def _damaged(path: str) -> Iterator[Callable[[str], str]]:
    """Mirror a file's folder with that file cut in half, and map paths into the mirror."""
    source = Path(path)
    with tempfile.TemporaryDirectory() as scratch:
        mirror = Path(scratch, source.parent.name)
        mirror.mkdir(exist_ok=True)
        for sibling in set(source.parent.iterdir()) - {source}:
            (mirror / sibling.name).symlink_to(sibling)
        os.truncate(shutil.copyfile(source, mirror / source.name), source.stat().st_size // 2)
        yield (
            lambda other: (
                str(mirror / Path(other).name) if Path(other).parent == source.parent else other
            )
        )


def _check_refusal(
    findings: Findings,
    read: Callable[..., Mapping[str, np.ndarray]],
    whole: Mapping[str, np.ndarray],
) -> None:
    """A file that is cut short must be named, unless nothing was wanted of it."""
    with findings.surviving("a file cut short, which needs InputError,"), collect_remarks() as said:
        try:
            unharmed = same(read(), whole)
        except InputError:
            return
        findings.require(unharmed or said.unusable, "a file cut short silently gives other values")
