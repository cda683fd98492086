"""Group the cases of one source into as few passes over its files as their results allow."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from operator import or_

from atlas._engine.run import Pass
from atlas._engine.store import SumStore
from atlas._layers.levels import source_reading
from atlas._physics.offer import Reading
from atlas._sources.read.planner import ReadPlanner
from atlas._support.errors import InputError
from atlas._workflow.job import Job


def passes(jobs: Sequence[Job], stores: Sequence[SumStore], patch: int = 0) -> list[Pass]:
    """The passes over one patch of the grid: one, as a rule. A case gets its own where a wider read
    would change its heights or its north, as when only its levels have a temperature."""
    groups: list[tuple[list[Job], Pass]] = []
    for job, store in zip(jobs, stores, strict=True):
        for n, (members, work) in enumerate(groups):
            if store.tiles == work.tiles and (joint := _joint_read([*members, job], patch)):
                wider = Pass(*joint, [*work.cases, job.case], [*work.stores, store])
                groups[n] = [*members, job], wider
                break
        else:
            levels = source_reading(job.setup).levels
            own = Pass(job.planner.patches[patch], levels, [job.case], [store])
            groups.append(([job], own))
    return [work for _, work in groups]


def _joint_read(jobs: list[Job], patch: int) -> tuple[ReadPlanner, range] | None:
    """One planner that gives each job what its own would, with the levels that it reads; or
    None."""
    union = reduce(or_, (source_reading(job.setup) for job in jobs))
    for reading in dict.fromkeys([union, union | Reading(directions="all")]):
        with suppress(InputError):
            planner = jobs[0].source.planner(reading)
            if all(_serves(planner, job) for job in jobs):
                return planner.patches[patch], reading.levels
    return None


def _serves(planner: ReadPlanner, job: Job) -> bool:
    joint, own = planner.decoder, job.planner.decoder
    return (
        joint.height_basis == own.height_basis
        and (joint.north == own.north or job.setup.reading.directions == "none")
        and all(
            set(levels) <= set(planner.wanted.get(quantity, ()))
            for quantity, levels in job.planner.wanted.items()
        )
    )
