"""Stands in for NI-DAQmx beneath the real nidaqmx package, and talks to a bench's board."""
