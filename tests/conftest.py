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


@pytest.fixture(scope="session")
def processed(tmp_path_factory):
    """A small simulated campaign whose store is up to date. Tests only read it."""
    from kurain_core.days import Span
    from kurain_core.pipeline.run import run
    from kurain_core.pipeline.workspace import Workspace
    from kurain_core.simulate.network import Scenario
    from kurain_core.simulate.writer import write_campaign

    folder = tmp_path_factory.mktemp("processed") / "campaign"
    write_campaign(folder, Scenario(seed=5, days=8, sensors=3, step_s=60, kinds=("dual", "single", "snr")))
    run(Workspace(folder), Span())
    return folder
