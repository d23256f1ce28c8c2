"""What can be said of a campaign on a rig before any instrument is touched."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

from thermiv import extraction, registry
from thermiv.constants import kelvin
from thermiv.drivers.rig import Rig
from thermiv.errors import InputError, suggest
from thermiv.procedures.limits import check_limits
from thermiv.procedures.settings import Campaign, ExtractSettings, SweepSettings
from thermiv.procedures.settling import hold_s
from thermiv.procedures.step import measurement_for
from thermiv.procedures.thermometry import probe_plans
from thermiv.settings import BadKey

# From the sensor's arrival until settling is proven.
_PROVING_S = 3.0
# The probe errs on the safe side, so it is content only at about this share of the tolerance.
_PROVEN_SHARE = 0.5


def check_campaign(campaign: Campaign, rig: Rig) -> None:
    """Raise `BadKey` for whatever this rig cannot, or must not, do."""
    if campaign.sweep:
        _check_sweep(campaign.sweep, rig)
    if campaign.temperature:
        targets_C = campaign.temperature.targets_C()
        for target_C in (min(targets_C), max(targets_C)):
            key = "start_C" if target_C == campaign.temperature.start_C else "stop_C"
            key = "points_C" if campaign.temperature.points_C else key
            _blaming(f"temperature.{key}", partial(rig.stage.check, kelvin(target_C)))
        if not rig.stage.controls_temperature and len(set(targets_C)) > 1:
            raise BadKey("temperature", "steps, but the rig has no stage; leave the table out.")
    _check_extraction(campaign.extract)
    check_limits(campaign)
    _blaming("procedure.name", partial(registry.load, registry.PROCEDURES, campaign.procedure.name))
    measurement_for(campaign)


def warnings_for(campaign: Campaign, rig: Rig) -> list[str]:
    if not (campaign.temperature and rig.stage.controls_temperature):
        return []
    room, coldest_C = rig.settings.room, min(campaign.temperature.targets_C())
    dew_C = dew_point_C(room.temperature_C, room.humidity_percent)
    if coldest_C >= dew_C:
        return []
    return [
        f"{coldest_C:g} °C is below the dew point of {dew_C:.1f} °C in a room at "
        f"{room.temperature_C:g} °C and {room.humidity_percent:g} % humidity, and moisture leaks "
        "current; purge with dry gas, or give the true values under [room] in the rig file."
    ]


def dew_point_C(air_C: float, humidity_percent: float) -> float:
    """By the Magnus formula, over water."""
    b, c = 17.62, 243.12
    gamma = math.log(humidity_percent / 100) + b * air_C / (c + air_C)
    return c * gamma / (b - gamma)


def step_durations_s(campaign: Campaign, rig: Rig) -> list[float]:
    """About how long each sweep takes, with the settling before it."""
    sweep_s = rig.source.duration_s(campaign.sweep.plan()) if campaign.sweep else 0.0
    sweep_s += rig.stage.period_s
    settings = campaign.temperature
    if settings is None or not rig.stage.controls_temperature:
        return [sweep_s] * len(campaign.targets_K())
    probing = bool(
        settings.probe and campaign.sweep and probe_plans(campaign.sweep.plan(), rig.source)
    )
    ramp_K_per_s = min((settings.ramp_C_per_min or math.inf) / 60, rig.limits.max_ramp_K_per_s)

    @cache
    def settling_s(start_K: float, step_K: float) -> float:
        size_K, stage_s = abs(step_K), partial(rig.stage.settling_s, start_K, start_K + step_K)
        ramp_s, hold = size_K / ramp_K_per_s, hold_s(settings, probing=probing)
        if not probing:
            return max(stage_s(settings.tolerance_C), ramp_s + _PROVING_S) + hold + _PROVING_S
        proven_K = _PROVEN_SHARE * settings.tolerance_C
        waits_s = [max(stage_s(proven_K), ramp_s + 2 * _PROVING_S) + hold]
        if settings.device_lag_s and size_K > proven_K:
            # The device's own approach starts, in effect, when the stage is most of the way there.
            start_s = max(stage_s(size_K / math.e), ramp_s)
            waits_s.append(start_s + settings.device_lag_s * math.log(size_K / proven_K))
        return max(waits_s)

    targets_K = [kelvin(target) for target in settings.targets_C() * campaign.cycles]
    durations = []
    for index, (start_K, target_K) in enumerate(pairwise([rig.stage.context.room_K, *targets_K])):
        # Rounded, so that a long campaign has few different steps to work out.
        step = (round(start_K), float(f"{target_K - start_K:.2g}"))
        durations.append(sweep_s + (settling_s(*step) if step[1] or not index else 0.0))
    return durations


def _check_sweep(sweep: SweepSettings, rig: Rig) -> None:
    own, other = sweep.units
    checks = {"V": rig.limits.check_voltage, "A": rig.limits.check_current}
    for key in (f"start_{own}", f"stop_{own}", f"points_{own}", f"compliance_{other}"):
        if (given := getattr(sweep, key)) is not None:
            peak = max(given, key=abs) if isinstance(given, list) else given
            _blaming(f"sweep.{key}", partial(checks[key[-1]], peak))
    _blaming("sweep", lambda: rig.source.check(sweep.plan()))


def _check_extraction(extract: ExtractSettings) -> None:
    for key, group in (("sweep", registry.SWEEP_PLUGINS), ("run", registry.RUN_PLUGINS)):
        # Found but not imported: a plugin's code never runs in the process that drives the rig.
        for method in getattr(extract, key):
            _blaming(f"extract.{key}", partial(extraction.group_of, method))
            if method not in registry.installed(group):
                proper = "run" if key == "sweep" else "sweep"
                complaint = f"names '{method}', a {proper} plugin; list it under '{proper}'."
                raise BadKey(f"extract.{key}", complaint)
    for method in extract.options.keys() - {*extract.sweep, *extract.run}:
        advice = suggest(method, [*extract.sweep, *extract.run])
        raise BadKey(f"extract.options.{method}", f"is for no plugin of this campaign; {advice}")


def _blaming(key: str, check: Callable[[], object]) -> None:
    try:
        check()
    except InputError as error:
        text = str(error)
        raise BadKey(key, f"is refused: {text[0].lower()}{text[1:]}") from None
