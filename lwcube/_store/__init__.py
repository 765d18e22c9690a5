"""The cube on disk: its layout, its ledger, and reading it back."""

from lwcube._store.cube import Cube, Overpass
from lwcube._store.summary import info
from lwcube._store.verification import verify

__all__ = ["Cube", "Overpass", "info", "verify"]
