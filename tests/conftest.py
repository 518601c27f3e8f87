from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public files that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data files are not beside this checkout")
    return folder
