"""The block, the device and the thermometer as they truly are."""
