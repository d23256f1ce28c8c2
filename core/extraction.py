"""Calls an extraction plugin by name."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from thermiv import registry
from thermiv.curve import Curve
from thermiv.errors import InputError, describe, suggest
from thermiv.registry import RUN_PLUGINS, SWEEP_PLUGINS
from thermiv.result import Result


def extract(method: str, data: Curve | Iterable[Curve], /, **options: Any) -> Result:
    """Apply a sweep plugin to one curve, or a run plugin to several.

    A plugin that raises gives a failed result. An unknown method or option, or the wrong kind of
    data, raises `InputError`.
    """
    group = group_of(method)
    plugin = registry.load(group, method)
    check_options(method, plugin, options)
    argument = _argument_for(method, group, data)
    try:
        result = _as_result(plugin(argument, **options))
    except Exception as error:
        result = Result.failure(f"The plugin '{method}' failed: {describe(error)}")
    return replace(result, version=registry.version_of(group, method), options=options)


def group_of(method: str) -> str:
    """The entry-point group that a method belongs to."""
    groups = {
        name: group for group in (RUN_PLUGINS, SWEEP_PLUGINS) for name in registry.installed(group)
    }
    if method not in groups:
        raise InputError(f"No plugin is named '{method}'; {suggest(method, groups)}")
    return groups[method]


def min_temperatures(method: str) -> int:
    """How many temperatures a run plugin waits for: its attribute of that name, if it has one."""
    return int(getattr(registry.load(RUN_PLUGINS, method), "min_temperatures", 0))


def check_options(method: str, plugin: Callable[..., Any], options: Mapping[str, Any]) -> None:
    if not options:
        return
    parameters = list(inspect.signature(plugin).parameters.values())[1:]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    names = [parameter.name for parameter in parameters]
    for option in options:
        if option not in names:
            remedy = suggest(option, names) if names else "it takes none."
            raise InputError(f"The plugin '{method}' has no option '{option}'; {remedy}")


def check_values(method: str, plugin: Callable[..., Any], names: Iterable[str]) -> None:
    """Against the plugin's attribute `value_names`, if it has one."""
    known = getattr(plugin, "value_names", ())
    for name in names:
        if known and name not in known:
            raise InputError(f"The plugin '{method}' gives no '{name}'; {suggest(name, known)}")


def _argument_for(method: str, group: str, data: Curve | Iterable[Curve]) -> Curve | list[Curve]:
    curves = list(data) if isinstance(data, Iterable) else [data]
    if not all(isinstance(curve, Curve) for curve in curves):
        raise InputError(f"'{method}' works on curves; make them with thermiv.Curve or read().")
    if group == RUN_PLUGINS:
        return curves
    if len(curves) != 1:
        raise InputError(f"'{method}' fits one curve but got {len(curves)}; call it for each.")
    return curves[0]


def _as_result(returned: object) -> Result:
    if isinstance(returned, Result):
        return returned
    if not isinstance(returned, Mapping):
        raise TypeError(f"it returned {type(returned).__name__}, not a Result or a dict of numbers")
    result = Result(returned)
    unknown = [name for name in result if not math.isfinite(result[name].value)]
    if unknown:
        return replace(result, status="doubtful", messages=[f"Not finite: {', '.join(unknown)}."])
    return result
