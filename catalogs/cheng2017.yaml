# Cheng et al. (2017), doi:10.1002/2016JD026250: global clear-sky LWDN at 1 km.
# The paper's product is instantaneous: open the cube with period="overpass".
# LWUP comes from lwcube's refit of the linear formulae, not from the authors' coefficients.
algorithm: cheng
grid: 1km
periods: [daily]
