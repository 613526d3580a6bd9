"""What each rule of the adaptive model buys: the same streams, with one rule switched off.

python -m benchmarks.ablation [--seeds N] [--stream FILE] [--only TEXT]...

A real stream of mail, given as `--stream`, is replayed untouched beside the simulated ones.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.detection import DAILY, HOURLY, Case, alerts_of
from coterie.connectors.archive.local import Archive
from coterie.connectors.formats.settings import ReadSettings
from coterie.connectors.records import Account
from coterie.detector.adaptive.parameters import DEFAULTS
from coterie.detector.adaptive.scores import tails
from coterie.detector.arrays import Bools, Reals
from coterie.detector.simulate import Plant, mail, traffic
from coterie.stream.drill.matching import catches
from coterie.stream.events import EventBatch
from coterie.stream.models.adaptive import AdaptiveAdapter
from coterie.stream.pipeline import Pipeline

OFF, JUDGE = 1e9, tails.judge
RULES: dict[str, dict[str, float]] = {
    "(nothing)": {},
    "Less weight for mass mail": {"full_weight_partners": OFF},
    "Less weight for broadcasts": {"broadcast_weight": 1},
    "Caps on volume and on habits": {"volume_cap": OFF},
    "The short memory": {"fast_half_life": DEFAULTS.slow_half_life},
    "Passers-by apart": {"regular_bins": 1e-3},
    "Servers apart from clients": {"role_ratio": OFF},
    "The higher cost of a surge's members": {"surge_member_cost": DEFAULTS.member_cost},
    "Leaving out the fringe": {"least_part": 0},
    "The least changed share": {"least_changed_share": 0},
    "Members' ties, and their conduct toward outsiders": {"member_prior": OFF},
    "The leader's discount": {"leader_discount": 0},
    "Tempering large groups": {"independent_members": OFF},
    "Seasons": {"seasonal_share": OFF},
    "The heavier tail for rises": {"tail_index": OFF},
    "Unequal shares of the budget": {"silent_hub_weight": 1, "bounded_weight": 1},
    "The least size": {"least_events": 0, "least_factor": 1},
    (WITHHOLDING := "Episodes kept out of the tails"): {},
}
CASES = (
    Case(
        "mail",
        partial(mail, days=200),
        DAILY,
        (
            Plant("emerging", 8, 49, 56, 1),
            Plant("vanishing", 8, 63, 77),
            Plant("shifting", 8, 84, 98),
            Plant("leavers", 5, 105, 126),
            Plant("surge", 8, 133, 136),
            Plant("renamed", 5, 147, 161),
            Plant("community", 24, 168, 196),
        ),
    ),
    Case(
        "mail in which people leave again and again",
        partial(mail, n_vertices=300, days=220),
        DAILY,
        tuple(Plant("leavers", 4, start, start + 21) for start in range(70, 200, 40)),
    ),
    Case(
        "traffic",
        partial(traffic, n_vertices=300, days=8),
        HOURLY,
        (
            Plant("hub_in", 60, 2.4, 2.8, 6),
            Plant("server_out", 8, 3.4, 3.5, 2),
            *(Plant("hub_out", 20, day + 0.4, day + 0.45, 2) for day in range(4, 8)),
        ),
    ),
)


def judge_without_withholding(
    record: Reals, counts: Reals, forecasts: Reals, kinds: tails.Kinds, withheld: Bools, *rest: Any
) -> tails.Scores:
    return JUDGE(record, counts, forecasts, kinds, np.zeros_like(withheld), *rest)


def episodes_in(events: EventBatch) -> int:
    pipeline = Pipeline(DAILY)
    pipeline.add(events)
    return sum(alert.status == "firing" for step in pipeline.finish() for alert in step.alerts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--stream")
    parser.add_argument("--only", action="append", help="run the rules whose name holds this")
    options, real = parser.parse_args(), None
    if options.stream:
        with Archive.read([options.stream], ReadSettings(), Account()) as archive:
            real = EventBatch.concatenate(list(archive.batches()))
    print("| Without | Found | Jaccard index | Other alerts | Alerts in the real stream |")
    print("|---|---|---|---|---|")
    for rule, values in RULES.items():
        if options.only and not any(text in rule for text in options.only):
            continue
        AdaptiveAdapter.parameters = replace(DEFAULTS, **values)
        tails.judge = judge_without_withholding if rule == WITHHOLDING else JUDGE
        overlaps, planted, fired = [], 0, 0
        for case, seed in product(CASES, range(options.seeds)):
            alerts, truth, _ = alerts_of(case, seed)
            for group in truth:
                lines = [a for a in alerts if catches(a, group, case.settings.every)]
                overlaps += [group.overlap(line.members) for line in lines[-1:]]
            planted += len(truth)
            fired += sum(alert.status == "firing" for alert in alerts)
        found, untouched = len(overlaps), "" if real is None else episodes_in(real)
        cells = (
            f"{found} of {planted}",
            f"{np.mean(overlaps):.2f}",
            max(0, fired - found),
            untouched,
        )
        print(f"| {rule} |", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
