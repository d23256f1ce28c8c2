"""The folder in which a daemon keeps everything, and by which its clients find it."""

import os
from pathlib import Path


class Home:
    """Only names places. Without a folder it is $THERMIV_HOME, or else the user's data folder."""

    def __init__(self, folder: str | Path | None = None) -> None:
        chosen = folder or os.environ.get("THERMIV_HOME")
        if not chosen:
            from platformdirs import user_data_path

            chosen = user_data_path("thermiv", appauthor=False)
        self.folder = Path(chosen).expanduser().absolute()
        self.settings_file = self.folder / "daemon.toml"
        self.token_file = self.folder / "token"
        self.read_token_file = self.folder / "token-read-only"
        self.rigs = self.folder / "rigs"
        self.campaigns = self.folder / "campaigns"
        self.schedules = self.folder / "schedules"
        self.runs = self.folder / "runs"
        self.logs = self.folder / "logs"
        self.cache = self.folder / "cache"
        self.state = self.folder / "state"
        self.database = self.state / "daemon.sqlite"
        self.address_file = self.state / "address"

    def last_used(self, rig: str) -> Path:
        """A rig's file as its latest job read it."""
        return self.state / f"rig-{rig}.toml"

    def __repr__(self) -> str:
        return f"Home({str(self.folder)!r})"
