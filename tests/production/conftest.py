import pytest

from tests.support.products import cyclic_table, logged_results, write


@pytest.fixture
def table(tmp_path):
    return write(cyclic_table(), tmp_path / "series.csv")


@pytest.fixture(scope="session")
def _known_clean_results():
    return {}


@pytest.fixture
def clean_results(flow_cli, new_home, table, _known_clean_results):
    """What an undisturbed backfill from the given month logs."""

    def of(first):
        if first not in _known_clean_results:
            clean = new_home("clean")
            flow_cli("backfill", table, "--from", first, "--home", clean.root)
            _known_clean_results[first] = logged_results(clean)
        return _known_clean_results[first]

    return of
