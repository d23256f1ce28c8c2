"""The daemon's children. Drivers, procedures, plugins and HDF5 run in them, and never in it."""
