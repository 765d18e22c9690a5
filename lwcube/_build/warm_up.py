"""What the host of the local workers loads before it forks them."""


def warm_up() -> None:
    """Load the plugins and numba's machinery, which forked workers then share."""
    import numpy as np

    import lwcube._build.granules.schedule
    import lwcube._build.granules.task
    import lwcube._build.means.schedule
    import lwcube._build.means.task  # noqa: F401
    from lwcube._gridding.footprints import measure_footprints
    from lwcube.plugin import Instrument, Swath
    from lwcube.plugin._registry import installed

    installed()
    lon, lat = np.indices((2, 2), np.float32) / 100
    time = np.zeros(2, "datetime64[s]")
    measure_footprints(
        Swath(instrument=Instrument("", ""), lon=lon, lat=lat, time=time, rows_per_scan=2)
    )
