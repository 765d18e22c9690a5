"""A plugin whose files hold the very values to be gridded, so that tests know every answer."""

import os
import re
import signal
import time
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np

from lwcube import plugin

NAME = re.compile(r"(VALUE|BONUS)\.(one|two)\.(\d{8}T\d{6})\.(\w+)\.toy")


def misbehave(path):
    """Do what a damaged file makes the HDF library do."""
    head = Path(path).read_bytes()[:5]
    if head == b"crash":
        os.kill(os.getpid(), signal.SIGSEGV)
    if head == b"hangs":
        time.sleep(600)
    if head == b"wrong":
        raise IndexError("a bug in the reader")


def load(path):
    misbehave(path)
    try:
        return dict(np.load(path))
    except (ValueError, OSError, zipfile.BadZipFile) as error:
        raise plugin.InputError(path, "it is not a toy file", "Write it again.") from error


class Reader(plugin.SwathReader):
    name = "toy"
    instruments = (plugin.Instrument("toy", "one"), plugin.Instrument("toy", "two"))

    def products(self, instrument):
        return {"VALUE": ["toy_value"], "BONUS": ["toy_bonus"]}

    def identify(self, path):
        if not (match := NAME.fullmatch(os.path.basename(path))):
            return ()
        instrument, start = plugin.Instrument("toy", match[2]), datetime.fromisoformat(match[3])
        return [plugin.SwathFile(path, match[1], instrument, start, match[4])]

    def inspect(self, path):
        misbehave(path)
        return ()

    def read(self, granule, fields):
        files = {product: load(path) for product, path in granule.files.items()}
        first = next(iter(files.values()))
        time.sleep(float(first["delay"]))
        return plugin.Swath(
            instrument=granule.instrument,
            lon=first["lon"],
            lat=first["lat"],
            time=np.datetime64(granule.start, "s") + first["seconds"].astype("timedelta64[s]"),
            rows_per_scan=10,
            fields={name: files[name[4:].upper()]["value"] for name in fields},
        )


class Options(plugin.Options):
    offset: float = 0.0
    table: Path | None = None


class Algorithm(plugin.Algorithm):
    name = "toy"
    sky = "clear-sky"
    options = Options
    flags = ("warm", "bonus")

    def needs(self, instrument, options):
        return plugin.Needs(["toy_value"], ["toy_bonus"])

    def outputs(self, options):
        return [plugin.Output("lwup", uncertainty=True, day_night_mean=True)]

    def models(self, instrument, options):
        return {"lwup": os.environ.get("TOY_MODEL", "first fit")}

    def retrieve(self, swath, options):
        bonus = "toy_bonus" in swath
        value = swath["toy_value"] + options.offset + (swath["toy_bonus"] if bonus else 0)
        flags = ((value > 305) + 2 * bonus).astype(np.uint16)
        return {"lwup": value, "lwup_uncertainty": value / 100, "quality_flag": flags}


class Revised(Algorithm):
    """Two releases of one algorithm. The second reads 10 higher, and gives more variables."""

    name = "toy-revised"

    @property
    def revision(self):
        return int(Path(os.environ["TOY_REVISION_FILE"]).read_text())

    def outputs(self, options):
        if self.revision == 1:
            return [plugin.Output("lwup")]
        return [plugin.Output("lwup", day_night_mean=True), plugin.Output("lwdn")]

    def models(self, instrument, options):
        return {"lwup": f"fit {self.revision}"}

    def retrieve(self, swath, options):
        result = super().retrieve(swath, options)
        return result | {"lwup": result["lwup"] + 10 * (self.revision - 1), "lwdn": result["lwup"]}


class Weighted(Algorithm):
    """The bonus is the weight. TOY_UNWEIGHTED stands for a version that had none."""

    name = "toy-weighted"
    flags = ()

    def outputs(self, options):
        weighted = "TOY_UNWEIGHTED" not in os.environ
        return [plugin.Output("lwup", uncertainty=True, weighted=weighted)]

    def retrieve(self, swath, options):
        value = swath["toy_value"]
        return {"lwup": value, "lwup_uncertainty": value / 100, "lwup_weight": swath["toy_bonus"]}


@plugin.hookimpl
def lwcube_readers():
    return [Reader()]


@plugin.hookimpl
def lwcube_algorithms():
    return [Algorithm(), Revised(), Weighted()]


@plugin.hookimpl
def lwcube_fields():
    return [plugin.Field(name, "W m-2", (0, 2000), name) for name in ("toy_value", "toy_bonus")]
