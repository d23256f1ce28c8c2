"""The roles that instruments play, a driver for each instrument, and the simulated bench."""
