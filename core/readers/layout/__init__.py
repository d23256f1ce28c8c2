"""Finds the tables of numbers in a text or a sheet."""
