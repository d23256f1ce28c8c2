"""Checks a campaign, and holds one that came through the API to what a request may do."""

import re
from pathlib import Path
from typing import Any

from thermiv import extraction, registry
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner.job import Job
from thermiv.errors import InputError
from thermiv.procedures.settings import Campaign
from thermiv.settings import BadKey, Document, validate

_WORDS = re.compile(r"[\w +-]{0,100}")
_CEILINGS = {"timeout_s": 600, "max_memory_MB": 4000}
_MOST_PLUGINS, _LONGEST_NAME = 100, 200


def plan(text: str, name: str, rig: str, procedures: list[str] | None) -> dict[str, Any]:
    """`procedures` are those that it may use. None is for a file that the home's owner wrote."""
    document = Document(text, Path(f"{name}.toml"))
    if procedures is not None:
        check_alone(text, name, procedures)
    job = Job(document, RigFile.read(rig))
    campaign = job.campaign
    for method, (options, values) in campaign.asked_of_plugins().items():
        key = f"extract.options.{method}" if options else "limit"
        try:
            plugin = registry.load(extraction.group_of(method), method)
            extraction.check_options(method, plugin, options)
            key = "limit"
            extraction.check_values(method, plugin, values)
        except InputError as error:
            raise BadKey(key, f"is refused. {error}") from None
    return {
        "name": campaign.name,
        "device": campaign.device,
        "planned_sweeps": job.planned_sweeps,
        "duration_s": sum(job.step_durations_s),
        "warnings": job.warnings,
        "on_interrupt": campaign.on_interrupt,
    }


def check_alone(text: str, name: str, procedures: list[str]) -> None:
    """All that can be said without a rig. None of the code that the campaign names is loaded."""
    document = Document(text, Path(f"{name}.toml"))
    tables = document.tables()
    try:
        _confine(validate(Campaign, tables), procedures)
    except InputError as error:
        raise document.blame(error) from None


def _confine(campaign: Campaign, procedures: list[str]) -> None:
    # Another package's procedure may open its own connection, which knows none of the limits.
    if campaign.procedure.name not in ("sweep", *procedures):
        raise BadKey(
            "procedure.name",
            "is not allowed through the API; put the campaign in the daemon's campaigns/, or list "
            "the procedure under allowed_procedures in daemon.toml.",
        )
    for key in ("name", "device"):
        if len(getattr(campaign, key)) > _LONGEST_NAME:
            raise BadKey(key, f"is over {_LONGEST_NAME} characters long; shorten it.")
    for key, ceiling in _CEILINGS.items():
        if getattr(campaign.extract, key) > ceiling:
            raise BadKey(f"extract.{key}", f"is over {ceiling}, the most for the API; lower it.")
    if len(campaign.extract.sweep) + len(campaign.extract.run) > _MOST_PLUGINS:
        raise BadKey("extract", f"names over {_MOST_PLUGINS} plugins; name fewer.")
    _words_only("extract.options", campaign.extract.options)
    _words_only("procedure.parameters", campaign.procedure.parameters)


def _words_only(key: str, value: Any) -> None:
    """We cannot know which option a stranger's code takes for a path, an address or a formula."""
    if isinstance(value, dict):
        for name, item in value.items():
            _words_only(key, name)
            _words_only(f"{key}.{name}", item)
    elif isinstance(value, list):
        for item in value:
            _words_only(key, item)
    elif isinstance(value, str) and not _WORDS.fullmatch(value):
        raise BadKey(
            key,
            "may hold only letters, digits, spaces and _ + - when it comes through the API; "
            "put the campaign in the daemon's campaigns/ instead.",
        )
