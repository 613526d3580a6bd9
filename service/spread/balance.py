"""Which keys to move, so that all processes take about as long."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

_TOLERANCE = 0.1
"""Times differ by this much by chance, and moving a key costs several of its fits."""


class Move(NamedTuple):
    source: int
    target: int
    keys: list[str]


def useful_processes(seconds: Sequence[float], threads: int) -> int:
    """No more than the slowest key leaves work for. It needs the other threads for itself."""
    slowest = max(seconds, default=0.0)
    return min(threads, round(sum(seconds) / slowest)) if slowest else 1


def plan_moves(seconds: Sequence[Mapping[str, float]], processes: int) -> list[Move]:
    """Takes the time of each key of each process. Only the first `processes` keep any."""
    held = [dict(own) for own in seconds[:processes]]
    moves = []
    for source, own in enumerate(seconds[processes:], processes):
        if own:
            moves.append(Move(source, 0, [*own]))
            held[0] |= own
    for _ in held:
        loads = [sum(own.values()) for own in held]
        source, target = loads.index(max(loads)), loads.index(min(loads))
        gap, keys = loads[source] - loads[target], []
        if gap <= _TOLERANCE * loads[source]:
            break
        for key, cost in sorted(held[source].items(), key=lambda item: -item[1]):
            # Worth moving if it at least halves what it adds to the gap.
            if 0 < 1.5 * cost <= gap:
                keys.append(key)
                held[target][key] = held[source].pop(key)
                gap -= 2 * cost
        if keys:
            moves.append(Move(source, target, keys))
    return moves
