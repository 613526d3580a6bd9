"""How much of a change a group also showed at this time on earlier days or weeks."""

import numpy as np

from ..arrays import Codes, Floats, Ints, Reals
from ..kernel import kernel
from .baseline.history import DAY_SECONDS, SEASON_TURNS
from .baseline.sums import by_bin
from .scope import GroupPairs

_HOUR_SECONDS = 3600.0


def seasonal_share(group: GroupPairs) -> float:
    interval, history = group.interval, group.interval.history
    clock, length, width = history.clock, interval.length, history.grid.bin_seconds
    reach = min(len(clock.volume), clock.last_bin + 1 - history.rows_since) - length
    # A clock change moves a habit by an hour.
    slack = max(round(_HOUR_SECONDS / width), 1) if width <= 3 * _HOUR_SECONDS else 0
    share, pairs = 0.0, history.pairs
    for period in DAY_SECONDS / width, 7 * DAY_SECONDS / width:
        if period >= max(2, length + slack):
            rows = pairs.row_id, pairs.row_value, pairs.starts, group.ids, group.column
            forecast = clock.volume, group.rate, interval.exposure.usual, group.sign
            share = max(share, _recurring(*rows, *forecast, length, period, slack, reach))
    return share


@kernel
def _recurring(
    row_id: Codes,
    row_value: Reals,
    starts: Ints,
    ids: Codes,
    column: int,
    volumes: Floats,
    rate: float,
    usual: float,
    sign: int,
    length: int,
    period: float,
    slack: int,
    reach: int,
) -> float:
    """The excess at the second strongest turn, over that now.

    One holiday breaks no habit, and one accident makes none.
    """
    present, now, strongest, second = 0.0, 0.0, -np.inf, -np.inf
    for turn in range(SEASON_TURNS + 1):
        lag, spread = round(turn * period), slack if turn else 0
        if lag + spread > reach:
            break
        first = len(volumes) - lag - spread - length
        series = by_bin(row_id, row_value, starts[first:][: length + 2 * spread + 1], ids, column)
        excess, busiest = -np.inf, 0.0
        for shift in range(0, 2 * spread + 1, max(spread, 1)):
            seen, volume = 0.0, 0.0
            for bin in range(shift, shift + length):
                seen, volume = seen + series[bin], volume + volumes[first + bin]
            due = rate * (max(volume, usual) if sign > 0 else min(volume, usual))
            excess, busiest = max(excess, sign * (seen - due)), max(busiest, volume)
        if not turn:
            now, present = excess, busiest
        elif 2 * busiest > present:  # A holiday is no turn.
            strongest, second = max(strongest, excess), max(second, min(strongest, excess))
    return max(second if second > -np.inf else strongest, 0.0) / now if now > 0 else 0.0
