"""The device equations, as pure functions of arrays."""

from thermiv.model.exact import conductance, current, voltage

__all__ = ["conductance", "current", "voltage"]
