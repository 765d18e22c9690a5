"""Maps, series and scatter plots, in one style."""
