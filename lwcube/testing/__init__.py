"""Checks that a reader or an algorithm keeps its side of the plugin contract.

Call them from any test runner. Each raises an `AssertionError` that lists every breach found.
They check form, units by way of physical ranges, missing values and pickling, not the science.
"""

from lwcube.testing._algorithms import check_algorithm
from lwcube.testing._readers import check_gridded_reader, check_reader

__all__ = ["check_algorithm", "check_gridded_reader", "check_reader"]
