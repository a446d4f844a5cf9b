import gc
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from planner.pages.jobs import Jobs
from planner.studies.uploads import Upload
from roadnet import CancelledError, InfeasibleError
from tests.waiting import PATIENCE_S, wait_until


class Gate:
    """Work that reports until it is let through."""

    def __init__(self, answer="done"):
        self.answer, self.runs = answer, 0
        self.started, self.opened = threading.Event(), threading.Event()

    def __call__(self, progress):
        self.runs += 1
        progress(0.25, "Searching")
        self.started.set()
        wait_until(lambda: progress(0.25, "Searching") or self.opened.is_set(), pause_s=0.005)
        return self.answer


def test_equal_inputs_are_worked_on_once():
    jobs, work = Jobs(), Gate()
    first, second = jobs.claim("same", work), jobs.claim("same", work)
    assert work.started.wait(PATIENCE_S)
    assert (second.job.share, second.job.step, second.job.wait()) == (0.25, "Searching", False)
    work.opened.set()
    assert first.job.result() == second.job.result() == jobs.claim("same", work).job.result() == "done"
    assert work.runs == 1


def test_cancelling_stops_the_work_and_a_new_claim_starts_afresh():
    jobs, work = Jobs(), Gate()
    claim = jobs.claim("key", work)
    assert work.started.wait(PATIENCE_S)
    claim.cancel()
    with pytest.raises(CancelledError):
        claim.job.result()
    work.opened.set()
    again = jobs.claim("key", work)
    assert (again.job.result(), work.runs) == ("done", 2)


def test_one_visitor_cannot_cancel_anothers_work_even_by_cancelling_twice():
    jobs, work = Jobs(), Gate()
    impatient, patient = jobs.claim("key", work), jobs.claim("key", work)
    impatient.cancel()
    impatient.cancel()
    assert not patient.job.wait(0.05)
    work.opened.set()
    assert patient.job.result() == "done"


def test_work_stops_when_its_visitor_has_gone():
    job = Jobs().claim("key", Gate()).job
    gc.collect()
    with pytest.raises(CancelledError):
        job.result()


def test_ten_visitors_at_once_each_get_their_own_answer():
    jobs = Jobs(at_once=3)

    def visit(number):
        claim = jobs.claim(number, lambda progress: number**2)
        return claim.job.result()

    with ThreadPoolExecutor(10) as visitors:
        assert list(visitors.map(visit, range(10))) == [number**2 for number in range(10)]


def test_work_waits_for_a_seat_and_can_be_cancelled_while_it_waits():
    jobs, running, queued = Jobs(at_once=1), Gate(), Gate()
    first = jobs.claim(1, running)
    assert running.started.wait(PATIENCE_S)
    second = jobs.claim(2, queued)
    assert not second.job.wait(0.05)
    second.cancel()
    assert second.job.wait(30) and queued.runs == 0
    first.cancel()


@pytest.mark.parametrize(("error", "runs"), [(InfeasibleError("Too few."), 1), (MemoryError(), 2)])
def test_a_refusal_is_remembered_but_a_crash_is_tried_again(error, runs):
    jobs, calls = Jobs(), []

    def fail(progress):
        calls.append(1)
        raise error

    for _ in range(2):
        claim = jobs.claim("key", fail)
        with pytest.raises(type(error)):
            claim.job.result()
    assert len(calls) == runs


def test_the_least_recently_wanted_results_are_forgotten():
    jobs, calls = Jobs(kept=3), []
    for key in "abcadab":
        claim = jobs.claim(key, lambda progress, key=key: calls.append(key))
        claim.job.result()
    assert "".join(calls) == "abcdb"


def test_finished_jobs_are_forgotten_by_the_size_of_their_inputs_and_results():
    jobs, runs = Jobs(kept_mb=2.5), []

    def ask(number):
        work = lambda _: runs.append(number) or np.zeros(2**16)[1:]  # noqa: E731
        claim = jobs.claim(Upload.of({"loops.csv": bytes([number]) * 2**19}), work)
        claim.job.result()

    for number in (0, 1, 2, 1, 0):
        ask(number)
    assert runs == [0, 1, 2, 0]


def test_a_result_too_large_to_remember_still_reaches_its_visitor():
    jobs, runs = Jobs(kept_mb=1), []
    for _ in range(2):
        claim = jobs.claim("key", lambda _: runs.append(1) or np.ones(2**18))
        assert claim.job.result().sum() == 2**18
    assert len(runs) == 2
