"""Jobs for the calculators' worker process, which must be able to import them."""

import os
from threading import Event


class Errands:
    def count(self, n):
        print("a stray line must not reach the pipe")
        yield from range(n)

    def pid(self):
        yield os.getpid()

    def forever(self):
        yield os.getpid()
        Event().wait()

    def crash(self):
        os._exit(1)

    def fail(self):
        raise RuntimeError("unforeseen")
