"""Makes any PyMeasure instrument a source, sensor or supply, from keys of the rig file."""
