import pytest

from leasepm.text.options import options_as


@pytest.fixture(autouse=True)
def flags_in_messages():
    """The readers are tested with the wording of the commands."""
    with options_as("flag"):
        yield
