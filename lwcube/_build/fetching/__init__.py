"""Builds straight from NASA's archive, holding only the files in use."""
