"""The device equations, as pure functions of arrays."""

from thermiv.model.approximate import (
    current_abuelmaatti,
    current_banwell,
    current_gazquez,
    current_ortiz_conde,
)
from thermiv.model.exact import conductance, current, voltage
from thermiv.model.multi import (
    branched_current,
    double_voltage,
    joined_voltage,
    multi_current,
    multi_voltage,
)
from thermiv.model.power import key_points

__all__ = [
    "branched_current",
    "conductance",
    "current",
    "current_abuelmaatti",
    "current_banwell",
    "current_gazquez",
    "current_ortiz_conde",
    "double_voltage",
    "joined_voltage",
    "key_points",
    "multi_current",
    "multi_voltage",
    "voltage",
]
