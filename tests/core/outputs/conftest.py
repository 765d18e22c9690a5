from query_cubes import cubes  # noqa: F401
