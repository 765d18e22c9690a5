"""A selection of a cube as netCDF or GeoTIFF."""
