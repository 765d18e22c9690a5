"""Intake and STAC catalogs of cubes."""
