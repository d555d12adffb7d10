"""Serves consumers side by side, so that one that is slow or dead delays no other."""

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from myor.delivery.consumers import Consumer
from myor.errors import InputError, LockBusy, MyorError

# Each holds a connection to the store.
MOST_AT_ONCE = 12
# A folder on a share that has hung never answers, and a thread cannot be stopped.
_LONGEST_RUN_SECONDS = 280
_LOOK_AGAIN_SECONDS = 2


@dataclass(frozen=True)
class Result:
    consumer: str
    text: str
    failed: bool = False


def in_threads(
    consumers: Iterable[Consumer],
    serve: Callable[[Consumer], Iterator[Result]],
    wanted: Callable[[], list[Consumer]] = list,
) -> list[Result]:
    """While a slow consumer keeps the run going, those that are `wanted` meanwhile are served too."""
    results: list[Result] = []
    ended: queue.SimpleQueue[str] = queue.SimpleQueue()

    def work(consumer: Consumer) -> None:
        try:
            for result in serve(consumer):  # One by one, so that a later failure loses none.
                results.append(result)
        except LockBusy:
            results.append(Result(consumer.name, "Another run is serving it."))
            busy.add(consumer.name)
        except Exception as error:
            results.append(Result(consumer.name, _explained(error), failed=True))
        finally:
            ended.put(consumer.name)

    running: set[str] = set()
    busy: set[str] = set()
    waiting = {each.name: each for each in consumers}
    started = looked = time.monotonic()
    while (waiting or running) and time.monotonic() < started + _LONGEST_RUN_SECONDS:
        for name in list(waiting)[: MOST_AT_ONCE - len(running)]:
            running.add(name)
            threading.Thread(target=work, args=[waiting.pop(name)], daemon=True).start()
        with suppress(queue.Empty):
            running.remove(ended.get(timeout=_LOOK_AGAIN_SECONDS))
        if running and not waiting and time.monotonic() > looked + _LOOK_AGAIN_SECONDS:
            left_alone = running | busy | {each.consumer for each in results if each.failed}
            with suppress(InputError):  # The file of consumers is being edited.
                waiting = {each.name: each for each in wanted() if each.name not in left_alone}
            looked = time.monotonic()
    late = f"It was not served within {_LONGEST_RUN_SECONDS} s. Check its destination."
    unfinished = [Result(name, late, failed=True) for name in (*running, *waiting)]
    return sorted([*results, *unfinished], key=lambda each: each.consumer)


def _explained(error: Exception) -> str:
    # Of any other error only the kind is named, because its text may hold a secret.
    return str(error) if isinstance(error, MyorError) else f"It failed with {type(error).__name__}."
