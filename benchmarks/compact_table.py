"""Compares training on the shipped table of spectra with training on the full simulation.

    python benchmarks/compact_table.py DATA [INSTRUMENT ...]

Both networks are scored on the full simulation's held-out pixels. The aim is RMSEs within
0.3 W m-2 of each other, and under two minutes on the table. It needs what `--data` needs.
"""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import lwcube
from lwcube.radiative._database import Database, physics_folder
from lwcube.radiative.thermal import read_responses
from lwcube_jiao.science import SHIPPED, LwupNetwork


def train(instrument: str, **arguments: Path) -> LwupNetwork:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        model = lwcube.train("jiao", instrument=instrument, out=Path(folder, "m.json"), **arguments)
    return LwupNetwork.from_model(model)


def main(data: str, *instruments: str) -> None:
    physics = physics_folder(data)
    database = Database.build(physics)
    print("instrument, CPU s on the table, RMSE: as it reports, on the full set, of the full fit")
    for instrument in instruments or ("modis_aqua", "viirs_noaa20", "slstr_s3a"):
        start = time.process_time()
        compact = train(instrument, responses=physics / "srf")
        seconds = time.process_time() - start
        if (SHIPPED / f"{instrument}.json").is_file():
            full = LwupNetwork.shipped(*instrument.split("_"))
        else:
            full = train(instrument, data=physics)
        bands = [*read_responses(physics / "srf", instrument, full.bands).values()]
        cases = database.cases(bands, 40_000, np.random.default_rng(0), held_out=True)
        errors = (
            network.estimate(cases.radiances, cases.view_zenith)[0] - cases.lwup
            for network in (compact, full)
        )
        scores = [compact.model.scores["all"]["rmse"], *(np.sqrt(np.mean(e**2)) for e in errors)]
        print(
            f"{instrument:<14}{seconds:>4.0f}", *(f"{score:6.2f}" for score in scores), flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
