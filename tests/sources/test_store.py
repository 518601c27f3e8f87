import json

import numpy as np
import pytest

from omegawatch.climate.months import parse_month
from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from omegawatch.sources.store import SeriesStore, as_stored

NAN = float("nan")


def series(*values, **more):
    months = parse_month("2000-01") + np.arange(len(values))
    return Series("A", months, np.array(values, dtype=float), **more)


def changes(store):
    return [(one.month, one.old, one.new) for one in store.revisions()]


def test_a_version_loads_bit_for_bit_by_a_prefix(folder):
    stored = series(
        *(0.1 + 0.2, NAN, -np.inf, -0.0),
        units="°C",
        coverage=np.array([1, 0, 1 / 3, NAN]),
        preliminary=np.array([False, False, True, True]),
        origin="Niño.csv",
        notes=("A note.",),
    )
    store = SeriesStore(folder)
    first = store.commit({"a": stored}, {"file": "Niño.csv"})
    second = store.commit({"a": series(1)}, {})
    (loaded,) = SeriesStore(folder).load(first[:8])
    for name, value in vars(stored).items():
        found = getattr(loaded, name)
        assert found.tobytes() == value.tobytes() if hasattr(value, "dtype") else found == value
    assert store.versions() == (first, second)
    assert store.provenance(first) == {"file": "Niño.csv"}
    with pytest.raises(InputError, match="give more digits"):
        store.load("")
    with pytest.raises(InputError, match="holds no version 'xyz'"):
        store.load("xyz")


def test_changed_withdrawn_and_filled_months_are_revisions_and_new_ones_are_not(folder):
    store = SeriesStore(folder)
    store.commit({"a": series(1, 2, NAN, 4, 5, NAN)}, {})
    version = store.commit({"a": series(1.5, NAN, 3, 4 + 1e-15, 5, 6, 7)}, {})
    assert changes(store) == [("2000-01", 1, 1.5), ("2000-02", 2, None), ("2000-03", None, 3)]
    assert {one.version for one in store.revisions()} == {version}


def test_a_box_mean_keeps_its_stored_digits_and_a_table_does_not():
    stored, whole = series(1, 1e-9, 3, 4), np.ones(5)
    read = series(1 + 1e-15, 1e-9 + 1e-16, 3.000001, NAN, 5, coverage=whole)
    np.testing.assert_array_equal(as_stored(read, stored).values, [1, 1e-9, 3.000001, NAN, 5])
    assert as_stored(series(1 + 1e-15), stored).values[0] > 1


def test_going_back_to_an_earlier_version_is_a_revision_too(folder):
    store = SeriesStore(folder)
    first, second, third, _ = (store.commit({"a": series(value)}, {}) for value in (1, 2, 1, 1))
    assert first == third
    assert store.versions() == (second, first)
    assert changes(store) == [("2000-01", 1, 2), ("2000-01", 2, 1)]


def test_a_new_definition_starts_afresh_and_is_then_followed(folder):
    store = SeriesStore(folder)
    for definition, value in [("a", 1), ("b", 2), ("c", 2), ("c", 3)]:
        store.commit({definition: series(value)}, {})
    assert changes(store) == [("2000-01", 2, 3)]


def test_an_altered_version_is_refused(folder):
    version = SeriesStore(folder).commit({"a": series(1.25)}, {})
    path = folder / "store" / "versions" / f"{version}.json"
    path.write_text(path.read_text().replace("1.25", "1.26"))
    with pytest.raises(InputError, match="does not match its checksum"):
        SeriesStore(folder).load(version)


def test_a_newer_format_is_refused_and_left_alone(folder):
    index = folder / "store" / "index.json"
    index.parent.mkdir(parents=True)
    index.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="upgrade omegawatch"):
        SeriesStore(folder).commit({"a": series(1)}, {})
    assert json.loads(index.read_text()) == {"format": 2}
