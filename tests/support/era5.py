"""A stand-in for the Copernicus Climate Data Store, as ecmwf-datastores-client speaks to it."""

import io
import json
import zipfile
from dataclasses import dataclass

import numpy as np
import xarray as xr

from omegawatch.climate.months import format_month, month_number
from tests.support.loopback import Answer
from tests.support.reanalysis import Reanalysis, netcdf_bytes

_PROCESS = "api/retrieve/v1/processes/reanalysis-era5-single-levels-monthly-means"
_JOBS = "api/retrieve/v1/jobs/"
_VARIABLES = {
    "2m_temperature": ("t2m", "temperature", "K"),
    "surface_pressure": ("sp", "pressure", "Pa"),
    "mean_sea_level_pressure": ("msl", "pressure", "Pa"),
}
_GRID_STEP = 2.5
QUEUE_FULL = (
    "Number queued requests for this dataset is temporarily limited. "
    "Please configure your scripts accordingly"
)
NO_DATA = "MARS returned no data, please check your selection. The job failed with: MarsNoDataError"


@dataclass
class _Job:
    polls: int = 0
    failure: str = ""
    rejected: bool = False
    ended: bool = False


class Era5StandIn(Reanalysis):
    """The newest `preliminary_months` months carry expver 0005. Files are under "results/"."""

    key = "0f1e2d3c-stand-in-token"

    def __init__(self, first=None, last=None):
        super().__init__(first, last)
        self.preliminary_months = 2
        self.licence_accepted = True
        self.most_months = float("inf")  # in one request
        self.polls_in_queue = 0
        self.queue_limit = 3  # further jobs are taken, and then rejected
        self.foreign_jobs = 0  # the account's other jobs; each rejection sees one of them end
        self.rejections = 0
        self.late_months = 0  # after the last one: past their embargo, but not in the archive
        self.all_or_nothing = False  # whether one late month fails a whole request
        self.failure = ""  # why new jobs fail, if they do
        self.zipped = False
        self.lists_variables = True
        self.fails_wrong_names_late = False
        self.unpublished = "None of the data you have requested is available yet"
        self.submitted = []  # the inputs of each job
        self.jobs = {}

    @property
    def environment(self):
        return {"ECMWF_DATASTORES_URL": f"{self.url}/api", "ECMWF_DATASTORES_KEY": self.key}

    def answer(self, request):
        if request.path.startswith("results/"):
            return super().answer(request)
        if request.path == "api/catalogue/v1/messages":
            return _json({"messages": []})
        if request.path == f"api/catalogue/v1/collections/{_PROCESS.rpartition('/')[2]}":
            span = [f"{format_month(month)}-01T00:00:00Z" for month in (self.first, self.last)]
            return _json({"extent": {"temporal": {"interval": [span]}}})
        if request.headers.get("private-token") != self.key:
            token = request.headers.get("private-token")
            return _json({"title": "Authentication failed", "detail": f"bad token {token}"}, 401)
        if request.path == _PROCESS:
            listed = {"variable": {"schema": {"items": {"enum": list(_VARIABLES)}}}}
            inputs = listed if self.lists_variables else {}
            return _json({"id": _PROCESS.rpartition("/")[2], "inputs": inputs})
        if (request.method, request.path) == ("POST", f"{_PROCESS}/execution"):
            return self._submit(json.loads(request.body)["inputs"])
        job_id, _, part = request.path.removeprefix(_JOBS).partition("/")
        if job_id not in self.jobs:
            return _json({"title": "job not found"}, 404)
        if request.method == "DELETE":
            del self.jobs[job_id]
            return _json({"jobID": job_id, "status": "dismissed"})
        return self._results(job_id) if part == "results" else self._status(job_id)

    def _submit(self, inputs):
        if not self.licence_accepted:
            return _json({"title": "required licences not accepted"}, 403)
        is_wrong = inputs["variable"][0] not in _VARIABLES
        if is_wrong and not self.fails_wrong_names_late:
            return _json({"title": "invalid request", "detail": "no valid combination"}, 400)
        asked = months_asked(inputs)
        if len(asked) > self.most_months:
            return _json({"title": "cost limits exceeded"}, 403)
        months = [month for month in asked if month in self.months]
        late = any(0 < month - self.last <= self.late_months for month in asked)
        if not months and not late:
            return _json({"title": "invalid request", "detail": self.unpublished}, 400)
        self.submitted.append(inputs)
        job_id = f"job-{len(self.submitted)}"
        queued = sum(not (job.ended or job.rejected) for job in self.jobs.values())
        if queued + self.foreign_jobs >= self.queue_limit:
            self.jobs[job_id] = _Job(rejected=True)
            self.rejections += 1
            self.foreign_jobs = max(self.foreign_jobs - 1, 0)
        elif is_wrong or (late and (self.all_or_nothing or not months)):
            self.jobs[job_id] = _Job(failure=NO_DATA)
        else:
            self.jobs[job_id] = _Job(failure=self.failure)
            self.files[f"results/{job_id}.nc"] = self._file(inputs, months, job_id)
        link = {"rel": "monitor", "href": f"{self.url}/{_JOBS}{job_id}"}
        return _json({"jobID": job_id, "status": "accepted", "links": [link]}, 201)

    def _status(self, job_id):
        job = self.jobs[job_id]
        job.polls += 1
        status = "failed" if job.failure else "successful"
        if job.polls <= self.polls_in_queue:
            status = "accepted" if job.polls == 1 else "running"
        if job.rejected and job.polls > min(self.polls_in_queue, 1):
            status = "rejected"
        job.ended = status not in ("accepted", "running")
        link = {"rel": "self", "href": f"{self.url}/{_JOBS}{job_id}"}
        return _json({"jobID": job_id, "status": status, "links": [link]})

    def _results(self, job_id):
        if self.jobs[job_id].rejected:
            return _json({"title": "The job has been rejected", "traceback": QUEUE_FULL}, 400)
        if failure := self.jobs[job_id].failure:
            return _json({"title": "The job has failed", "traceback": failure}, 400)
        path = f"results/{job_id}.nc"
        asset = {"href": f"{self.url}/{path}", "file:size": len(self.files[path])}
        return _json({"asset": {"value": asset}})

    def _file(self, inputs, months, job_id):
        name, quantity, units = _VARIABLES[inputs["variable"][0]]
        north, west, south, east = inputs["area"]
        step = inputs.get("grid", [_GRID_STEP])[0]
        latitudes = np.arange(north, south - 0.01, -step)
        longitudes = np.arange(west, east + 0.01, step)
        values = np.array([self.field(quantity, m, latitudes, longitudes) for m in months], "f4")
        versions = ["0005" if m > self.last - self.preliminary_months else "0001" for m in months]
        dataset = xr.Dataset(
            {name: (("valid_time", "latitude", "longitude"), values, {"units": units})},
            coords={
                "valid_time": np.array([format_month(m) for m in months], "datetime64[s]"),
                "latitude": ("latitude", latitudes, {"units": "degrees_north"}),
                "longitude": ("longitude", longitudes, {"units": "degrees_east"}),
                "number": 0,
                "expver": ("valid_time", versions),
            },
            attrs={"history": f"made for {job_id}"},
        )
        content = netcdf_bytes(dataset)
        if not self.zipped:
            return content
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr("data_stream-moda_stepType-avgua.nc", content)
        return buffer.getvalue()


def months_asked(inputs):
    return sorted(month_number(int(y), int(m)) for y in inputs["year"] for m in inputs["month"])


def _json(content, status=200):
    return Answer(status, json.dumps(content).encode(), {"Content-Type": "application/json"})
