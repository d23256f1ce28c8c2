"""The stored campaigns, and the check of any campaign against a rig."""

from contextlib import suppress

from thermiv.daemon.service.errors import Conflict, Refused, TooMany
from thermiv.daemon.service.files import is_name, tables_of, text_of
from thermiv.daemon.service.processes.helper import Helper
from thermiv.daemon.service.shapes.common import Toml
from thermiv.daemon.service.shapes.jobs import Plan, Proposal, StoredCampaign, Validation
from thermiv.daemon.service.shared import Shared
from thermiv.errors import InputError


class Campaigns:
    def __init__(self, shared: Shared) -> None:
        self._shared, self._shelf = shared, shared.campaigns
        self._procedures = shared.settings.queue.allowed_procedures
        self.checker = Helper(shared.home.runs, "checking a campaign", 60)

    def all(self) -> list[StoredCampaign]:
        return [self._shown(name) for name in self._shelf.names()]

    def get(self, name: str) -> StoredCampaign:
        self._shelf.existing(name)
        return self._shown(name)

    def put(self, name: str, given: Toml) -> StoredCampaign:
        self._shelf.path(name)
        text = text_of(given)
        self.checker.call("check_alone", text=text, name=name, procedures=self._procedures)
        self._shelf.write(name, text)
        self._shared.events.add("campaign", {"name": name})
        return self._shown(name)

    def delete(self, name: str) -> None:
        self._shelf.delete(name)
        self._shared.events.add("campaign", {"name": name})

    def check(self, proposal: Proposal) -> tuple[str, Plan]:
        """The campaign's text, and what it comes to on that rig."""
        rig = self._shared.rigs.existing(proposal.rig)
        is_sent = proposal.toml is not None or proposal.tables is not None
        if is_sent == (proposal.campaign is not None):
            raise Refused("Give one of 'campaign', 'toml' and 'tables'.", "campaign")
        name = proposal.campaign or proposal.name or "campaign"
        text = text_of(proposal) if is_sent else self._shelf.read(name).text
        found = self.checker.call(
            "plan",
            text=text,
            name=name if is_name(name) else "campaign",
            rig=str(rig),
            procedures=self._procedures if is_sent else None,
        )
        return text, Plan(**found)

    def validate(self, proposal: Proposal) -> Validation:
        """A campaign that was sent comes back as text and as tables, even if it is refused."""
        text = None
        with suppress(Refused):
            text = text_of(proposal)
        try:
            text, plan = self.check(proposal)
        except (Conflict, TooMany):
            raise
        except InputError as error:
            found = Validation(valid=False, error=str(error), key=getattr(error, "key", None))
        else:
            found = Validation(valid=True, plan=plan)
        found.toml, found.tables = text, None if text is None else tables_of(text)
        return found

    def _shown(self, name: str) -> StoredCampaign:
        text = self._shelf.text(name)
        return StoredCampaign(name=name, toml=text, tables=tables_of(text))
