"""SCHISM: wind on a grid (sflux) or on the nodes (atmos.nc)."""
