"""Long work in the background, shared by everyone who asks for the same thing."""

import os
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, Generic, TypeVar

from roadnet.errors import CancelledError, LoopwiseError
from roadnet.support.progress import Progress

T = TypeVar("T")
Work = Callable[[Progress], T]


class Job(Generic[T]):
    """One piece of work, in a thread of its own. It stops at its next report once nobody wants it."""

    def __init__(self, work: Work[T], seats: threading.Semaphore) -> None:
        self.share, self.step = 0.0, ""
        self._outcome: Future[T] = Future()
        self._lock = threading.RLock()
        self._wanted_by = 1
        threading.Thread(target=self._run, args=(work, seats), name="loopwise-job", daemon=True).start()

    def wait(self, seconds: float = 0) -> bool:
        """Whether the work has ended, after waiting that long for it at most."""
        return bool(wait([self._outcome], timeout=seconds).done)

    def result(self) -> T:
        """Wait for what the work returns, or raise what it raised."""
        error = self._outcome.exception()
        if isinstance(error, LoopwiseError):
            # Shown on every rerun: its traceback would grow each time, and keep the solver's arrays alive.
            raise error.with_traceback(None)
        return self._outcome.result()

    def join(self) -> bool:
        """Count one more visitor in. False if the job was given up, or crashed, and is of no use to them."""
        with self._lock:
            if self._outcome.done():
                error = self._outcome.exception()
                useful = error is None or (
                    isinstance(error, LoopwiseError) and not isinstance(error, CancelledError)
                )
            else:
                useful = self._wanted_by > 0
            self._wanted_by += useful
            return useful

    def leave(self) -> None:
        with self._lock:
            self._wanted_by -= 1

    def _report(self, share: float, step: str) -> None:
        if not self._wanted_by:
            raise CancelledError("Cancelled.")
        self.share, self.step = min(max(share, 0.0), 1.0), step

    def _run(self, work: Work[T], seats: threading.Semaphore) -> None:
        try:
            while not seats.acquire(timeout=0.2):
                self._report(0, "Waiting for other work to finish")
            try:
                self._report(0, "")
                self._outcome.set_result(work(self._report))
            finally:
                seats.release()
        except Exception as error:  # noqa: BLE001 - `result` raises it in the visitor's own thread
            self._outcome.set_exception(error)


class Claim(Generic[T]):
    """One visitor's interest in a job. It ends with `cancel`, or when the visitor's session is dropped."""

    def __init__(self, key: Hashable, job: Job[T]) -> None:
        self.key, self.job = key, job
        self._leave = weakref.finalize(self, job.leave)

    @property
    def cancelled(self) -> bool:
        return not self._leave.alive

    def cancel(self) -> None:
        self._leave()


class Jobs:
    """The server's jobs, by their inputs.

    Parameters
    ----------
    at_once
        How many may run together; the others wait. By default two a processor, and at least four.
    kept
        How many finished jobs to remember.
    """

    def __init__(self, *, at_once: int | None = None, kept: int = 32) -> None:
        self._seats = threading.Semaphore(at_once or max(4, 2 * (os.cpu_count() or 1)))
        self._kept = kept
        self._jobs: OrderedDict[Hashable, Job[Any]] = OrderedDict()
        self._lock = threading.Lock()

    def claim(self, key: Hashable, work: Work[T]) -> Claim[T]:
        """Join the job with this key, or start it. The key must cover all that the work depends on."""
        with self._lock:
            job = self._jobs.pop(key, None)
            if job is None or not job.join():
                job = Job(work, self._seats)
            finished = [other for other, old in self._jobs.items() if old.wait()]
            for other in finished[: max(0, len(finished) - self._kept)]:
                del self._jobs[other]
            self._jobs[key] = job
            return Claim(key, job)
