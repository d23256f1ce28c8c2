"""The files in campaigns/."""

from fastapi import APIRouter

from thermiv.daemon.api.routes.common import Daemon
from thermiv.daemon.service.shapes.common import Toml
from thermiv.daemon.service.shapes.jobs import Proposal, StoredCampaign, Validation

router = APIRouter(tags=["campaigns"])


@router.post("/validate")
def validate_campaign(daemon: Daemon, proposal: Proposal) -> Validation:
    """Check a campaign against a rig, and queue nothing. A bad campaign is no HTTP error here."""
    return daemon.campaigns.validate(proposal)


@router.get("/campaigns")
def list_campaigns(daemon: Daemon) -> list[StoredCampaign]:
    return daemon.campaigns.all()


@router.get("/campaigns/{name}")
def get_campaign(daemon: Daemon, name: str) -> StoredCampaign:
    return daemon.campaigns.get(name)


@router.put("/campaigns/{name}")
def put_campaign(daemon: Daemon, name: str, campaign: Toml) -> StoredCampaign:
    return daemon.campaigns.put(name, campaign)


@router.delete("/campaigns/{name}", status_code=204)
def delete_campaign(daemon: Daemon, name: str) -> None:
    daemon.campaigns.delete(name)
