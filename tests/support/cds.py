"""A stand-in for the CDS's retrieve API on loopback. What it serves is synthetic.

Its routes and replies are those that ecmwf-datastores-client 0.5 asks for and reads. Its errors'
statuses and titles are the service's own.
"""

import json
import re
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import parse_qs, urlparse

import numpy as np
import pandas as pd
import xarray as xr

from support import files
from support.services import Handler, serving

KEY = "0f1e2d3c-planted-cds-key"
TAPE, DISK = "reanalysis-era5-complete", "reanalysis-era5-single-levels"
_MARS = "MARS has returned an error, please check your selection."
_ENDINGS = {
    "tape": ("failed", f"{_MARS} Data is on an unavailable tape. MarsRuntimeError"),
    "mute": ("failed", ""),
    "no data": ("failed", "MARS returned no data, please check your selection. MarsNoDataError"),
    "busy": ("rejected", "Number queued requests for this dataset is temporarily limited."),
}
_SURFACE = {
    "2m_temperature": ("t2m", 286),
    "2m_dewpoint_temperature": ("d2m", 283),
    "sea_surface_temperature": ("sst", 284),
    "surface_pressure": ("sp", 101_300),
}


@dataclass(eq=False)
class Job:
    id: str
    dataset: str
    inputs: dict
    fate: str | None
    polls_left: int
    status: str = "accepted"
    collected: bool = False  # whether the client has been given its file, or told of its failure

    @cached_property
    def file(self):
        if self.fate == "garbage":
            return b"<html>busy</html>"
        return answer(self.inputs, hours=30 if self.fate == "short" else None)


@contextmanager
def cds(monkeypatch):
    """Set `fates` by a request's data set and first day: a list, used up by its submissions.

    `polls` is how long a job stays live, and `most_fields` the cost limit.
    """
    state = {"jobs": [], "fates": {}, "unlicensed": [], "polls": 0, "most_fields": np.inf}
    with serving(_Cds, twice=[], most_live=0, on_submit=lambda job: None, **state) as server:
        monkeypatch.setenv("CDSAPI_URL", server.url)
        monkeypatch.setenv("CDSAPI_KEY", KEY)
        yield server


