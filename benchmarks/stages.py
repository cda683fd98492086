"""Where a worker's time goes: the profile behind the ratios to the floor."""

import time
from collections import Counter
from collections.abc import Iterable
from contextlib import closing

from atlas._engine.cases import Case
from atlas._engine.task import slabs
from atlas._layers.slab import jet_index
from atlas._layers.sums import Sums
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.loading import Read
from benchmarks.overheads import first_block
from benchmarks.records import LAYERS, Record, write_recipe
from benchmarks.report import table

_STAGES = ("reading", "the pass over the levels", "cores", "other quantities", "adding up")
_PROFILES, _ROUNDS = 3_000_000, 7


def _nanoseconds(
    cases: list[Case], levels: range, columns: int, reads: Iterable[Read]
) -> list[float]:
    """For a profile in each stage. It is `sum_block`, with the stages kept apart."""
    plan, steps = cases[0].plan, 0
    spent, sums, terms, last = Counter[str](), Sums(), plan.terms, time.perf_counter_ns()

    def end(stage: str) -> None:
        nonlocal last
        now = time.perf_counter_ns()
        spent[stage], last = spent[stage] + now - last, now

    with closing(OpenFiles()) as files:
        for read in reads:
            loaded = read.load(files)
            steps += len(read.counted)
            end("reading")
            for _, slab in slabs(cases, levels, columns, read, loaded):
                end("the pass over the levels")
                for rule in plan.setup.definitions:
                    jet_index(slab, rule.name)
                end("cores")
                for term in terms:
                    term.of(slab, *term.arguments)
                end("other quantities")
                sums.add(slab, terms)
                end("adding up")
            del loaded, slab
    return [spent[stage] / (steps * columns) for stage in _STAGES]


def report(record: Record) -> None:
    rows = [(f"{record.kind}, ns a profile", *_STAGES, "sum")]
    for layers in LAYERS:
        _, arguments = first_block(write_recipe(record, layers), _PROFILES)
        rounds = sorted((_nanoseconds(*arguments()) for _ in range(_ROUNDS)), key=sum)
        median = rounds[_ROUNDS // 2]
        rows.append((layers, *(f"{ns:.0f}" for ns in (*median, sum(median)))))
    table(*rows)
