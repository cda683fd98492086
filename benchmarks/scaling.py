"""How a build grows with the record, and shrinks with the workers."""

from functools import partial

from benchmarks.builds import build
from benchmarks.records import Record
from benchmarks.report import table


def scaling(record: Record) -> None:
    tenth = record.hours // 10
    five_groups = partial(build, record, "five groups")
    five_groups(hours=24)  # fills the caches
    short, long, alone = five_groups(hours=tenth), five_groups(), five_groups(workers=1)
    table(
        (f"{record.columns:,} sites, five groups", "time", "largest process"),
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
