"""`python -m thermiv`, for where the scripts folder is not on the PATH."""

from importlib.metadata import distribution

# By entry point, since the core imports nothing above it.
distribution("thermiv").entry_points.select(group="console_scripts")["thermiv"].load()()
