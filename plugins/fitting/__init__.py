"""Numerics that several extraction methods share. They need numpy alone, so they load quickly."""
