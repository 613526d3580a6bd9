from itertools import combinations

import numpy as np
import pytest

from coterie.detector.adaptive.families import LOST_TIES as FALL
from coterie.detector.adaptive.families import MIN_MEMBERS, NEW_TIES, SHIFT, SURGE
from coterie.detector.adaptive.parameters import DEFAULTS as P
from coterie.detector.adaptive.scores.pair_scores import Changes, Pairs
from coterie.detector.adaptive.search import groups, seeds
from coterie.detector.scratch import no_scratch

POPULATION = 60.0
every_change = pytest.mark.parametrize("change", [NEW_TIES, SURGE, FALL, SHIFT])


class SmallGraph:
    """Symmetric matrices of pairs' scores. Most pairs of the first five vertices changed."""

    def __init__(self, change, seed, n=9):
        rng = np.random.default_rng(seed)

        def uniform(low=0.0, high=1.0):
            upper = np.triu(rng.uniform(low, high, (n, n)), 1)
            return upper + upper.T

        planted = np.outer(np.arange(n) < 5, np.arange(n) < 5)
        self.change, self.n = change, n
        self.present = (uniform() > 0.3 * ~planted) & ~np.eye(n, dtype=bool)
        self.changed = self.present & (uniform() < np.where(planted, 0.9, 0.12))
        self.probability = np.exp(-uniform(2, 10) * np.where(planted, 1, 0.4))
        self.size_tail, self.ties = uniform(0.01, 0.3), uniform(0, 3) * self.present
        self.seen = (self.changed != (change == FALL)) * self.present * 1.0
        self.due = (uniform(0.5, 1) if change == FALL else uniform(0.01, 0.2)) * self.present
        self.new_partners, self.vertex_ties = rng.uniform(0, 0.5, n), self.ties.sum(1) + 1
        self.new_ends = P.partner_prior * POPULATION + self.new_partners.sum() / 2
        self.ends = tuple(end.astype(np.int32) for end in np.triu(self.present).nonzero())
        changed = self.changed[self.ends].nonzero()[0].astype(np.int32)
        columns = (
            matrix[self.ends].astype(np.float32) for matrix in (self.ties, self.seen, self.due)
        )
        tails = (matrix[self.ends][changed] for matrix in (self.probability, self.size_tail))
        self.scores = Pairs(*self.ends, *columns), Changes(changed, np.zeros_like(changed), *tails)

    def search(self, given=(), suspects=groups.MOST_SUSPECTS):
        by_vertex = (each.astype(np.float32) for each in (self.vertex_ties, self.new_partners))
        vertices = groups.Vertices(*by_vertex, np.zeros(self.n + 1, bool), int(POPULATION))
        scores, bounds, members, _ = groups.groups(
            self.change, self.scores, vertices, np.int32(given), suspects, P.record, no_scratch()
        )
        return [(score, members[bounds[g] : bounds[g + 1]]) for g, score in enumerate(scores)]

    def tails(self, members, n_pairs):
        """Of the members' pairs, given how each member acts toward outsiders."""
        inside, outside = np.ix_(members, members), ~np.isin(np.arange(self.n), members)
        own, size, prior = self.probability[inside], self.size_tail[inside], P.member_prior
        seen, due = self.seen[members] @ outside, self.due[members] @ outside
        if self.change == SHIFT:
            return own + np.add.outer(*[seen / (due + prior)] * 2) * size
        if self.change == FALL:
            away = P.vertex_fall_factor * (self.seen.sum(1) + 0.5) / self.due.sum(1)
            effect = np.minimum((seen + prior) / (due + prior), away[members]).clip(max=1)
            return own ** np.outer(effect, effect)
        habit = self.new_partners[members] * (self.change == NEW_TIES)
        effect = ((seen + prior) / (due + habit + prior)).clip(1)
        if self.change == SURGE:
            return own * np.outer(effect, effect)
        gained = (np.maximum(seen - due, habit) + habit) / 2
        ends = max(
            self.new_ends - self.seen[inside].sum() / 2 - 2 * gained.sum(), self.new_ends / 10
        )
        meeting = np.outer(gained + P.partner_prior, gained + P.partner_prior) / ends
        closure = self.due[inside].sum() / (2 * n_pairs)
        return own * np.outer(effect, effect) + (meeting + closure) * size

    def score(self, members):
        inside, size = np.ix_(members, members), len(members)
        counted = ~np.eye(size, dtype=bool) if self.change == NEW_TIES else self.present[inside]
        n_pairs = counted.sum() / 2
        tails = self.tails(members, n_pairs).clip(1e-300, 1)
        ratios, share = self.changed[inside] / tails, 0.5
        least = P.least_changed_share if self.change == NEW_TIES else 0
        for _ in range(3):
            posterior = share * ratios / (1 - share + share * ratios)
            share = np.clip(posterior.sum() / 2 / (n_pairs + 1), least, 0.9)
        evidence = (np.log(1 - share + share * ratios) * counted).sum(1)
        tied = self.ties[inside].sum(1) / (self.vertex_ties[members] + P.member_prior)
        own = P.surge_member_cost if self.change == SURGE else P.member_cost
        costs = own - np.log(np.minimum(1, size / POPULATION + tied))
        return evidence.sum() / 2 - costs.sum() - P.leader_discount * max(evidence.max(), 0)


