"""Runs one campaign on one rig."""
