"""A store as an xarray dataset, and the choice of its runs."""
