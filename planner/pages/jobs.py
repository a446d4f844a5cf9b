"""Long work in the background, with progress and Cancel, shared by everyone who asks for the same thing."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Hashable
from functools import cache
from types import FunctionType, ModuleType
from typing import Any, Generic, TypeVar
from weakref import WeakSet

import numpy as np
import streamlit as st
from cachetools import LRUCache

from planner.views.text import markdown_text
from roadnet.errors import CancelledError, LoopwiseError
from roadnet.support.progress import Progress

T = TypeVar("T")
Work = Callable[[Progress], T]
PROGRESS_EVERY_S = 0.6


class Job(Generic[T]):
    """One piece of work, and how far it is. It stops at its next report once nobody has a claim on it."""

    value: T

    def __init__(self) -> None:
        self.share, self.step, self.size = 0.0, "", 0
        self.error: Exception | None = None
        self.claims: WeakSet[Claim[T]] = WeakSet()
        self.ended = threading.Event()
        self._given_up = False
        self._lock = threading.Lock()

    def wait(self, seconds: float = 0) -> bool:
        """Whether the work has ended, after waiting that long for it at most."""
        return self.ended.wait(seconds)

    def result(self) -> T:
        """Wait for what the work returns, or raise what it raised."""
        self.ended.wait()
        if isinstance(self.error, LoopwiseError):
            # Shown on every rerun, its traceback would grow each time.
            raise self.error.with_traceback(None)
        if self.error:
            raise self.error
        return self.value

    def join(self, key: Hashable) -> "Claim[T] | None":
        """One more visitor's claim, under the job's `key`; None if the job was given up."""
        with self._lock:
            return None if self._given_up else Claim(key, self)

    def run(self, work: Work[T], workers: threading.Semaphore) -> None:
        """Do the `work`, as soon as one of the `workers` is free."""
        try:
            while not workers.acquire(timeout=0.2):
                self._report(0, "Waiting for other work to finish")
            try:
                self._report(0, "")
                self.value = work(self._report)
            finally:
                workers.release()
        except LoopwiseError as error:
            # Its traceback and its cause would keep whatever was being read in memory.
            error.__cause__ = error.__context__ = None
            self.error = error.with_traceback(None)
        except Exception as error:  # noqa: BLE001 - `result` raises it in the visitor's own thread
            self.error = error

    def _report(self, share: float, step: str) -> None:
        with self._lock:
            if self._given_up or not self.claims:
                self._given_up = True
                raise CancelledError("Cancelled.")
        self.share, self.step = min(max(share, 0.0), 1.0), step


class Claim(Generic[T]):
    """One visitor's interest in a job. It ends with `cancel`, or when the visitor's session is dropped."""

    def __init__(self, key: Hashable, job: Job[T]) -> None:
        self.key, self.job = key, job
        job.claims.add(self)

    @property
    def cancelled(self) -> bool:
        return self not in self.job.claims

    def cancel(self) -> None:
        self.job.claims.discard(self)


class Jobs:
    """The server's jobs, by their inputs.

    Parameters
    ----------
    at_once
        How many may run together; the others wait. By default two a processor, and at least four.
    kept, kept_mb
        How many finished jobs to remember, and how much memory their inputs and results may take in all.
        A visitor's own claim keeps a job that is forgotten here.
    """

    def __init__(self, *, at_once: int | None = None, kept: int = 32, kept_mb: float = 64) -> None:
        self._workers = threading.Semaphore(at_once or max(4, 2 * (os.cpu_count() or 1)))
        self._running: dict[Hashable, Job[Any]] = {}
        room = kept_mb * 1024**2
        self._finished: LRUCache[Hashable, Job[Any]] = LRUCache(room, lambda job: max(job.size, room // kept))
        self._lock = threading.Lock()

    def claim(self, key: Hashable, work: Work[T]) -> Claim[T]:
        """Join the job with this `key`, or start it. The key must cover all that the `work` depends on."""
        with self._lock:
            job = self._running.get(key) or self._finished.get(key)
            if job and (claim := job.join(key)):
                return claim
            job = self._running[key] = Job[T]()
            claim = Claim(key, job)
        threading.Thread(target=self._run, args=(key, job, work), name="loopwise-job", daemon=True).start()
        return claim

    def _run(self, key: Hashable, job: Job[T], work: Work[T]) -> None:
        job.run(work, self._workers)
        # A refusal is an answer too. A crash is tried again.
        answered = job.error is None or isinstance(job.error, LoopwiseError)
        job.size = _footprint([key, None if job.error else job.value])
        with self._lock:
            if self._running.get(key) is job:
                del self._running[key]
            if answered and not isinstance(job.error, CancelledError) and job.size <= self._finished.maxsize:
                self._finished[key] = job
        job.ended.set()


@cache
def server_jobs() -> Jobs:
    return Jobs()


def run_job(
    label: str,
    work: Work[T],
    inputs: Hashable,
    *,
    patience_s: float = 1.0,
    has_news: Callable[[], bool] | None = None,
) -> T | None:
    """The result of long work; or None, with a progress bar and Cancel drawn here, while there is none.

    The page runs again when the work ends. The work goes on across clicks and changes of page, and
    stops when this visitor asks for the same label with other inputs.

    Parameters
    ----------
    label
        What is being done, such as "Placing sensors". Unique in the app.
    work
        Takes a progress callback. It runs in another thread, so it must not call Streamlit.
    inputs
        All that the result depends on. Equal inputs are worked on once, whoever asks.
    patience_s
        How long new work is waited for before the bar is shown.
    has_news
        The page also runs again as soon as this is true, to show what the work has so far.

    Raises
    ------
    LoopwiseError
        If the work did.
    """
    claims, key = _claims(), (label, inputs)
    claim: Claim[T] | None = claims.get(label)
    if claim is None or claim.key != key:
        if claim is not None:
            claim.cancel()
        # On a visit's first screen, the browser can load the map while the work goes on.
        patience_s = patience_s if claims else 0
        claim = claims[label] = server_jobs().claim(key, work)
        claim.job.wait(patience_s)
    if claim.cancelled:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":material/cancel: {label} was cancelled.")
            st.button("Start again", key=f"again:{label}", on_click=_forget, args=(label,))
        return None
    if claim.job.wait():
        return claim.job.result()
    _show_progress(label, has_news)
    return None


def was_cancelled(label: str) -> bool:
    """Whether the visitor cancelled the work that `run_job` has under this `label`."""
    return label in _claims() and _claims()[label].cancelled


def drop_running_jobs() -> None:
    """Stop all of this visitor's unfinished work, when a change has made it pointless."""
    claims = _claims()
    for label, claim in list(claims.items()):
        if not claim.job.wait():
            claims.pop(label, claim).cancel()


def _forget(label: str) -> None:
    _claims().pop(label, None)


def _claims() -> dict[str, Claim[Any]]:
    claims: dict[str, Claim[Any]] = st.session_state.setdefault("jobs", {})
    return claims


@st.fragment(run_every=PROGRESS_EVERY_S)
def _show_progress(label: str, has_news: Callable[[], bool] | None) -> None:
    claim = _claims().get(label)
    if claim is None or claim.cancelled or claim.job.wait() or (has_news and has_news()):
        st.rerun()
    step = f": {markdown_text(claim.job.step)}" if claim.job.step else "…"
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.progress(claim.job.share, text=label + step)
        st.button("Cancel", key=f"cancel:{label}", on_click=claim.cancel)


def _footprint(value: object) -> int:
    """About how many bytes a value keeps in memory, with all that it refers to."""
    seen, waiting, size = set(), [value], 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen.add(id(item))
            # pandas would count its arrays a second time.
            size += sys.getsizeof(item) if isinstance(item, bytes | str | np.ndarray) else 64
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return size
