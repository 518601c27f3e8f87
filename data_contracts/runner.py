"""Loads Great Expectations suites and runs them on a table."""

import json
import threading
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.exceptions.exceptions import (
    ExpectationNotFoundError,
    GreatExpectationsError,
)
from great_expectations.expectations.registry import get_expectation_impl

from omegawatch.errors import InputError

Suite = dict[str, Any]

# Great Expectations keeps the active context in a global.
ONE_AT_A_TIME = threading.Lock()
_ROWS_STORED = 20
_EVERY_FAILED_ROW = {"result_format": "COMPLETE", "return_unexpected_index_query": False}


def built_in_suite(name: str) -> Suite:
    file = resources.files("omegawatch.data_contracts").joinpath("suites", f"{name}.json")
    return dict(json.loads(file.read_text("utf-8")))


def read_suite(path: Path) -> Suite:
    """A user's suite, checked now so that no expectation is silently dropped later."""
    try:
        suite = {"name": path.stem, **json.loads(path.read_bytes())}
        for expectation in suite["expectations"]:
            get_expectation_impl(expectation["type"])
        loaded = _suite_object(suite)
    except OSError as error:
        raise InputError(f"cannot read the suite {path}: {error.strerror}") from None
    except KeyError as error:
        raise InputError(f"the suite {path} lacks the key {error}") from None
    except ExpectationNotFoundError as error:
        raise InputError(f"the suite {path} has an unknown expectation: {error}") from None
    except (ValueError, TypeError, GreatExpectationsError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"the suite {path} is not valid: {reason}") from None
    if len(loaded.expectations) < len({json.dumps(one) for one in suite["expectations"]}):
        raise InputError(f"the suite {path} has an expectation that Great Expectations drops")
    return suite


def run_suite(suite: Suite, table: pd.DataFrame, parameters: Mapping[str, Any]) -> Any:
    """Its `results` have one for each expectation."""
    with ONE_AT_A_TIME:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("memory").add_dataframe_asset("table")
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
        return batch.validate(
            _suite_object(suite),
            result_format=dict(_EVERY_FAILED_ROW),
            expectation_parameters=dict(parameters),
        )


def stored_result(outcome: Any, messages: Sequence[str]) -> str:
    """As JSON, with what is said of each expectation, and only the first rows that failed."""
    content = outcome.to_json_dict()
    for result, message in zip(content["results"], messages, strict=True):
        result["expectation_config"]["meta"] = {"says": message}
        result["result"] = {
            key: one[:_ROWS_STORED] if isinstance(one, list) else one
            for key, one in result["result"].items()
        }
    return json.dumps(content)


def _suite_object(suite: Suite) -> gx.ExpectationSuite:
    # A copy: Great Expectations consumes the dictionaries that it is given.
    expectations = json.loads(json.dumps(suite["expectations"]))
    return gx.ExpectationSuite(name=suite["name"], expectations=expectations)
