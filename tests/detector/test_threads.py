import multiprocessing
import threading
from functools import partial

import numpy as np
import pytest

from coterie.detector.threads import limited_to, run_all, thread_limit

PATIENCE = 30


def meet(count):
    """Tasks that end only if all of them run at once."""
    return [partial(threading.Barrier(count).wait, PATIENCE)] * count


def test_without_a_limit_the_caller_does_everything():
    assert thread_limit() == 1
    assert run_all([threading.get_ident] * 5) == [threading.get_ident()] * 5


@pytest.mark.parametrize("limit", [2, 5])
def test_as_many_tasks_as_the_limit_run_at_once(limit):
    with limited_to(limit):
        assert sorted(run_all(meet(limit))) == list(range(limit))
        assert run_all([thread_limit] * 9) == [limit] * 9
    assert thread_limit() == 1


def test_a_nested_call_gets_the_place_of_a_caller_that_waits():
    both = threading.Barrier(2)

    def nested():
        both.wait(PATIENCE)
        return sorted(run_all(meet(2)))

    with limited_to(2):
        assert run_all([partial(both.wait, PATIENCE), nested])[1] == [0, 1]


@pytest.mark.parametrize("limit", [1, 2, 3, 8])
def test_random_trees_of_tasks_keep_their_order_and_the_limit(limit):
    running, counts = set(), []

    def tree(seed, depth):
        rng = np.random.default_rng(seed)
        if not depth:
            running.add(threading.get_ident())
            value = np.sort(rng.random(20_000))[0]
            counts.append(len(running))
            running.remove(threading.get_ident())
            return value
        seeds = rng.integers(1 << 30, size=rng.integers(2, 6))
        return run_all([partial(tree, seed, depth - 1) for seed in seeds])

    alone = tree(0, 4)
    with limited_to(limit):
        assert tree(0, 4) == alone
    assert max(counts) <= limit


def test_the_first_error_is_raised_after_the_running_tasks_end():
    failed, ran = threading.Event(), []

    def fails_last():
        failed.wait(PATIENCE)
        ran.append("first")
        raise KeyError

    def fails_first():
        failed.set()
        raise ValueError

    with limited_to(2):
        with pytest.raises(KeyError):
            run_all([fails_last, fails_first, partial(ran.append, "third")])
        assert ran == ["first"]
        assert sorted(run_all(meet(2))) == [0, 1]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    with limited_to(2):
        run_all(meet(2))
        child = multiprocessing.get_context("fork").Process(target=lambda: run_all(meet(2)))
        child.start()
        child.join()
    assert child.exitcode == 0
