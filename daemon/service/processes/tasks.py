"""A helper process. It imports a task's module when it is first asked for that task."""

import os
import queue
import threading
import traceback
from contextlib import nullcontext
from importlib import import_module

from thermiv.daemon.service.processes.pipes import Message, give_way, own_pipes, write
from thermiv.errors import ThermivError, describe

_MODULE_OF = {
    "plan": "checking",
    "check_alone": "checking",
    "make_safe": "securing",
    "switch_off": "securing",
    "headings": "reading",
    "summary": "reading",
    "curves": "reading",
    "temperatures": "reading",
    "history": "reading",
    "export": "exporting",
}


def main() -> None:
    incoming, outgoing = own_pipes()
    requests: queue.SimpleQueue[Message] = queue.SimpleQueue()
    switching_off = threading.Lock()

    def listen() -> None:
        for request in incoming:
            requests.put(request)
        # The daemon is gone. Only switching off is worth finishing.
        switching_off.acquire(timeout=120)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        request = requests.get()
        if request["task"] == "headings":
            give_way()
        with switching_off if _MODULE_OF[request["task"]] == "securing" else nullcontext():
            reply = _answer(request)
        try:
            write(outgoing, reply)
        except OSError:
            os._exit(0)


def _answer(request: Message) -> Message:
    try:
        module = import_module(f"{__package__}.{_MODULE_OF[request['task']]}")
        return {"result": getattr(module, request["task"])(**request["arguments"])}
    except Exception as error:
        if not isinstance(error, ThermivError):
            traceback.print_exc()
        # An error that names the file has the one that names the key as its context.
        key = getattr(error, "key", None) or getattr(error.__context__, "key", None)
        return {"error": describe(error), "key": key if isinstance(key, str) else None}


if __name__ == "__main__":
    main()
