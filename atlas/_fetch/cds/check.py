"""Check the CDS's key, licences and periods, without submitting a job."""

from atlas._fetch.cds.era5 import CdsDownloads
from atlas._fetch.cds.service import CdsClient
from atlas._fetch.downloads import Cause, Failure
from atlas._fetch.findings import CHANGE_PERIOD, SECONDS_TO_CHECK, Finding, Findings, judged


def check_cds(downloads: CdsDownloads) -> Findings:
    service = CdsClient(timeout=SECONDS_TO_CHECK / 3)
    try:
        accepted = service.accepted_licences()
    except Failure as failure:
        if failure.cause is Cause.OUTAGE:
            raise
        yield Finding("key" if failure.cause is Cause.KEY else "address", False, str(failure))
        return
    yield Finding("address", True, "the CDS answers")
    yield Finding("key", True, "it is accepted")
    for dataset in dict.fromkeys(product.dataset for product in downloads.products):
        try:
            licences, first, last = service.terms_of(dataset)
        except Failure as failure:
            if failure.cause is Cause.OUTAGE:
                raise
            yield Finding("names", False, f"{dataset}: {failure}")
            continue
        lacking = [
            f"{dataset} needs '{title}', which this account has not accepted"
            for key, title in licences.items()
            if key not in accepted
        ]
        remedy = "Accept it at the foot of the data set's download page at the CDS"
        needed = ", ".join(licences.values()) or "none is needed"
        yield judged("licence", lacking, remedy, f"{dataset}: {needed}")
        runs = f"{dataset} runs from {first or '…'} to {last or '…'}"
        is_short = (first and downloads.days[0] < first) or (last and downloads.days[-1] > last)
        yield judged("period", [runs] * bool(is_short), CHANGE_PERIOD, runs)
