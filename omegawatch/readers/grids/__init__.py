"""NetCDF, Zarr and GRIB to box means."""
