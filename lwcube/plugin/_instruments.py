"""What the installed readers can give of an instrument, so that no algorithm need know its name."""

from lwcube.plugin._readers import SwathReader
from lwcube.plugin._swath import Instrument


def band_roles(instrument: Instrument) -> dict[str, str]:
    """The radiance field for each role, such as ``window_11um``, that the instrument has."""
    return {
        r: f for reader in _readers(instrument) for r, f in reader.band_roles(instrument).items()
    }


def swath_fields(instrument: Instrument) -> frozenset[str]:
    """The fields that some swath product of the instrument has."""
    tables = (reader.products(instrument).values() for reader in _readers(instrument))
    return frozenset(name for table in tables for fields in table for name in fields)


def _readers(instrument: Instrument) -> list[SwathReader]:
    from lwcube.plugin._registry import installed

    return [r for r in installed().swath_readers.values() if instrument in r.instruments]
