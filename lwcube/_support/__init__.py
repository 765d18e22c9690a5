"""Errors, paths, text and progress. Nothing here knows of radiation or cubes."""
