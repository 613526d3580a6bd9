"""What each rule of the adaptive model buys, on a stream with the difficulty that it is there for.

python -m benchmarks.ablation [--data FOLDER] [--seeds N] [--only TEXT]... [--case NAME]

FOLDER holds enron.csv.gz, known/honeynet.csv.gz and its truth, known/honeynet.json. Without it, the
rules that are measured on those are left out.
"""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.ablation_streams import cases
from benchmarks.detection import Case, alerts_of
from coterie.detector.adaptive.calibration import Calibration
from coterie.detector.adaptive.model import AdaptiveModel
from coterie.detector.adaptive.parameters import DEFAULTS
from coterie.detector.adaptive.scores.tails import Lesson
from coterie.stream.drill.matching import catches
from coterie.stream.models.adaptive import AdaptiveAdapter

OFF, LESSON = 1e9, AdaptiveModel._lesson


class Rule(NamedTuple):
    name: str
    case: str
    values: dict[str, float]
    """The parameters that switch it off,"""
    stand_in: tuple[object, str, Any] | None = None
    """or else an attribute and what replaces it."""


def learn_from_all(model: AdaptiveModel, length: int, is_complete: bool) -> Lesson | None:
    lesson = LESSON(model, length, is_complete)
    return lesson and lesson._replace(withholds=False)


RULES = (
    Rule("Less weight for mass mail", "mass mail", {"full_weight_partners": OFF}),
    Rule("Less weight for broadcasts", "mass mail", {"broadcast_weight": 1}),
    Rule("Caps on volume and on habits", "repeated scans", {"volume_cap": OFF}),
    Rule("The short memory", "quiet mail", {"fast_half_life": DEFAULTS.slow_half_life}),
    Rule("Passers-by apart", "honeynet", {"regular_bins": 1e-3}),
    Rule("Servers apart from clients", "honeynet", {"role_ratio": OFF}),
    Rule(
        "Episodes kept out of the tails", "leavers", {}, (AdaptiveModel, "_lesson", learn_from_all)
    ),
    Rule("The margin for falls", "silences in Enron", {"fall_margin": 0}),
    Rule(
        "Testing a suspected silence at every step",
        "silences in Enron",
        {},
        (Calibration, "notable_silences", lambda _: []),
    ),
    Rule("Members' ties and conduct", "silences in Enron", {"member_prior": OFF}),
    Rule("The leader's discount", "surges", {"leader_discount": 0}),
    Rule("The cost of a surge's members", "surges", {"surge_member_cost": DEFAULTS.member_cost}),
    Rule("Leaving out the fringe", "slow groups among 2,000", {"least_part": 0}),
    Rule("The least changed share", "slow groups among 2,000", {"least_changed_share": 0}),
    Rule("Tempering large groups", "quiet mail", {"independent_members": OFF}),
    Rule("Seasons", "weekly meetings", {"seasonal_share": OFF}),
    Rule("The heavier tail for rises", "quiet mail", {"tail_index": OFF}),
    Rule(
        "Unequal budget shares", "silences in Enron", {"silent_hub_weight": 1, "bounded_weight": 1}
    ),
    Rule("The least size", "silences in Enron", {"least_events": 0, "least_factor": 1}),
)


def measure(case: Case, seeds: int, without: Rule | None) -> tuple[str, str, str]:
    """The changes found, their mean Jaccard index, and the other alerts."""
    overlaps, found, planted, others = [], 0, 0, 0
    with ExitStack() as stack:
        if without:
            values = replace(DEFAULTS, **without.values)
            stack.enter_context(patch.object(AdaptiveAdapter, "parameters", values))
            if without.stand_in:
                stack.enter_context(patch.object(*without.stand_in))
        for seed in range(seeds):
            alerts, truth, _ = alerts_of(case, seed)
            caught = [[a for a in alerts if catches(a, g, case.settings.every)] for g in truth]
            overlaps += [
                g.overlap(c[-1].members)
                for g, c in zip(truth, caught, strict=True)
                if c and len(g.members) > 1
            ]
            found, planted = found + sum(map(bool, caught)), planted + len(truth)
            others += len({a.id for a in alerts} - {a.id for lines in caught for a in lines})
    recall = f"{found} of {planted}" if planted else ""
    return recall, f"{np.mean(overlaps):.2f}" if overlaps else "", str(others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--only", action="append", help="run the rules whose name holds this")
    parser.add_argument("--case", help="run every rule on this stream instead of its own")
    options, whole = parser.parse_args(), {}
    streams = cases(options.data)
    print(
        "| Rule | Stream | Found | Without it | Jaccard index | Without | Other alerts | Without |"
    )
    print("|---" * 8 + "|")
    for rule in RULES:
        name = options.case or rule.case
        if name in streams and any(text in rule.name for text in options.only or [""]):
            seeds = 1 if name == "honeynet" else options.seeds
            if name not in whole:
                whole[name] = measure(streams[name], seeds, None)
            both = zip(whole[name], measure(streams[name], seeds, rule), strict=True)
            cells = " | ".join(cell for pair in both for cell in pair)
            print(f"| {rule.name} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
