"""A pool's worker process: tasks come in on standard input, and outcomes leave on its output."""

import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO

from experiments.study.tasks import attempt_packed


def serve() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A policy that prints or reads must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    tasks: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        pickle.dump(attempt_packed(tasks.get()), answers)
        answers.flush()


def _listen(requests: BinaryIO, tasks: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, however it ends, and so no worker outlives it."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
