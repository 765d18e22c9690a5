"""Around a build: getting its inputs, listing its cubes, and starting a plugin."""

from lwcube._tools.catalogs import catalog
from lwcube._tools.fetching import fetch
from lwcube._tools.scaffold import new_plugin

__all__ = ["catalog", "fetch", "new_plugin"]
