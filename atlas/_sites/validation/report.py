"""`atlas validate`: each source of a recipe against observations."""

from pathlib import Path

from atlas._geo.grid import place_in_words
from atlas._layers.setup import heights_in_words, settings_of, span_in_words
from atlas._sites.column import Column, read_column, widened
from atlas._sites.page import Page
from atlas._sites.request import (
    Place,
    Request,
    kilometres_between,
    open_at,
    place_of,
    sensors_in_words,
)
from atlas._sites.validation import figures
from atlas._sites.validation.clock import LONGEST_LAG, clock_warning
from atlas._sites.validation.findings import Findings, questions
from atlas._sites.validation.scores import Comparison
from atlas._sources.origins import Origin
from atlas._sources.read.inventory import stamp
from atlas._sources.source import OutsidePeriod, Source
from atlas._support.errors import InputError
from atlas._support.output_folder import Output
from atlas._support.report import Report
from atlas._support.writing import json_ready, write_json
from atlas._workflow.choose_data import find_origins
from atlas._workflow.each_source import for_each, refuse
from atlas._workflow.job import Job, job_for, log
from atlas._workflow.manifest import describe_job, versions
from atlas._workflow.results import label_of, levels_in_words

_FAR_KM = 30


def write_validation(request: Request) -> Report:
    assert request.record
    recipe = request.recipe
    try:
        source = open_at(request.record, request.at, recipe.keys.period.seconds)
    except OutsidePeriod as error:
        raise InputError(
            f"no common times: the observations run {error.reach}, outside the recipe's period. "
            "Change the period, or use other observations."
        ) from None
    observed = read_column(_job(request, request.record_name, source, source.vertical.heights[-1]))
    place = request.at or place_of(source)
    origins = find_origins(recipe, request.data, synthetic_allowed=source.synthetic)
    comparisons, problems = for_each(
        origins, lambda name: _compare(request, observed, name, origins[name], place)
    )
    refuse(problems, comparisons)

    names = [rule.name for rule in recipe.keys.jets.definitions]
    shared = json_ready({name: _shared_scores(one, place) for name, one in comparisons.items()})
    scores = {name: _by_definition(one, shared[name], names) for name, one in comparisons.items()}
    matched = {name: _matched_scores(one, place, names) for name, one in comparisons.items()}
    words = Findings(
        scores,
        matched,
        observed.shown_definition() or names[0],
        [name for name, one in comparisons.items() if one.lags and one.lags.is_clear],
        any(map(_better_mean, comparisons.values())),
        max(shared[name]["common_times"] * one.step / 86400 for name, one in comparisons.items()),
    )
    on_matching = {name: _matched_in_words(one) for name, one in comparisons.items()}
    warnings = [f"{observed.job.name}: {text}" for text in observed.job.warnings]
    warnings += [
        f"{name}: {text}"
        for name, one in comparisons.items()
        for text in _warnings(one, shared[name], origins[name])
    ]
    for warning in warnings:
        log.warning("%s", warning)
    where = place_in_words(*place) if place else ""
    record = ", ".join(filter(None, [label_of(observed.job), where, observed.job.period]))
    folder = request.out or Path(
        "outputs", f"{recipe.name}_validation" + "-sample" * source.synthetic
    )
    jobs = [observed.job, *(one.columns[1].job for one in comparisons.values())]
    with Output(
        folder, "validate", (ref.url for job in jobs for ref in job.planner.files)
    ) as output:
        page = Page(output.staging, f"Against {record}", source.synthetic, questions(names))
        write_json(page.folder / "scores.json", scores)
        write_json(page.folder / "scores_matched.json", matched)
        page.files += ["scores.json", "scores_matched.json", "manifest.json"]
        figures.draw_all(page, comparisons, names)
        page.write(
            "validation.html",
            words.answers(),
            title=f"Validation: {recipe.title}",
            findings=words.opening(),
            facts={
                "Observed": record,
                "Levels": levels_in_words(observed.job),
                "Sensors": sensors_in_words(source),
                "Times": source.stamps,
                "Pairing": (
                    "Each time of the coarser record is paired with the nearest of the finer one, "
                    "within half its step. Nothing is averaged."
                ),
                **{name: _compared_in_words(one) for name, one in comparisons.items()},
            },
            warnings=warnings,
            definitions={rule.name: rule.in_words() for rule in recipe.keys.jets.definitions},
            scores=scores,
            matched=matched,
            on_matching=on_matching,
            shared=shared,
            heights=sorted({z for one in comparisons.values() for z in one.speed_errors}),
            removed=getattr(source, "removed", {}),
        )
        described = [describe_job(job, (None, None)) for job in jobs]
        sources = dict(zip(comparisons, described[1:], strict=True))
        output.publish(
            {
                "synthetic": source.synthetic,
                "recipe": recipe.resolved(),
                "versions": versions(),
                "observed": described[0],
                "sources": sources,
            }
        )
    return Report(
        subject=page.subject,
        findings=words.opening(),
        scores=scores,
        scores_matched=matched,
        matched=on_matching,
        warnings=warnings,
        folder=folder,
    )


def _job(request: Request, name: str, source: Source, top: float) -> Job:
    return widened(job_for(name, source, settings_of(request.recipe)), top)


