import os

import pytest
from hypothesis import settings

from atlas._support.tuning import tune_process

tune_process()  # Before NumPy loads: idle BLAS threads would spin on the other test process's core.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No user's data folder or cache, and no cloud client that looks for a metadata service."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [n for n in os.environ if n.startswith(("ATLAS_", "AWS_", "CDSAPI_"))]:
            patch.delenv(name)
        patch.setenv("ATLAS_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("NO_GCE_CHECK", "true")
        patch.setenv("PROJ_NETWORK", "OFF")
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
