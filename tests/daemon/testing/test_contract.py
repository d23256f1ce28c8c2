"""The shipped contract, on benches that between them hold every driver of ours."""

from itertools import zip_longest

import pytest

from thermiv import registry
from thermiv.config import example
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.testing import contract
from thermiv.drivers.rig import Rig
from thermiv.drivers.sim.server import describe_rig
from thermiv.drivers.sim.workbench import MODELS


def benches():
    """Supplies and sensors need the Peltier stage. Each other stage has a bench of its own."""
    places = ("source", "supply", "sensor")
    for models in zip_longest(*(MODELS[place] for place in places)):
        keys = {place: model for place, model in zip(places, models, strict=True) if model}
        yield "+".join(keys.values()), {"bench": keys}
    for stage in MODELS["stage"]:
        if stage != "peltier":
            yield stage, {"bench": {"stage": stage}}


BENCHES = dict(benches())
ADAPTED = example("rigs/pymeasure.toml")
globals().update({name: test for name, test in vars(contract).items() if name.startswith("test_")})


@pytest.fixture(scope="module", params=[*BENCHES, "pymeasure"])
def thermiv_bench(request, module_lab):
    if request.param in BENCHES:
        return BENCHES[request.param]
    module_lab.bench(speed=1e4)
    module_lab.serve()
    served, rig = RigFile.read(module_lab.folder / "rig.toml").tables, RigFile.read(ADAPTED).tables
    rig["source"]["resource"] = served["source"]["resource"]
    for part in ("supply", "sensor"):
        rig["stage"][part]["resource"] = served["stage"][part]["resource"]
    return module_lab.write("adapted.toml", {**rig, "clock": served["clock"]})


def test_every_driver_of_ours_is_on_one_of_the_benches():
    rigs = [RigFile.read(ADAPTED).rig, *(Rig(describe_rig(bench)) for bench in BENCHES.values())]
    covered = {type(driver) for rig in rigs for _, driver in rig.drivers()}
    assert not [
        name
        for name, entry in registry.installed(registry.DRIVERS).items()
        if registry.package_of(entry) == "thermiv" and entry.load() not in covered
    ]
