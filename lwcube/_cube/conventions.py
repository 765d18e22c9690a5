"""The CF attributes of a cube's root, variables and coordinates."""

import json
from typing import Any

from lwcube._cube.ledger.records import State
from lwcube._cube.ledger.revisions import models_held, older_values_notice, revisions_held
from lwcube._cube.spec import DAY_WEIGHT, FLAGS, CubeSpec, StoredArray, Variable
from lwcube.grids import EARTH_RADIUS

CRS = "spatial_ref"
TIME_UNITS = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
AXES = {
    "time": {
        "standard_name": "time",
        "long_name": "start of the period, UTC",
        "axis": "T",
        "bounds": "time_bnds",
        **TIME_UNITS,
    },
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}

_ANGLES = 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]'
_SINUSOIDAL = (
    'PROJCS["MODIS Sinusoidal",GEOGCS["MODIS sphere",DATUM["MODIS sphere",'
    f'SPHEROID["MODIS sphere",{EARTH_RADIUS},0]],{_ANGLES}],PROJECTION["Sinusoidal"],'
    'PARAMETER["longitude_of_center",0],PARAMETER["false_easting",0],'
    'PARAMETER["false_northing",0],UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)
_GEOGRAPHIC = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    f'{_ANGLES},AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]'
)
_AVERAGING = {
    "overpass": "Mean of the instantaneous values at overpass; not a mean over the day.",
    "daytime": "Mean from sunrise to sunset.",
    "24h": "Mean over the whole day; the only kind comparable with CERES.",
}


def crs_attributes(grid: str) -> dict[str, Any]:
    if grid == "1deg":
        return {
            "grid_mapping_name": "latitude_longitude",
            "semi_major_axis": 6378137.0,
            "inverse_flattening": 298.257223563,
            "crs_wkt": _GEOGRAPHIC,
        }
    return {
        "grid_mapping_name": "sinusoidal",
        "longitude_of_projection_origin": 0.0,
        "false_easting": 0.0,
        "false_northing": 0.0,
        "earth_radius": EARTH_RADIUS,
        "crs_wkt": _SINUSOIDAL,
    }


def root_attributes(state: State) -> dict[str, Any]:
    spec, days = state.spec, state.days.values()
    return {
        **group_attributes(state),
        "lwcube_format": state.format,
        "complete": not state.pending,
        "options": dict(spec.options),
        "grid": spec.grid,
        "periods": list(spec.periods),
        "region": str(spec.region),
        "resampler": spec.resampler,
        "software": {name: ", ".join(versions) for name, versions in state.software.items()},
        "models": models_held(state),
        "instruments": sorted({name for day in days for name in day.instruments}),
        "simulated_input": any(day.simulated for day in days),
        "notices": sorted({notice for day in days for notice in day.notices})[:50],
    }


def group_attributes(state: State) -> dict[str, Any]:
    """What must travel with a group opened alone. All are text, which netCDF can hold."""
    spec = state.spec
    simulated = any(day.simulated for day in state.days.values())
    origins = [
        f"{instrument} {role}: {origin}"
        for instrument, models in models_held(state).items()
        for role, origin in models.items()
    ]
    attributes = {
        "Conventions": "CF-1.11",
        "title": f"{spec.sky.capitalize()} surface radiation by the {spec.algorithm} algorithm",
        "source": f"lwcube, from {'SIMULATED' if simulated else 'satellite'} swaths",
        "algorithm": spec.algorithm,
        "algorithm_revision": ", ".join(map(str, revisions_held(state))),
        "older_values": older_values_notice(state, state.revision),
        "algorithm_options": json.dumps(dict(spec.options)),
        "sky": spec.sky,
        "references": spec.reference,
        "model_origin": "\n".join(origins),
    }
    return {name: text for name, text in attributes.items() if text}


def array_attributes(spec: CubeSpec, grid: str, period: str, array: StoredArray) -> dict[str, Any]:
    placed: dict[str, Any] = {"grid_mapping": CRS, "coordinates": CRS}
    if array.step:
        placed["scale_factor"] = array.step
    return _describe(spec, grid, period, array) | placed


def _about_uncertainty(variable: Variable) -> str:
    if variable.name.endswith("_24h"):
        return (
            "The retrievals' errors, taken as fully correlated, with the error of seeing only "
            "some hours of the day and some days of the period."
        )
    return (
        "Mean of the retrievals' uncertainties, which takes their errors as fully correlated. "
        "Sampling error is not included."
    )


def _describe(spec: CubeSpec, grid: str, period: str, array: StoredArray) -> dict[str, Any]:
    if array.role == "flags":
        return {
            "long_name": "flags raised by any value that went into the cell",
            "standard_name": "status_flag",
            "flag_masks": [1 << bit for bit in range(len(spec.flags))],
            "flag_meanings": " ".join(spec.flags),
        }
    if array.name == DAY_WEIGHT:
        return {"long_name": "weight of the day passes in a 24-hour mean", "units": "1"}
    variable = next(v for v in spec.variables if v.name == array.variable)
    name, standard_name = variable.name, variable.standard_name
    if array.role == "count":
        counted = "overpasses" if period == "daily" else "days"
        where = "" if grid == "1km" or period != "daily" else ", at the most-seen 1 km cell"
        if spec.pooled and variable.day_night_of and period != "daily":
            where = ": those with a day pass or those with a night pass, whichever are fewer"
        return {"long_name": f"number of {counted} in {name}{where}", "units": "1"}
    if array.role == "coverage":
        when = "" if period == "daily" else ", mean over the days with a value"
        return {"long_name": f"share of the cell's area with a value of {name}{when}", "units": "1"}
    if array.role == "weight":
        return {"long_name": f"weight of this overpass in the day's {name}", "units": "1"}
    if array.role == "uncertainty":
        return {
            "long_name": f"uncertainty of {name}, one standard deviation",
            "units": variable.units,
            "comment": _about_uncertainty(variable),
        } | ({"standard_name": f"{standard_name} standard_error"} if standard_name else {})
    averaging = next((kind for kind in _AVERAGING if name.endswith(f"_{kind}")), "overpass")
    companions = [a.name for a in spec.arrays(grid).values() if a.variable == name and a != array]
    return {
        "long_name": f"{spec.sky} {variable.long_name}",
        "units": variable.units,
        "sky": spec.sky,
        "averaging": averaging,
        "comment": _AVERAGING[averaging],
        "cell_methods": "time: mean" if grid == "1km" else "area: mean time: mean",
        "ancillary_variables": " ".join(companions + [FLAGS] * bool(spec.flags)),
    } | ({"standard_name": standard_name} if standard_name else {})
