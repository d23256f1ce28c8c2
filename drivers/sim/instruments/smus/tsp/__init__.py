"""The Lua interpreter of a Keithley 2600B, and the objects that its scripts see."""
