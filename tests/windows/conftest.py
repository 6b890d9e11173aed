import os

import pytest


@pytest.fixture(autouse=True)
def only_on_windows():
    assert os.name == "nt", "These tests need Windows Python. Run `make test-windows`."
