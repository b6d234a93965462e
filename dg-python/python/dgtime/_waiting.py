"""Lets Ctrl-C through while the compiled part does one long thing, such as a factorisation."""

import contextvars
import threading
from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")

# The seconds of one wait. A signal delivered to another thread does not end a wait, so waits are short and repeated.
_PAUSE = 0.1


def interruptibly(work: Callable[[], _T], cancel: Callable[[], None] | None = None) -> _T:
    """Does the work on another thread, and waits for it.

    After an interruption that thread goes on to the end of its present piece of work, whose outcome is dropped.
    """
    # Only the main thread handles signals.
    if threading.current_thread() is not threading.main_thread():
        return work()
    values: list[_T] = []
    failures: list[BaseException] = []
    done = threading.Event()
    context = contextvars.copy_context()

    def task() -> None:
        try:
            values.append(context.run(work))
        except BaseException as failure:  # noqa: BLE001, since the waiting thread raises it
            failures.append(failure)
        finally:
            done.set()

    try:
        threading.Thread(target=task, name="dgtime", daemon=True).start()
    except RuntimeError:
        # The system has no thread to spare, or the interpreter is ending.
        return work()
    try:
        while not done.wait(_PAUSE):
            pass
    except BaseException:
        if cancel is not None:
            cancel()
        raise
    if failures:
        raise failures.pop()
    return values.pop()
