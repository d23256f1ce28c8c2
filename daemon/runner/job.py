"""A campaign and a rig, checked against each other before any instrument is touched."""

import platform
import re
import shutil
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.drivers.rig import Rig
from thermiv.errors import InputError
from thermiv.procedures import planning
from thermiv.procedures.settings import Campaign
from thermiv.runfile.run import Setup, timestamp
from thermiv.settings import Document, validate

_RECORDED_PACKAGES = ("thermiv", "pymeasure", "pyvisa", "pyvisa-py", "numpy", "scipy", "h5py")
# The parts and the finished file lie side by side for a moment.
_BYTES_PER_SWEEP, _BYTES_PER_POINT, _BYTES_PER_S, _SPARE_BYTES = 80_000, 100, 80, 2_000_000


class Job:
    def __init__(self, campaign_file: Document, rig_file: RigFile) -> None:
        self.campaign_file, self.rig_file = campaign_file, rig_file
        tables = campaign_file.tables()
        try:
            self.campaign = validate(Campaign, {"name": campaign_file.path.stem, **tables})
            planning.check_campaign(self.campaign, rig_file.rig)
        except InputError as error:
            raise campaign_file.blame(error) from None
        self.warnings = planning.warnings_for(self.campaign, rig_file.rig)
        self.step_durations_s = planning.step_durations_s(self.campaign, rig_file.rig)

    @classmethod
    def read(cls, campaign: str | Path, rig: str | Path) -> "Job":
        return cls(Document.read(campaign, "campaign"), RigFile.read(rig))

    @property
    def planned_sweeps(self) -> int:
        return len(self.step_durations_s)

    def default_run_name(self) -> str:
        words = f"{self.campaign.name}-{self.campaign.device}"
        stem = re.sub(r"[^\w]+", "-", words).strip("-")[:50] or "run"
        return f"{stem}-{datetime.now():%Y%m%d-%H%M%S}.h5"

    def check_space(self, path: Path, taken: int = 0) -> None:
        points = len(self.campaign.sweep.plan().levels) if self.campaign.sweep else 1000
        needed = (self.planned_sweeps - taken) * (_BYTES_PER_SWEEP + points * _BYTES_PER_POINT)
        needed += int(sum(self.step_durations_s[taken:])) * _BYTES_PER_S + _SPARE_BYTES
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        free = shutil.disk_usage(folder).free
        if free < needed:
            raise InputError(
                f"The disk of {path} has {free / 1e6:.1f} MB of free space and the run needs about "
                f"{needed / 1e6:.0f} MB; make room, or choose another --out."
            )

    def setup(self, connected: Rig) -> Setup:
        software = {package: version(package) for package in _RECORDED_PACKAGES}
        return Setup(
            name=self.campaign.name,
            device=self.campaign.device,
            started=timestamp(),
            planned_sweeps=self.planned_sweeps,
            campaign=self.campaign_file.text,
            campaign_path=str(self.campaign_file.path.absolute()),
            rig=self.rig_file.document.text,
            rig_path=str(self.rig_file.document.path.absolute()),
            drive_unit=connected.stage.drive_unit,
            instruments=connected.identities(),
            software={**software, "python": platform.python_version(), "os": platform.system()},
        )
