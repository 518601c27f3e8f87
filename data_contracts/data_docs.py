"""Great Expectations' Data Docs, from the results of the newest month and of each rejected one."""

import hashlib
import html
import json
import re
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import great_expectations as gx
from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
from great_expectations.core.expectation_validation_result import (
    expectationSuiteValidationResultSchema,
)
from great_expectations.data_context.types.resource_identifiers import (
    ExpectationSuiteIdentifier,
    ValidationResultIdentifier,
)

from omegawatch.climate.validation import Validation
from omegawatch.data_contracts.runner import ONE_AT_A_TIME
from omegawatch.errors import InputError
from omegawatch.state.files import read_document, write_atomically, write_document

RESULTS_FORMAT = 1
# The vendor's logo, whose address tells it who opened a page and when.
_LOGO = re.compile(r"https://great-expectations-web-assets[^\"')\s]*")


def site_of(folder: Path) -> Path:
    return folder / "data-docs" / "index.html"


def keep_results(folder: Path, month: str, validation: Validation) -> None:
    """A pass takes the place of the last one. Each rejection stays. `folder` is the product's."""
    faults = hashlib.sha256(json.dumps([month, validation.errors]).encode()).hexdigest()[:12]
    content = {
        "name": month + " rejected" * bool(validation.errors),
        "time": datetime.now(UTC).isoformat(),
        "results": validation.results,
    }
    name = faults if validation.errors else "newest"
    write_document(folder / "validations" / f"{name}.json", RESULTS_FORMAT, content)


def build_site(folder: Path) -> Path:
    stored = [
        read_document(one, RESULTS_FORMAT) for one in sorted(folder.glob("validations/*.json"))
    ]
    if not stored:
        raise InputError("no validation has been kept yet; the product's next run keeps one")
    with tempfile.TemporaryDirectory() as scratch, ONE_AT_A_TIME:
        context = gx.get_context(mode="ephemeral")
        for name in context.get_site_names():
            context.delete_data_docs_site(name)
        backend = {"class_name": "TupleFilesystemStoreBackend", "base_directory": scratch}
        site: Any = {
            "class_name": "SiteBuilder",
            "show_how_to_buttons": False,
            "store_backend": backend,
        }
        context.add_data_docs_site("omegawatch", site)
        for one in stored:
            run = RunIdentifier(one["name"], datetime.fromisoformat(one["time"]))
            for place, text in enumerate(one["results"]):
                result = _result(text, run)
                suite = ExpectationSuiteIdentifier(result.suite_name)
                key = ValidationResultIdentifier(suite, run, f"table-{place}")
                context.validation_results_store.set(key, result)
        context.build_data_docs()
        for page in Path(scratch).rglob("*.html"):
            page.write_text(_LOGO.sub("data:,", page.read_text("utf-8")), "utf-8")
        # A reader must never find the index without the pages that it names.
        index = Path(scratch, "index.html")
        shutil.rmtree(site_of(folder).parent, ignore_errors=True)
        shutil.copytree(
            scratch, site_of(folder).parent, ignore=lambda at, _: [index.name] * (at == scratch)
        )
        write_atomically(site_of(folder), index.read_bytes())
    return site_of(folder)


def _result(text: str, run: RunIdentifier) -> ExpectationSuiteValidationResult:
    content = json.loads(text)
    # A suite's name becomes a folder's.
    content["suite_name"] = re.sub(r"[^\w-]", "_", content["suite_name"])
    content["meta"] |= {
        "run_id": run.to_json_dict(),
        "expectation_suite_name": content["suite_name"],
    }
    for one in content["results"]:
        config = one["expectation_config"]
        if said := config.pop("meta")["says"]:
            config["description"] = _inert(said)
        config["kwargs"] = {
            key: _inert(own) if key.startswith("column") else own
            for key, own in config["kwargs"].items()
        }
    result: ExpectationSuiteValidationResult = expectationSuiteValidationResultSchema.load(content)
    return result


def _inert(text: object) -> object:
    """The pages are filled from templates that escape nothing, and read `$` as a variable."""
    return html.escape(text).replace("$", "&#36;") if isinstance(text, str) else text
