"""Applies plugins: in a process of their own during a run, or to files afterwards."""
