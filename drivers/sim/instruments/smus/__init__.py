"""Source-measure units, each of which can sweep the device or drive the Peltier."""