class _Cds(Handler):
    def error(self, status, title, detail=""):
        self.reply({"type": title, "title": title, "status": status, "traceback": detail}, status)

    def is_turned_away(self):
        if (status := self.server.fault(self)) == "cut":
            self.close_connection = True
        elif status:
            self.reply(b"<html>Maintenance</html>", status, {"Content-Type": "text/html"})
        elif (
            re.match("/retrieve|/profiles", self.path)
            and (key := self.headers["PRIVATE-TOKEN"]) != KEY
        ):
            self.error(status := 401, "Authentication failed", f"unknown token {key}")
        return status

    def do_POST(self):
        if "/profiles" in self.path:
            return self.is_turned_away() or self.reply({"id": 1})
        inputs = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        server, dataset, times = self.server, self.path.split("/")[-2], times_of(inputs)
        if self.is_turned_away():
            return None
        if dataset in server.unlicensed:
            return self.error(403, "required licences not accepted", f"for {KEY}")
        if len(times) * _fields(inputs) > server.most_fields:
            return self.error(403, "cost limits exceeded", "Your request is too large")
        fates = server.fates.get((dataset, str(times[0].date())))
        fate = fates.pop(0) if fates else None
        if fate == "invalid" or "data_format" not in inputs:
            return self.error(
                400, "invalid request", "Request has not produced a valid combination"
            )
        live = [job for job in server.jobs if job.dataset == dataset and not job.collected]
        server.twice += [job for job in live if job.inputs == inputs]
        server.most_live = max(server.most_live, len(live) + 1)
        server.jobs.append(
            job := Job(f"job-{len(server.jobs)}", dataset, inputs, fate, server.polls)
        )
        server.on_submit(job)
        return None if fate == "unanswered" else self.reply(self.described(job), 201)

    def described(self, job):
        home = f"{self.server.url}/retrieve/v1/jobs/{job.id}"
        links = [{"rel": rel, "href": home} for rel in ("self", "monitor")]
        ids = {k: v if isinstance(v, list) else [v] for k, v in job.inputs.items()}
        about = {"jobID": job.id, "processID": job.dataset, "status": job.status, "links": links}
        return about | {"metadata": {"request": {"ids": ids}}}

    def do_GET(self):
        url = urlparse(self.path)
        _, kind, name, *rest = [*url.path.removeprefix("/retrieve/v1").split("/"), ""]
        job = next((job for job in self.server.jobs if job.id == name), None)
        if self.is_turned_away():
            return
        if kind == "profiles":
            accepted = [one for one in (TAPE, DISK) if one not in self.server.unlicensed]
            self.reply({"licences": [{"id": f"for-{one}", "revision": 2} for one in accepted]})
        elif "/collections/" in url.path:
            dataset = url.path.rpartition("/")[2]
            link = {"rel": "license", "id": f"for-{dataset}", "rev": 2, "title": "CC-BY licence"}
            years = [["1940-01-01T00:00:00Z", "2025-01-01T00:00:00Z"]]
            self.reply({"links": [link], "extent": {"temporal": {"interval": years}}})
        elif kind == "download":
            self.send_file(job)
        elif kind != "jobs":
            self.reply({"id": name, "messages": []})
        elif not name:
            query = parse_qs(url.query)
            jobs = [job for job in self.server.jobs[::-1] if job.status in query["status"]]
            self.reply({"jobs": [self.described(job) for job in jobs[: int(query["limit"][0])]]})
        elif job.fate == "vanished":
            job.collected = True
            self.error(404, "job not found")
        elif rest[0] == "results":
            self.send_results(job)
        else:
            ending = _ENDINGS.get(job.fate, ["successful"])[0]
            job.status = [ending, "running", "accepted"][min(job.polls_left, 2)]
            job.polls_left = max(job.polls_left - 1, 0)
            self.reply(self.described(job))

    def send_results(self, job):
        job.collected = job.fate in (*_ENDINGS, "expired", "dead link")
        if job.fate in _ENDINGS:
            self.error(400, f"The job has {job.status}", f"{_ENDINGS[job.fate][1]} ({KEY})")
        elif job.fate == "expired":
            self.error(404, "results expired")
        else:
            link = f"{self.server.url}/download/{job.id}?signature=planted-link"
            self.reply({"asset": {"value": {"href": link, "file:size": len(job.file)}}})

    def send_file(self, job):
        if job.fate == "dead link":
            self.reply(b"", 404)
        elif job.fate == "cut" and self.command == "GET":
            job.fate = None
            self.send_response(200)
            self.send_header("Content-Length", str(len(job.file)))
            self.end_headers()
            self.wfile.write(job.file[: len(job.file) // 2])
        else:
            job.collected = self.command == "GET"
            self.reply(job.file, headers={"Accept-Ranges": "bytes"})


def times_of(inputs):
    if "date" in inputs:
        first, last = inputs["date"].split("/to/")
    else:
        first, last = (
            f"{inputs['year'][0]}-{inputs['month'][0]}-{inputs['day'][n]}" for n in (0, -1)
        )
    return pd.date_range(first, f"{last} 23:00", freq="h")


def _fields(inputs):
    if "variable" in inputs:
        return len(inputs["variable"])
    top, bottom = map(int, inputs["levelist"].split("/to/"))
    return len(inputs["param"].split("/")) * (bottom - top + 1)


def answer(inputs, hours=None):
    """The bytes of a NetCDF or GRIB file with what was asked for."""
    area = inputs["area"]
    north, west, south, east = map(float, area.split("/") if isinstance(area, str) else area)
    shape = round((north - south) * 4) + 1, round((east - west) * 4) + 1
    data = files.era5(files.winds(shape=shape, times=times_of(inputs)[:hours]), west, north)
    flat = xr.zeros_like(data.u.isel(model_level=0, drop=True)).drop_attrs()
    if inputs.get("param") == "152":
        data = (
            (flat + np.log(101_300)).expand_dims(model_level=[1.0], axis=1).to_dataset(name="lnsp")
        )
    elif "param" in inputs:
        deep = flat + 0 * data.model_level
        data = data.assign(t=deep + 285, q=deep + 0.005)
        data = data.sel(model_level=slice(*map(int, inputs["levelist"].split("/to/"))))
    else:
        data = xr.Dataset({_SURFACE[n][0]: flat + _SURFACE[n][1] for n in inputs["variable"]})
    if inputs.get("data_format") == "grib":
        return b"".join(_grib_messages(data))
    return bytes(data.to_netcdf(engine="scipy"))


def _grib_messages(data):
    """As ERA5 is archived: model levels in GRIB 2, from 0 to 360°, and single levels in GRIB 1."""
    import eccodes

    numbers = {"t": 130, "u": 131, "v": 132, "q": 133, "sp": 134, "t2m": 167, "d2m": 168, "sst": 34}
    lon, lat = data.longitude.values, data.latitude.values
    is_deep = "model_level" in data.dims
    message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{1 + is_deep}")
    grid = {"Ni": lon.size, "Nj": lat.size, "bitsPerValue": 16}
    for point, n in (("First", 0), ("Last", -1)):
        grid[f"latitudeOf{point}GridPointInDegrees"] = lat[n]
        grid[f"longitudeOf{point}GridPointInDegrees"] = lon[n] % 360 if is_deep else lon[n]
    grid |= {f"{axis}DirectionIncrementInDegrees": 0.25 for axis in "ij"}
    for key, value in (grid | ({"typeOfLevel": "hybrid"} if is_deep else {})).items():
        eccodes.codes_set(message, key, value)
    for name, variable in data.data_vars.items():
        eccodes.codes_set(message, "paramId", numbers[name])
        values = variable.transpose("valid_time", ..., "latitude", "longitude").values
        for time, planes in zip(data.indexes["valid_time"], values, strict=True):
            eccodes.codes_set(message, "dataDate", int(f"{time:%Y%m%d}"))
            eccodes.codes_set(message, "dataTime", 100 * time.hour)
            for n, plane in enumerate(planes if is_deep else [planes]):
                if is_deep:
                    eccodes.codes_set(message, "level", int(data.model_level[n]))
                eccodes.codes_set_values(message, plane.ravel().astype(float))
                yield eccodes.codes_get_message(message)
    eccodes.codes_release(message)


def without_grib(set_attribute=setattr):
    """As if the extra were not installed. Years of GRIB would take minutes to write."""
    from atlas._fetch.cds import requests

    set_attribute(requests, "find_spec", lambda name: None)


def without_waiting(set_attribute=setattr):
    """Shorten the product's pauses, and keep their number."""
    from atlas._fetch import downloads, loop
    from atlas._fetch.cds import queue, service

    set_attribute(loop, "POLL_PAUSES", (0.001, 0.001))
    set_attribute(downloads, "RETRY_PAUSES", [0.001] * len(downloads.RETRY_PAUSES))
    for name in ("RETRY_PAUSES", "OUTAGE_PAUSES", "BUSY_PAUSES"):
        set_attribute(queue, name, [0.001] * len(getattr(queue, name)))
    set_attribute(service, "DOWNLOAD_RETRIES", service.DOWNLOAD_RETRIES | {"retry_after": 0})