def _compare(
    request: Request, observed: Column, name: str, origin: Origin, place: Place | None
) -> Comparison:
    first, last = map(int, observed.times[[0, -1]])
    observed_reach = f"the observations run from {stamp(first)} to {stamp(last)}"
    margin = LONGEST_LAG + 3600
    try:
        source = open_at(origin, place, (first - margin, last + margin + 1))
    except OutsidePeriod as error:
        raise InputError(
            f"no common times: it runs {error.reach}, and {observed_reach}. Get data for that "
            "period."
        ) from None
    if source.synthetic != observed.job.source.synthetic:
        raise InputError(
            "one of it and the observations is a synthetic sample, and the other is real. They "
            "are never compared."
        )
    comparison = Comparison(
        (observed, read_column(_job(request, name, source, observed.job.setup.heights_read[-1])))
    )
    if not len(comparison.pairs()[0]):
        raise InputError(
            f"no common times: it has {stamp(source.times[0])} to {stamp(source.times[-1])}, and "
            f"{observed_reach}, with no two stamps close enough. Check the periods and time zones."
        )
    if not (comparison.temperatures or (comparison.speeds and len(comparison.paired_speeds()[0]))):
        raise InputError(
            f"nothing to compare: it has levels at {heights_in_words(source.vertical.heights)}, "
            f"and no observation at {heights_in_words(observed.job.setup.heights_read)} falls "
            "among or near them at a common time."
        )
    return comparison


def _shared_scores(comparison: Comparison, place: Place | None) -> dict:
    source = comparison.columns[1].job.source
    usable = comparison.times
    if comparison.no_jets:
        usable = (comparison.paired_speeds() if comparison.speeds else comparison.pairs())[0]
    scores: dict = {
        "distance_km": kilometres_between(place, place_of(source)),
        "common_times": len(usable),
    }
    scores |= comparison.wind_scores()
    if comparison.no_jets:
        scores["jets_left_out"] = comparison.no_jets
    return scores | ({"synthetic_sample": True} if source.synthetic else {})


def _by_definition(comparison: Comparison, shared: dict, names: list[str]) -> dict[str, dict]:
    jets = {name: {} if comparison.no_jets else comparison.jet_scores(name) for name in names}
    return json_ready({name: scores | shared for name, scores in jets.items()})


def _why_unmatched(comparison: Comparison) -> str:
    too_low = "" if comparison.shared_heights else "they share too few heights"
    return comparison.match.lack or too_low


def _matched_scores(comparison: Comparison, place: Place | None, names: list[str]) -> dict:
    """One source's scores on the shared heights, by definition, keyed like its plain scores."""
    if why := _why_unmatched(comparison):
        return {name: {"common_times": 0, "jets_left_out": why, "left_out": why} for name in names}
    twin = comparison.matched()
    return _by_definition(twin, _shared_scores(twin, place), names)


def _matched_in_words(comparison: Comparison) -> str:
    if why := _why_unmatched(comparison):
        return f"Not matched, because {why}."
    return comparison.match.in_words(comparison.shared_heights)


def _better_mean(comparison: Comparison) -> int:
    """The length (s) of the means that would make measurements as smooth as the model, or 0."""
    observed, model = (column.job.source for column in comparison.columns)
    longer = min(model.step, 3600)
    fits = observed.measured and 0 < observed.step < longer and not longer % observed.step
    return longer if fits else 0


def _warnings(comparison: Comparison, scores: dict, origin: Origin) -> list[str]:
    observed, model = (column.job for column in comparison.columns)
    warnings = [text for text in model.warnings if text not in observed.warnings]
    if comparison.lags and comparison.lags.is_clear:
        offsets = (
            getattr(job.source, "utc_offset", origin.spec.utc_offset or 0)
            for job in (model, observed)
        )
        warnings.append(clock_warning(comparison.lags, *offsets))
    steps = observed.source.step, model.source.step
    if longer := _better_mean(comparison):
        warnings.append(
            f"The observations are {steps[0] / 60:g} min apart and the model {steps[1] / 60:g}. "
            "Short means hold noise that a model lacks, which can multiply the jets seen. Try "
            f"--average-minutes {longer / 60:g}."
        )
    if comparison.speeds is None:
        warnings.append("No speed scores: none of its levels is near an observed height.")
    elif comparison.speeds.note:
        warnings.append(comparison.speeds.note)
    hub, rotor = (scores[f"power_density_{part}_times"] for part in ("hub", "rews"))
    if 0 < min(hub, rotor) < 0.99 * max(hub, rotor):
        warnings.append(
            f"The power densities rest on different profiles: hub {hub:,}, rotor {rotor:,}."
        )
    warnings += [
        f"The persistence test of '{rule.name}' is dropped for both sides: they do not both have "
        f"profiles {rule.persistence_minutes} minutes apart."
        for rule in (() if comparison.no_jets else comparison.match.without_persistence)
    ]
    if comparison.no_jets:
        warnings.append(f"No jet scores: {comparison.no_jets}.")
    elif not len(comparison.times):
        warnings.append(
            "No jet scores: at no common time do both have enough of the window's levels."
        )
    if model.source.is_point and (scores["distance_km"] or 0) > _FAR_KM:
        warnings.append(f"It is {scores['distance_km']:.0f} km from the observations.")
    if (
        scores["large_shear_frequency_model"] is not None
        and observed.setup.shear_is_bulk != model.setup.shear_is_bulk
    ):
        levels = " against ".join(
            heights_in_words(job.setup.shear_levels) for job in (observed, model)
        )
        warnings.append(f"Large shear is from levels at {levels}, which are not comparable.")
    return warnings


def _compared_in_words(comparison: Comparison) -> str:
    job = comparison.columns[1].job
    words = f"{label_of(job)}; {job.planner.decoder.height_basis}."
    if not comparison.no_jets:
        spans = [span_in_words(slab.setup.window_heights) for slab in comparison.slabs]
        words += f" Jets are sought over {spans[1]}, and in the observations over {spans[0]}."
    return f"{words} {'' if job.source.synthetic else job.source.credit}"
