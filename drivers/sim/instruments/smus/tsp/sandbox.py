"""Runs Lua with no way out: no files, no operating system, and no Python object within reach.

A script runs as a coroutine, and yields each use of one of the instrument's objects. Only numbers
and strings cross over, and any use may take simulated time.
"""

from collections.abc import Callable, Generator
from typing import Any

from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError
from thermiv.drivers.sim.instruments.smus.tsp.objects import LuaError, Node, ignored
from thermiv.drivers.sim.timeline import Steps

_MAX_MEMORY_BYTES = 24_000_000
# Between two waits. The whole bench stands still meanwhile.
_MAX_INSTRUCTIONS = 20_000_000
# Using the instrument takes time too, so that a loop that polls it sees things change.
_USES_PER_WAIT, _USE_S = 200, 50e-6

# The instrument has Lua 5.0. This is 5.2, the last whose numbers are all floats and the first
# that can yield within a metamethod, with the older names put back.
_PRELUDE = """
local limit = ...
local yield, left, env = coroutine.yield, limit, {}
local handles, made = {}, {}

local function answer(ok, ...)
  if not ok then error((...), 0) end
  return ...
end

local function wrap(handle, is_function)
  if not made[handle] then
    made[handle] = is_function
      and function(...) return answer(yield("call", handle, ...)) end
      or setmetatable({}, {
        __index = function(_, key) return answer(yield("get", handle, key)) end,
        __newindex = function(_, key, value) answer(yield("set", handle, key, value)) end,
        __metatable = false,
      })
    handles[made[handle]] = handle
  end
  return made[handle]
end

local function copy(from)
  local to = {}
  for key, value in pairs(from) do to[key] = value end
  return to
end

local function unless_spent(...)
  if left <= 0 then error("too many instructions without a wait", 0) end
  return ...
end

for name in ("assert error getmetatable ipairs next pairs rawequal rawget rawset select "
    .. "tonumber tostring type"):gmatch("%S+") do
  env[name] = _G[name]
end
env._G, env.math, env.string, env.table = env, copy(math), copy(string), copy(table)
env.string.dump, env.string.gfind, env.math.mod = nil, string.gmatch, math.fmod
env.math.log10 = function(x) return math.log(x, 10) end
env.table.getn, env.unpack = function(t) return #t end, table.unpack
env.bit = {bitand = bit32.band, bitor = bit32.bor, bitxor = bit32.bxor}
env.bit.test = function(value, index) return bit32.btest(value, 2 ^ (index - 1)) end
env.pcall = function(...) return unless_spent(pcall(...)) end
env.loadstring = function(text) return load(text, "=script", "t", env) end
env.setmetatable = function(t, meta)
  -- A finalizer would run beyond the instruction limit.
  if type(meta) == "table" then rawset(meta, "__gc", nil) end
  return setmetatable(t, meta)
end
local scripts = {}
local kept = {user = {scripts = scripts}}
kept.run = function() return kept.anonymous() end
env.script, env.run = kept, kept.run

local function count()
  left = left - 1000
  unless_spent()
end

local function start(text, name, runs)
  local chunk, complaint = load(text, "=line", "t", env)
  if not chunk then return nil, complaint end
  if name then
    local script = {name = name, source = text, run = chunk, save = function() end}
    setmetatable(script, {__call = function() return chunk() end})
    -- Raw, since a metamethod would run beyond the instruction limit.
    if name == "" then rawset(kept, "anonymous", script)
    else rawset(env, name, script) rawset(scripts, name, script) end
  end
  local thread = coroutine.create(runs and function() chunk() end or function() end)
  debug.sethook(thread, count, "", 1000)
  local function resumed(ok, ...)
    -- A script that has filled the memory must leave room for the next.
    if not ok then thread = nil collectgarbage() end
    return ok, ...
  end
  return function(has_waited, ...)
    if has_waited then left = limit end
    return resumed(coroutine.resume(thread, ...))
  end, nil
end

return start, wrap, function(t) return handles[t] end, function(k, v) env[k] = v end
"""


class Sandbox:
    """`report` is given the errors that do not end a script."""

    def __init__(self, names: dict[str, Any], report: Callable[[ScpiError], None]) -> None:
        from lupa import lua52

        self._lupa: Any = lua52
        self._report = report
        self._objects: dict[int, Any] = {}
        runtime = self._lupa.LuaRuntime(
            encoding="latin-1",
            register_eval=False,
            register_builtins=False,
            max_memory=_MAX_MEMORY_BYTES,
        )
        self._start, self._wrap, self._handle_of, define = runtime.execute(
            _PRELUDE, _MAX_INSTRUCTIONS
        )
        for name, value in names.items():
            define(name, self._to_lua(value))

    def run(self, text: str, script: str | None = None, runs: bool = True) -> Steps:
        """Run a chunk, keeping it first if it is a script, whose name may be empty."""
        try:
            yield from self._run(text, script, runs)
        except (self._lupa.LuaError, MemoryError) as error:
            raise ScpiError(-225, "Out of memory or TSP Memory allocation error") from error

    def _run(self, text: str, script: str | None, runs: bool) -> Steps:
        resume, complaint = self._start(text, script, runs)
        if resume is None:
            raise ScpiError(-285, f"TSP Syntax error at {_one_line(complaint)}")
        reply: tuple[Any, ...] = ()
        uses, has_waited = 0, True
        while (request := resume(has_waited, *reply)) is not True:
            if not request[0]:
                raise ScpiError(-286, f"TSP Runtime error at {_one_line(request[1])}")
            reply, has_waited = yield from self._serve(*request[1:])
            uses += 1
            if uses % _USES_PER_WAIT == 0:
                has_waited = True
                yield _USES_PER_WAIT * _USE_S

    def _serve(self, action: str, handle: int, *given: Any) -> Steps:
        """Gives the reply, and whether that took any time."""
        target, takes_time = self._objects[handle], False
        try:
            arguments = [self._from_lua(value) for value in given]
            result = (target if action == "call" else getattr(target, action))(*arguments)
            if takes_time := isinstance(result, Generator):
                result = yield from result
        except ScpiError as error:
            self._report(error)
            result = None
        except LuaError as error:
            return (False, f"line: {error}"), False
        except TypeError:
            return (False, "line: wrong arguments"), False
        results = result if isinstance(result, tuple) else (result,)
        return (True, *map(self._to_lua, results)), takes_time

    def _to_lua(self, value: Any) -> Any:
        if isinstance(value, Node) or callable(value):
            self._objects[id(value)] = value
            return self._wrap(id(value), callable(value))
        return value

    def _from_lua(self, value: Any) -> Any:
        kind = self._lupa.lua_type(value)
        if kind is None:
            return value
        if (handle := self._handle_of(value)) is not None:
            return self._objects[handle]
        if kind != "table":
            return ignored
        # Through items(), which runs none of the script's metamethods.
        entries = {key: entry for key, entry in value.items() if isinstance(key, int)}
        return [entries.get(index + 1) for index in range(len(entries))]


def _one_line(complaint: object) -> str:
    text = complaint if isinstance(complaint, str) else "line: error"
    return " ".join(text.replace("line:", "line ", 1).split())[:200]
