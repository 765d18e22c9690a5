# Chen et al. (2020), doi:10.1016/j.rse.2020.111842: all-sky daily net radiation at 1 km, north of 60°.
# The networks are lwcube's refits, not the authors'. For the south, add --bbox -180,-90,180,-60.
algorithm: chen
grid: 1km
bbox: [-180, 60, 180, 90]
periods: [daily, monthly]
