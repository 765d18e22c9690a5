# lwcube's own all-sky longwave: a 24-hour mean for every day, global at 1 km.
# Give it each day's hourly ERA5 or MERRA-2 with the granules, or build with --fetch.
algorithm: allsky
grid: 1km
periods: [daily, 8day, monthly]
