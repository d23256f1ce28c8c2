"""Commented example rigs, benches and campaigns."""
