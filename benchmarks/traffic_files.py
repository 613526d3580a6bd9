"""Writes four days of simulated traffic as Parquet, with about 200 events for each host.

python -m benchmarks.traffic_files OUT.parquet HOSTS [--keys N] [--summed OUT.parquet]
"""

import argparse

import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet

from coterie.detector.simulate import Plant, plant, traffic
from coterie.stream.simulated import to_events
from coterie.stream.time.units import HOUR

DAYS = 4
SESSIONS_A_DAY = 26.5


def table_of(hosts: int, seed: int) -> pa.Table:
    """A group forms on the last day, so that there is an alert to compare."""
    routine = traffic(seed, n_vertices=hosts, days=DAYS, rate=SESSIONS_A_DAY)
    events, _ = to_events(plant(routine, Plant("emerging", 10, 3.3, 3.7, 20.0), seed=seed))
    coded = pa.DictionaryArray.from_arrays
    return pa.table(
        {
            "time": pa.array(events.time, pa.timestamp("us", "UTC")),
            "src": coded(events.src, events.vertices),
            "dst": coded(events.dst, events.vertices),
            "attribute": coded(events.attribute, events.attributes),
        }
    )


def with_keys(hosts: int, keys: int) -> pa.Table:
    names, tables = [f"site{number}" for number in range(keys)], []
    for number in range(keys):
        table = table_of(hosts, number)
        site = pa.DictionaryArray.from_arrays(np.full(len(table), number, np.int32), names)
        tables.append(table.append_column("site", site))
    return pa.concat_tables(tables).combine_chunks().sort_by("time")


def summed_by_hour(table: pa.Table) -> pa.Table:
    """What a job upstream would send."""
    hours = table["time"].cast(pa.int64()).to_numpy() // HOUR * HOUR
    table = table.set_column(0, "time", pa.array(hours, table["time"].type))
    summed = table.group_by(table.column_names, use_threads=False).aggregate([([], "count_all")])
    return summed.rename_columns({"count_all": "events"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("hosts", type=int, help="of each key")
    parser.add_argument("--keys", type=int, help="values of the column site")
    parser.add_argument("--repeat", type=int, default=1, help="how often each event is written")
    parser.add_argument("--summed", help="also write the counts by hour, in the column events")
    options = parser.parse_args()
    table = with_keys(options.hosts, options.keys) if options.keys else table_of(options.hosts, 0)
    if options.repeat > 1:
        table = table.take(np.arange(len(table)).repeat(options.repeat))
    parquet.write_table(table, options.file)
    if options.summed:
        parquet.write_table(summed_by_hour(table), options.summed)


if __name__ == "__main__":
    main()
