"""The jobs of a site report: the recipe's own, and a wider one that reads all that is shown."""

from contextlib import suppress
from dataclasses import replace

from atlas._sites.column import widened
from atlas._sites.request import Request, open_at
from atlas._sites.sections.statistics import WINDOW_TOPS
from atlas._sources.origins import Origin
from atlas._sources.scanner import Scanner
from atlas._support.errors import InputError
from atlas._workflow.choose_data import find_origins
from atlas._workflow.job import Job, log
from atlas._workflow.prepare import make_job


def choose_source(request: Request) -> tuple[str, Origin]:
    if request.record:
        return request.record_name, request.record
    recipe = request.recipe
    name, *others = recipe.sources
    if others:
        log.info("Using the source %s. --source chooses another: %s.", name, ", ".join(others))
    chosen = {name: recipe.sources[name].model_copy(update=request.options)}
    return name, find_origins(replace(recipe, sources=chosen), request.data)[name]


def job_at(request: Request, name: str, origin: Origin, scanner: Scanner | None = None) -> Job:
    try:
        source = open_at(origin, request.at, request.recipe.keys.period.seconds, scanner)
        return make_job(name, source, request.at_one_place)
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None


def job_to_read(job: Job) -> Job:
    """The job, widened to what the figures and exports need, as far as the files have it."""
    own = job.planner.decoder
    for top in (max(WINDOW_TOPS), 0):
        with suppress(InputError):
            wide = widened(job, top)
            # Higher levels may lack what true heights or true north need.
            decoder = wide.planner.decoder
            keeps_north = decoder.north != "unstated" or top == 0
            if decoder.height_basis == own.height_basis and keeps_north:
                return wide
    return job
