"""Work that is shared among threads."""

import subprocess
import sys
import threading
import weakref
from unittest.mock import Mock

import numpy as np
import pytest

from stpde_engine.core import threads
from stpde_engine.core.lazy import cached_property


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(threads, "THREADS", 3)


def test_results_keep_their_order_while_all_threads_work():
    together = threading.Barrier(3, timeout=30)

    def square(number):
        together.wait()
        return number**2

    assert threads.in_parallel(square, range(9)) == [n**2 for n in range(9)]


@pytest.mark.parametrize("in_caller", [True, False])
def test_a_failure_in_any_thread_reaches_the_caller(in_caller):
    together, caller = threading.Barrier(3, timeout=30), threading.get_ident()

    def work(_):
        together.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise IndexError("from the work")

    with pytest.raises(IndexError, match="from the work"):
        threads.in_parallel(work, range(3))


def test_tasks_can_share_out_work_while_every_helper_is_busy():
    def row(number):
        return threads.in_parallel(lambda column: number * column, range(5))

    assert threads.in_parallel(row, range(7)) == np.outer(range(7), range(5)).tolist()


@pytest.mark.parametrize(("tasks", "inline"), [(3, True), (1, False)])
def test_a_task_starts_threads_of_its_own_only_while_a_core_is_free(tasks, inline):
    together = threading.Barrier(tasks, timeout=30)

    def task(_):
        together.wait()
        inner = set(threads.in_threads(lambda _: threading.get_ident(), range(4)))
        together.wait()
        return inner == {threading.get_ident()}

    assert list(threads.in_threads(task, range(tasks))) == [inline] * tasks


@pytest.mark.parametrize(("tasks", "shared"), [(3, False), (1, True)])
def test_a_task_calls_for_helpers_only_while_a_core_is_free(tasks, shared, monkeypatch):
    monkeypatch.setattr(threads, "_HELPERS", helpers := Mock(wraps=threads._HELPERS))
    together = threading.Barrier(tasks, timeout=30)

    def task(_):
        together.wait()
        found = threads.in_parallel(abs, [-1, -2, -3])
        together.wait()
        return found

    assert list(threads.in_threads(task, range(tasks))) == [[1, 2, 3]] * tasks
    assert helpers.submit.called == shared


def test_a_cached_value_is_worked_out_in_two_threads_at_once():
    together = threading.Barrier(2, timeout=30)

    class Thing:
        @cached_property
        def arrival(self):
            return together.wait()

    assert sorted(threads.in_parallel(lambda thing: thing.arrival, [Thing(), Thing()])) == [0, 1]


def test_threads_that_want_one_cached_value_work_it_out_once():
    asking, again, calls = threading.Barrier(2, timeout=30), threading.Event(), []

    class Thing:
        @cached_property
        def value(self):
            calls.append(1)
            if len(calls) > 1:
                again.set()
            again.wait(0.2)
            return object()

    def ask(thing):
        asking.wait()
        return thing.value

    first, second = threads.in_parallel(ask, [Thing()] * 2)
    assert first is second and len(calls) == 1


def test_work_that_is_put_off_is_done_once_and_then_let_go():
    held, calls = np.arange(4.0), []
    once, alive = threads.Once(lambda a=held: calls.append(1) or a.sum()), weakref.ref(held)
    del held
    assert not calls and alive() is not None
    assert threads.in_parallel(lambda _: once(), range(6)) == [6.0] * 6
    assert calls == [1] and alive() is None


def test_a_callers_limits_return_though_another_thread_finishes_last():
    """In a process of its own, since the tests hold the limit throughout."""
    program = """
import threading
from threadpoolctl import threadpool_info, threadpool_limits
from stpde_engine.core.threads import one_blas_thread

def limits():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

def outlast():
    with one_blas_thread():
        together.wait()
        together.wait()
        seen.append(limits())

threadpool_limits(2, "blas")
together, seen, other = threading.Barrier(2, timeout=30), [], threading.Thread(target=outlast)
with one_blas_thread():
    other.start()
    together.wait()
together.wait()
other.join()
assert seen == [{1}] and limits() == {2}, (seen, limits())
with threadpool_limits(3, "blas"):
    with one_blas_thread():
        assert limits() == {1}
    assert limits() == {3}
"""
    subprocess.run([sys.executable, "-c", program], check=True)
