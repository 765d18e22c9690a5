# Zeng et al. (2020), doi:10.1109/JSTARS.2020.2992472: GLASS all-sky longwave, global at 1 km.
# The authors' product spans 2000 to 2018. This follows their method with a refitted LWUP model,
# so it is not the GLASS product itself.
algorithm: glass
grid: 1km
periods: [daily, monthly]
