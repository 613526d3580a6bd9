"""Every number that shapes the model's results. docs/method.md shows where each enters."""

from dataclasses import astuple, dataclass, fields
from functools import cached_property
from typing import Self, cast

import numpy as np


@dataclass(frozen=True)
class Parameters:
    # The baseline
    full_weight_partners: float = 3
    """A sender with more partners in one bin spreads this much weight over them."""
    broadcast_weight: float = 1 / 3
    """What a new partner adds to a hub, if it is a regular who gets one copy of a mass mailing."""
    volume_cap: float = 6
    """A vertex adds at most this many times its usual activity to a bin's volume."""
    slow_half_life: float = 3
    """Of the long memory, in windows."""
    fast_half_life: float = 0.5
    """Of the short memory, in windows."""
    least_memory_days: float = 4
    """Short windows stretch the long memory toward this, so that it knows yesterday."""
    longest_interval: float = 2
    """In windows."""
    tests_per_length: float = 5
    """An interval is tested each time that it has moved by its length over this."""
    regular_bins: float = 3
    """A vertex with fewer active bins in its past is a passer-by."""
    role_ratio: float = 3
    """A vertex is unused to sending, or to receiving, below its activity over this."""

    # Tail probabilities
    overdispersion: float = 100
    """The count at which a deviation stops growing with the root of the count."""
    tail_memory: float = 8
    """The half-life of the record of deviations, in windows."""
    prior_count: float = 6
    """The weight of the prior tail, and the deviations beyond which the fitted tail takes over."""
    prior_scale: float = 0.6
    """The prior tail is exponential with this scale. No fitted tail has under a third of it."""
    rise_factor: float = 1.5
    """A pair or vertex has risen at this many times its forecast."""
    pair_fall_factor: float = 5
    """A pair has fallen at its forecast over this."""
    vertex_fall_factor: float = 12
    """A vertex has fallen at its forecast over this."""
    fall_margin: float = 2
    """Falls may exceed their usual number by so many standard deviations before each says less."""
    attribute_correlation: float = 0.3
    """Between a pair's attributes in two bins."""

    # Groups
    least_changed_share: float = 0.2
    """Of the pairs of a group with new ties. Sparser sets are what chance builds in any graph."""
    member_prior: float = 5
    """The activity that it takes to show how a member acts, and with whom it spends its time."""
    partner_prior: float = 0.3
    """The new partners that any vertex may gain in an interval, whatever its habit."""
    member_cost: float = 0.3
    """The prior cost of each member, on top of that of finding it."""
    surge_member_cost: float = 1.5
    """The same in a surge, where a member's threads raise several of its ties at once."""
    leader_discount: float = 0.3
    """The share of its top contributor's evidence that a group loses."""
    least_part: float = 0.25
    """A member is named only with this share of the evidence of one in the group's top third."""
    independent_members: float = 15
    """A larger group's score counts for this many members, since large groups drift together."""
    starts: float = 6
    """The searches for each family and interval."""
    seasonal_share: float = 0.5
    """A change of which this share recurs every day or week is no change."""

    # Calibration
    blocks_per_window: float = 2
    """The record holds the best score of each block."""
    record_blocks: float = 80
    """Its length."""
    prior_excesses: float = 32
    """The weight of the prior tail of those scores, in blocks that lie above the median."""
    short_record: float = 4
    """A tail is twice as wide while its record has this many blocks, and narrows as that grows."""
    unit_growth: float = 0.1
    """Scores are counted in units of one plus this share of the usual score."""
    tail_index: float = 5
    """Of the Lomax tail for groups that rise. Other families have an exponential tail."""
    silent_hub_weight: float = 0.05
    """Silent hubs get this share of the budget, where most families get one: people take leave."""
    bounded_weight: float = 4
    """The same for changes along standing ties and for new roles, where evidence is bounded."""
    least_events: float = 10
    """A change of fewer events is not reported."""
    least_factor: float = 2
    """Nor is a rise or a fall in events by less than this factor."""
    budget_margin: float = 1.75
    """An alert must be this many times rarer than the budget, as `once_in` is an estimate."""

    @cached_property
    def record(self) -> Self:
        """The same fields as a numpy record, which kernels take without compiling again."""
        layout = np.dtype([(field.name, np.float64) for field in fields(self)])
        return cast(Self, np.array([astuple(self)], layout)[0])


DEFAULTS = Parameters()
