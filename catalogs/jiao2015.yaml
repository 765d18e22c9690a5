# Jiao et al. (2015): clear-sky LWUP over the Tibetan Plateau at 1 km, from MODIS or VIIRS.
# The networks are lwcube's refits, and the box around the plateau is lwcube's choice.
algorithm: jiao
grid: 1km
bbox: [73, 26, 105, 40]
periods: [daily, monthly]
