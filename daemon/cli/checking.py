"""The command that tests a rig."""

from dataclasses import asdict
from typing import Annotated

import typer

from thermiv.daemon.cli.common import BAD_INPUT, Json, RigPath, print_json, say
from thermiv.daemon.cli.running import Transcript

app = typer.Typer()


@app.command()
def check(
    path: RigPath,
    contact: Annotated[
        bool, typer.Option("--contact", help="Sweep the device, with 1 mA and 3 V at most.")
    ] = False,
    polarity: Annotated[
        bool, typer.Option("--polarity", help="Drive the stage until it moves 0.5 K, or for 30 s.")
    ] = False,
    transcript: Transcript = None,
    as_json: Json = False,
) -> None:
    """Identify a rig's instruments and read its sensors. Only the options energise anything."""
    from thermiv.daemon.presentation.terminal import plain
    from thermiv.daemon.rigs.checking import check_rig
    from thermiv.daemon.rigs.rigfile import RigFile
    from thermiv.drivers.transcript import recording

    file, findings = RigFile.read(path), []
    with recording(transcript, say):
        for finding in check_rig(file, contact=contact, polarity=polarity, say=say):
            findings.append(finding)
            if not as_json:
                status = "FAILED" if finding.status == "failed" else finding.status
                about = f"{status:8}{finding.part:19}{finding.check:13}"
                print(plain(f"{about}{finding.message}"), flush=True)
    failures = [finding for finding in findings if finding.status == "failed"]
    if as_json:
        print_json({"ok": not failures, "findings": [asdict(finding) for finding in findings]})
    if failures:
        more = f" ({len(failures) - 1} more failed.)" if len(failures) > 1 else ""
        say(f"The rig is not ready. {failures[0].part}: {failures[0].message}{more}")
        raise typer.Exit(BAD_INPUT)
    if not as_json:
        print("All is well.")
