"""From overpasses to days, longer periods and coarser grids. Arrays only."""
