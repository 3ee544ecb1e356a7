"""A process for each visitor.

A thread would share the interpreter's lock and its warning filters with every other visitor, and
could not be stopped. `multiprocessing` would run the script that called ``serve`` a second time.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import SimpleQueue
from threading import Condition, Thread
from typing import IO, Any

_GRACE = 1.0  # seconds that an unwanted job may take to finish, which saves a new process


class Worker:
    """Runs the generator methods of its own copy of ``target``, the latest request first.

    What a method yields goes to ``deliver``, in another thread. So does ``failure``, if the
    process dies. A request that a later one has replaced delivers nothing more.
    """

    def __init__(self, target: Any, failure: Any) -> None:
        self._target, self._failure = target, failure
        self._process: subprocess.Popen | None = None
        self._state = Condition()
        self._busy = False
        self._latest = object()

    def submit(self, method: str, arguments: tuple, deliver: Callable[[Any], None]) -> None:
        self._latest = ticket = object()
        Thread(target=self._run, args=(ticket, (method, arguments), deliver), daemon=True).start()

    def warm_up(self) -> None:
        """Start the process, so that it imports while the visitor reads the page."""
        with self._state, suppress(OSError):  # the first job will try again, and report it
            self._running()

    def stop(self) -> None:
        """End the job and the process. A later request starts another."""
        with self._state:
            self._latest = object()
            self._end()

    def _run(self, ticket: object, job: tuple, deliver: Callable[[Any], None]) -> None:
        with self._state:
            if not self._state.wait_for(lambda: not self._busy, _GRACE) and ticket is self._latest:
                self._end()
            self._state.wait_for(lambda: not self._busy)
            if ticket is not self._latest:
                return
            self._busy = True
        try:
            for item in self._replies(ticket, job):
                if ticket is self._latest:
                    deliver(item)
        finally:
            with self._state:
                self._busy = False
                self._state.notify_all()

    def _replies(self, ticket: object, job: tuple) -> Iterator[Any]:
        try:
            with self._state:
                if ticket is not self._latest:
                    return
                process = self._running()
            _send(process.stdin, job)
            while (item := pickle.load(process.stdout)) is not None:
                yield item
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with self._state:
                self._end()
            yield self._failure

    def _running(self) -> Any:
        if self._process is None or self._process.poll() is not None:
            self._end()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,  # Ctrl-C is for the server
            )
            _send(self._process.stdin, self._target)
        return self._process

    def _end(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:  # closes the pipes, and waits
                process.kill()


def _send(pipe: Any, item: Any) -> None:
    pickle.dump(item, pipe)
    pipe.flush()


def main() -> None:
    """The process: it ends when its input does, even in mid-job, and so never outlives a server."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed gets among the replies
    requests: SimpleQueue = SimpleQueue()
    Thread(target=_work, args=(requests, replies), daemon=True).start()
    _listen(sys.stdin.buffer, requests)
    os._exit(0)


def _listen(pipe: IO[bytes], requests: SimpleQueue) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))


def _work(requests: SimpleQueue, replies: IO[bytes]) -> None:
    with replies:  # closing it tells the server of a failure
        target = requests.get()
        for method, arguments in iter(requests.get, None):
            for item in getattr(target, method)(*arguments):
                _send(replies, item)
            _send(replies, None)
