"""From the evidence about pairs to groups: seeds in the whole graph, and a search among them."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Codes, Floats, Reals
from ..parameters import Parameters
from ..scores.pair_scores import PairScores
from . import ecm, seeds, subgraph
from .likelihood import NEW_TIES, SHIFT

MOST_SUSPECTS = 2000
"""The vertices among which groups are sought, so that a hub's many pairs do not slow the search."""


def groups(
    change: int,
    scores: PairScores,
    ties: Reals,
    population: int,
    given: Codes | None,
    p: Parameters,
) -> Iterator[tuple[float, Codes, Floats]]:
    """Scores, members and their evidence: of the local optima, or of the `given` vertices.

    `ties` has each vertex's past activity.
    """
    pairs, changes, new_partners = scores
    if given is None and len(changes.pair) < 2:
        return
    new_ends, meeting = p.partner_prior * population, 0.0
    if change == NEW_TIES:
        new_ends += (
            np.count_nonzero(pairs.due.take(changes.pair) == 0) + float(new_partners.sum()) / 2
        )
        meeting = 1 / (16 * new_ends)
    pull, merit, degree = seeds.pulls(
        pairs.low, pairs.high, pairs.due, *changes, len(ties), meeting
    )
    suspects = _suspects(merit, degree) if given is None else given
    if not len(suspects):
        return
    by_vertex = degree, new_partners, ties
    graph = subgraph.among(suspects, *pairs, *changes, pull, *by_vertex, change == SHIFT)
    label = -1 if given is None else _commonest_label(scores, given)
    found, bounds, members, evidence = ecm.search(
        change, *graph, float(population), float(new_ends), merit.take(suspects), label, p.record
    )
    for index, total in enumerate(found.tolist()):
        group = slice(bounds[index], bounds[index + 1])
        yield total, suspects.take(members[group]), evidence[group]


def _suspects(merit: Floats, degree: Codes) -> Codes:
    suspects = (degree[:-1] * merit.any()).nonzero()[0]
    if len(suspects) > MOST_SUSPECTS:
        own = merit.take(suspects)
        cut = np.partition(own, -MOST_SUSPECTS - 1)[-MOST_SUSPECTS - 1]
        chosen = own > cut
        if cut > 0:  # Machines that do just the same tie.
            chosen[(own == cut).nonzero()[0][: MOST_SUSPECTS - np.count_nonzero(chosen)]] = True
        suspects = suspects[chosen]
    return suspects.astype(np.int32)


def _commonest_label(scores: PairScores, members: Codes) -> int:
    pairs, changes = scores.pairs, scores.changes
    inside = np.isin(pairs.low[changes.pair], members) & np.isin(pairs.high[changes.pair], members)
    return int(np.bincount(changes.label[inside], minlength=1).argmax())
