# Verma et al. (2016), doi:10.3390/rs8090739: all-sky net radiation over land, at 5 km and 8 days.
# The authors' product spans 2001 to 2009. Shortwave comes from lwcube's own radiative transfer.
algorithm: verma
grid: 5km
periods: [daily, 8day, monthly]
