"""Commented example rigs, benches and campaigns."""

from pathlib import Path


def example(name: str) -> Path:
    """The path of an example, such as "campaigns/band-gap.toml"."""
    return Path(__file__).parent / name
