"""How much of a change a group also showed at this time on earlier days or weeks."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernel import inner_kernel, subkernel
from ..scratch import Scratch, mark, release
from .baseline.history import DAY_SECONDS, SEASON_TURNS
from .baseline.sums import BinRows, by_bin
from .scope import GroupPairs

_HOUR_SECONDS = 3600.0


class Past(NamedTuple):
    rows: BinRows
    """Of the pairs."""
    volumes: Floats
    """For the same bins."""
    bins: int
    """How many of those, from the newest, have their rows."""
    bin_seconds: float


@inner_kernel
def seasonal_share(
    group: GroupPairs, length: int, usual: float, past: Past, scratch: Scratch
) -> float:
    """`usual` is the volume of `length` usual bins."""
    share, width = 0.0, past.bin_seconds
    # A clock change moves a habit by an hour.
    slack = max(round(_HOUR_SECONDS / width), 1) if width <= 3 * _HOUR_SECONDS else 0
    for period in DAY_SECONDS / width, 7 * DAY_SECONDS / width:
        if period >= max(2, length + slack):
            share = max(share, _recurring(group, length, usual, past, period, slack, scratch))
    return share


@subkernel
def _recurring(
    group: GroupPairs,
    length: int,
    usual: float,
    past: Past,
    period: float,
    slack: int,
    scratch: Scratch,
) -> float:
    """The excess at the second strongest turn, over that now.

    One holiday breaks no habit, and one accident makes none.
    """
    present, now, strongest, second = 0.0, 0.0, -np.inf, -np.inf
    volumes, rate, sign, top = past.volumes, group.rate, group.sign, mark(scratch)
    for turn in range(SEASON_TURNS + 1):
        lag, spread = round(turn * period), slack if turn else 0
        if lag + spread + length > past.bins:
            break
        first = len(volumes) - lag - spread - length
        series = by_bin(past.rows, group.ids, group.column, first, length + 2 * spread, scratch)
        excess, busiest = -np.inf, 0.0
        for shift in range(0, 2 * spread + 1, max(spread, 1)):
            seen, volume = 0.0, 0.0
            for bin in range(shift, shift + length):
                seen, volume = seen + series[bin], volume + volumes[first + bin]
            due = rate * (max(volume, usual) if sign > 0 else min(volume, usual))
            excess, busiest = max(excess, sign * (seen - due)), max(busiest, volume)
        release(scratch, top)
        if not turn:
            now, present = excess, busiest
            if now <= 0:
                return 0.0
        elif 2 * busiest > present:  # A holiday is no turn.
            strongest, second = max(strongest, excess), max(second, min(strongest, excess))
    return max(second if second > -np.inf else strongest, 0.0) / now if now else 0.0
