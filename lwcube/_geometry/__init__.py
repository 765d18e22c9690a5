"""Blocks of the grid, and the regions and areas that users name."""
