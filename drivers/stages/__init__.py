"""Whatever holds the device at a temperature."""
