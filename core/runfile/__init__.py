"""Run files: one HDF5 file for each run, durable after every sweep."""

from thermiv.runfile.checks import Check
from thermiv.runfile.reading import open_run
from thermiv.runfile.run import Event, Outcome, Run, Setup

__all__ = ["Check", "Event", "Outcome", "Run", "Setup", "open_run"]
