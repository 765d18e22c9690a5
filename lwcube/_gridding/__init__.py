"""From swath pixels to 1 km cells."""
