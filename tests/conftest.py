import os
from pathlib import Path

import pytest
from hypothesis import settings

from longevity.support.blas import one_thread
from tests import real_data

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def own_download(config):
    name = os.environ.get(real_data.VARIABLE)
    return config.invocation_params.dir / Path(name).expanduser() if name else None


def pytest_configure(config):
    if (download := own_download(config)) and not download.is_dir():
        raise pytest.UsageError(f"{real_data.VARIABLE} is {download}, which is not a folder.")


@pytest.fixture(scope="session")
def shared(pytestconfig, tmp_path_factory):
    """The folder of real data and reference figures. A test that uses it carries the marker `shared`."""
    download = own_download(pytestconfig)
    if download is None and (SHARED / "data").is_dir():
        return SHARED
    return real_data.assemble(download, tmp_path_factory.mktemp("real") / "shared")


@pytest.fixture(autouse=True)
def files_named_by_the_marker(request):
    """A test that hands over a whole folder names what must be in it: `@pytest.mark.shared("data/hmd/CAN")`."""
    for marker in request.node.iter_markers("shared"):
        if "shared" not in request.fixturenames and not marker.args and not SHARED.is_dir():
            pytest.skip("needs the folder ../shared")
        for name in marker.args:
            request.getfixturevalue("shared") / name


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As inside every public function. Otherwise a fit that a test makes directly could differ in its last digits."""
    with one_thread():
        yield


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps the tests out of the user's own cache."""
    os.environ["LONGEVITY_CACHE"] = str(tmp_path_factory.mktemp("cache"))
