"""The device equations, as pure functions of arrays."""

from thermiv.model.exact import conductance, current, voltage
from thermiv.model.power import key_points

__all__ = ["conductance", "current", "key_points", "voltage"]
