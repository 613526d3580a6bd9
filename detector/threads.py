"""Running independent tasks on the threads that the caller may use."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

T = TypeVar("T")

_limit = ContextVar("thread_limit", default=1)
_in_task = ContextVar("in_task", default=False)


def thread_limit() -> int:
    """How many threads `run_all` may keep busy: one, except within `limited_to`."""
    return _limit.get()


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Set the limit for this thread, and for the tasks that it runs."""
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)


def run_all(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """The tasks' results, in order. Tasks start in order, and may call `run_all` themselves.

    The caller always works, and pool threads join it while fewer threads than the limit are busy.
    After a failure no task starts, and the first error in the list is raised once the rest end.
    """
    if len(tasks) < 2 or _limit.get() < 2:
        return [task() for task in tasks]
    global _pool
    if _pool is None or _pool.was_forked():
        _pool = _Pool()
    return _pool.run(tasks)


class _Job:
    def __init__(self, tasks: Sequence[Callable[[], Any]]) -> None:
        self.tasks = tasks
        self.limit = _limit.get()
        self.context = copy_context()
        self.context.run(_in_task.set, True)
        self.results: list[Any] = [None] * len(tasks)
        self.errors: dict[int, BaseException] = {}
        self.started = self.running = 0
        self.ended: threading.Event | None = None
        """Present once the caller has nothing to do but wait."""

    def has_tasks(self) -> bool:
        return self.started < len(self.tasks) and not self.errors

    def take(self) -> int:
        self.started += 1
        self.running += 1
        return self.started - 1

    def run(self, index: int) -> None:
        try:
            self.results[index] = self.context.copy().run(self.tasks[index])
        except BaseException as error:
            self.errors[index] = error


class _Pool:
    """Unlike an executor's, its callers work too, so nested calls cannot deadlock."""

    def __init__(self) -> None:
        self._changed = threading.Condition(threading.Lock())
        self._jobs: list[_Job] = []
        self._busy = self._idle = 0
        self._first = self._add_thread()

    def was_forked(self) -> bool:
        return not self._first.is_alive()

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        job, newly_busy = _Job(tasks), int(not _in_task.get())
        with self._changed:
            self._busy += newly_busy
            self._jobs.append(job)
        try:
            while (index := self._take_own(job)) is not None:
                job.run(index)
                with self._changed:
                    job.running -= 1
            if job.ended:
                job.ended.wait()
        finally:
            with self._changed:
                self._jobs.remove(job)
                self._busy -= newly_busy
                self._wake()
        if job.errors:
            raise job.errors[min(job.errors)]
        return job.results

    def _take_own(self, job: _Job) -> int | None:
        with self._changed:
            index = job.take() if job.has_tasks() else None
            if index is None and job.running:
                job.ended = threading.Event()
                self._busy -= 1
            self._wake()
            return index

    def _next_job(self) -> _Job | None:
        # The outermost job first: its tasks are the largest.
        return next((j for j in self._jobs if j.has_tasks() and self._busy < j.limit), None)

    def _wake(self) -> None:
        if self._next_job():
            if not self._idle:
                self._add_thread()
            self._changed.notify()

    def _add_thread(self) -> threading.Thread:
        thread = threading.Thread(target=self._work, name="coterie-worker", daemon=True)
        thread.start()
        self._idle += 1
        return thread

    def _work(self) -> None:
        with self._changed:
            while True:
                if not self._help():
                    self._changed.wait()

    def _help(self) -> bool:
        """Run one task, if there is one. The lock is held before and after."""
        if not (job := self._next_job()):
            return False
        index = job.take()
        self._busy += 1
        self._idle -= 1
        self._wake()
        self._changed.release()
        job.run(index)
        self._changed.acquire()
        self._idle += 1
        job.running -= 1
        if job.ended and not job.running:
            job.ended.set()  # The caller counts as busy in this thread's place.
        else:
            self._busy -= 1
        return True


_pool: _Pool | None = None
