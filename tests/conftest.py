import os
import subprocess

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from validation.common import SHARED  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def require(present, reason):
    """Skips where something is absent, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    require((SHARED / "data").is_dir(), f"the public data sets are not in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def namespaces():
    """A container may forbid these even to root, which CI cannot mend by installing anything."""
    probe = "unshare --net --pid --mount-proc --fork true"
    if subprocess.run(probe, shell=True, capture_output=True, check=False).returncode:
        pytest.skip("this needs root and Linux namespaces")
