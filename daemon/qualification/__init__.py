"""Holds runs against their campaigns' limits, and follows a device over its runs.

The runner judges each run itself: give it `baseline=`, the device's earliest complete run. For the
API, `history.device_history(device, paths)` gives a device's parameters with their limits, and
`junit.to_junit(run)` the XML.
"""
