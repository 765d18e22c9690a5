"""Cubes set beside CERES, other cubes and ground stations."""
