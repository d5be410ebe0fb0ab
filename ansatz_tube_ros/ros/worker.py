"""Slow work, kept off the thread that ticks."""

import threading
from collections.abc import Callable
from typing import Any


class Worker:
    """Runs one function on the newest input. Inputs that it had no time for are dropped."""

    def __init__(self, work: Callable[..., Any]) -> None:
        self._work = work
        self._wake = threading.Condition()
        self._input: tuple[Any, ...] | None = None
        self._result: Any = None
        self._cancellations = 0
        self._closed = False
        threading.Thread(target=self._run, daemon=True).start()

    def submit(self, *arguments: Any) -> None:
        """Have the function called with these arguments."""
        with self._wake:
            self._input = arguments
            self._wake.notify()

    def cancel(self) -> None:
        """Drop everything that was submitted so far."""
        with self._wake:
            self._input = self._result = None
            self._cancellations += 1

    def take(self) -> Any:
        """The latest result, or the exception that came in its place, or None. It never waits."""
        if self._result is None:
            return None
        with self._wake:
            result, self._result = self._result, None
        return result

    def close(self) -> None:
        """Let the thread end, once any call that is under way has returned."""
        with self._wake:
            self._closed = True
            self._wake.notify()

    def _run(self) -> None:
        while True:
            with self._wake:
                # A result is collected before the next input can replace it.
                while not self._closed and (self._input is None or self._result is not None):
                    self._wake.wait(None if self._input is None else 0.01)
                if self._closed or self._input is None:
                    return
                arguments, self._input, cancellations = self._input, None, self._cancellations
            try:
                result = self._work(*arguments)
            except Exception as error:
                result = error
            with self._wake:
                if cancellations == self._cancellations:
                    self._result = result
