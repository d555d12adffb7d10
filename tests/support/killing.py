"""Publishes in a child process that is killed at a chosen step."""

import itertools
import multiprocessing
import os
import signal
from pathlib import Path

from myor.publishing.exports import folders
from myor.store.database import Store

STEPS = [(Store, "execute"), (Store, "copy"), (os, "fsync"), (Path, "rename"), (folders, "_move_into_place")]


def killed_at(step, work):
    """Whether `work` was killed just before its nth statement or file operation, rather than finishing."""

    def child():
        counter = itertools.count()

        def counted(operation):
            def run(*arguments, **options):
                if next(counter) == step:
                    os.kill(os.getpid(), signal.SIGKILL)
                return operation(*arguments, **options)

            return run

        for owner, name in STEPS:
            setattr(owner, name, counted(getattr(owner, name)))
        work()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0
