"""NetCDF, text and tables: how files are opened, whatever they hold."""
