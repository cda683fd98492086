"""`fetch --check`: the smallest requests to each service of a recipe, and what they show."""

from pathlib import Path

from atlas._fetch.downloads import Failure
from atlas._fetch.findings import Finding
from atlas._fetch.services import WEATHER, service_of
from atlas._fetch.sources import conclude
from atlas._recipe.loading import Recipe
from atlas._support.errors import InputError
from atlas._support.redaction import clean
from atlas._support.report import Report

_UNANSWERED = "Check the network and the address, or try again later"


def check_sources(recipe: Recipe, weather: bool) -> Report:
    """Check each source's service, and report its `ready` and its `checks` (topic, ok, words)."""
    found = {name: _findings(recipe, name) for name in [*recipe.sources, *[WEATHER] * weather]}
    report, lasting, passing = Report(sources={}), list[str](), list[str]()
    for name, findings in found.items():
        checks = [{"topic": x.topic, "ok": x.ok, "words": clean(x.words)} for x in findings]
        report["sources"][name] = {"ready": all(x.ok for x in findings), "checks": checks}
        for one in (one for one in findings if not one.ok):
            words = clean(f"source '{name}', {one.topic}: {one.words}.")
            (passing if one.may_pass else lasting).append(words)
    return conclude(report, lasting, passing)


def _findings(recipe: Recipe, name: str) -> list[Finding]:
    data = Path("data").absolute()  # Any will do, as no folder is looked at.
    findings: list[Finding] = []
    try:
        service = service_of(recipe, name, data)
        findings.extend(service.check() if service else ())
    except Failure as failure:
        words = str(failure) if failure.is_lasting else f"{failure}. {_UNANSWERED}"
        findings.append(Finding("address", False, words, not failure.is_lasting))
    except InputError as error:
        findings.append(Finding("request", False, str(error).rstrip(".")))
    return findings
