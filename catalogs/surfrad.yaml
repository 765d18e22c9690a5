# Clear-sky LWUP and LWDN around the seven stations of NOAA's SURFRAD network, for `lwcube validate`.
# --algorithm tries another method at the same places.
algorithm: cheng
grid: 1km
sites: surfrad.csv
radius: 5
periods: [daily]
