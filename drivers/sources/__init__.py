"""Instruments that sweep the device."""