@every_change
def test_the_likelihood_matches_its_formula_on_matrices(change):
    rng = np.random.default_rng(0)
    for seed in range(5):
        graph = SmallGraph(change, seed)
        for size in range(MIN_MEMBERS, graph.n + 1):
            members = rng.permutation(graph.n)[:size].astype(np.int32)
            assert graph.search(members)[0][0] == pytest.approx(graph.score(members), abs=1e-4)


@every_change
def test_the_search_comes_close_to_the_best_of_all_sets(change):
    shares = []
    for seed in range(10):
        graph = SmallGraph(change, seed, n=8)
        sizes = range(MIN_MEMBERS, graph.n + 1)
        best = max(graph.score([*each]) for k in sizes for each in combinations(range(graph.n), k))
        found = graph.search()
        for score, members in found:
            assert score == pytest.approx(graph.score(members), abs=1e-4)
        if best > 3:
            shares.append(max((score for score, _ in found), default=0) / best)
    assert len(shares) >= 5
    assert np.median(shares) == pytest.approx(1, abs=1e-4)
    assert np.mean(shares) > 0.9


@every_change
def test_a_search_among_few_suspects_scores_its_groups_on_the_whole_graph(change):
    found = 0
    for seed in range(10):
        graph = SmallGraph(change, seed, n=16)
        for score, members in graph.search(suspects=7):
            assert score == pytest.approx(graph.score(members), abs=1e-4)
            found += len({*members} & {*range(5)}) >= 4
    assert found >= 5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("senders", [0, 15, 30])
def test_merit_counts_each_triangle_by_its_lightest_side_whoever_sends(seed, senders):
    graph = SmallGraph(SURGE, seed, n=30)
    (pairs, changes), sides = graph.scores, np.arange(graph.n + 1) < senders
    pull, merit, degree = seeds.pulls(pairs, changes, sides, 0.0, no_scratch())
    is_seed = graph.changed & (graph.probability < 0.5)
    weight, degrees = -np.log(graph.probability) * is_seed, is_seed.sum(1)
    lightest = np.minimum(weight[:, :, None], np.minimum(weight[:, None], weight[None])).sum(2)
    others = (np.minimum.outer(degrees, degrees) - 1).clip(max=MIN_MEMBERS) / MIN_MEMBERS
    cohesion = (weight * others + lightest) / np.sqrt(np.maximum.outer(degrees, degrees).clip(1))
    assert degree[:-1].tolist() == degrees.tolist()
    assert merit == pytest.approx(cohesion.sum(1))
    assert pull == pytest.approx((weight + cohesion / MIN_MEMBERS)[graph.ends][changes.pair])


def test_more_equals_than_there_are_suspects_fill_their_number():
    merit, degree = np.r_[0.0, np.ones(10), 2.0], np.full(13, 9, np.int32)
    assert groups.choose_suspects(merit, degree, 4, no_scratch()).tolist() == [1, 2, 3, 11]
