from itertools import combinations
from math import comb, log

import numpy as np
import pytest

from coterie.detector.adaptive.families import MIN_MEMBERS
from coterie.detector.adaptive.search import vertex_sets
from coterie.detector.scratch import no_scratch


def best_set(evidence, population, cap_rank, given=()):
    return vertex_sets.best_set(evidence, np.int32(given), population, cap_rank, no_scratch())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("cap_rank", [2, 3])
def test_the_best_set_is_the_best_of_all_subsets(seed, cap_rank):
    rng = np.random.default_rng(seed)
    evidence, population = rng.exponential(6, 9), int(rng.integers(60, 200))

    def score(members):
        values = evidence[list(members)]
        capped = np.minimum(values, np.sort(values)[-cap_rank])
        return (capped - 1).sum() - log(comb(population, len(members)))

    best = max(score(each) for k in range(MIN_MEMBERS, 10) for each in combinations(range(9), k))
    found, members = best_set(evidence, population, cap_rank)
    assert found == pytest.approx(max(best, 0))
    assert best <= 0 or score(members) == pytest.approx(best)
    given = [0, 2, 3, 7]
    assert best_set(evidence, population, cap_rank, given)[0] == pytest.approx(max(score(given), 0))


def test_two_vertices_are_no_group_however_surprising():
    assert best_set(np.array([500.0, 500, 3, 0, 0]), 100, 3)[0] == 0
