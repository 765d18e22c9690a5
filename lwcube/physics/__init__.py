"""Physics that more than one algorithm uses, as plain NumPy functions."""
