from lwcube.station_flags import *  # noqa: F403
