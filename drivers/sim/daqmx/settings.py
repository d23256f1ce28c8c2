"""The [bench.ni6221] table."""

from pydantic import Field

from thermiv.settings import Section


class Ni6221BenchSettings(Section):
    """The bench is wired as its rig says. `series_ohm` and `buffered` here overrule the rig."""

    product: str = "PCI-6221"
    series_ohm: float | None = Field(None, gt=0)
    buffered: bool | None = None
    hum_V: float = Field(5e-4, ge=0, le=1)
    cable_F: float = Field(200e-12, ge=0, le=1e-6)
