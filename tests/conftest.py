import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("kurain", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("kurain")

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real reference data, which lies beside the checkout and is not part of it."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return SHARED
