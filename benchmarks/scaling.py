"""How a build grows with the record, and shrinks with the workers."""

from benchmarks import overheads
from benchmarks.builds import build
from benchmarks.records import Record, write_recipe
from benchmarks.report import table


def scaling(record: Record) -> None:
    tenth = record.hours // 10
    build(record, True, hours=24)  # fills the caches
    short, long = build(record, True, hours=tenth), build(record, True)
    alone = build(record, True, workers=1)
    table(
        (f"{record.columns:,} sites, all groups", "time", "largest process"),
        *(
            (words, f"{one.seconds:.0f} s", f"{one.peak_bytes / 1e9:.2f} GB")
            for words, one in (
                (f"{tenth:,} hours, 2 workers", short),
                (f"{record.hours:,} hours, 2 workers", long),
                (f"{record.hours:,} hours, 1 worker", alone),
            )
        ),
        (
            "ten times the record",
            f"× {long.seconds / short.seconds:.1f}",
            f"× {long.peak_bytes / short.peak_bytes:.2f}",
        ),
        ("two workers against one", f"{alone.seconds / long.seconds:.2f} times as fast", ""),
    )
    rows = [
        ("a block", "profiles", "sums", "work", "planning", "Dask", "merging", "work / the three")
    ]
    for words, all_groups in (("headline", False), ("all groups", True)):
        c = overheads.measure(write_recipe(record, all_groups))
        costs = [f"{1000 * c[part]:.1f} ms" for part in ("plan", "dask", "merge")]
        most = c["work"] / (c["plan"] + c["dask"] + c["merge"])
        rows.append(
            (
                words,
                f"{c['profiles']:.2g}",
                f"{c['bytes'] / 1e6:.1f} MB",
                f"{c['work']:.2f} s",
                *costs,
                f"{most:.0f}",
            )
        )
    table(*rows)
