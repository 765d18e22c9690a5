"""Cubes set beside CERES, other cubes and ground stations."""

from lwcube._evaluate.comparison import compare
from lwcube._evaluate.validation import validate

__all__ = ["compare", "validate"]
