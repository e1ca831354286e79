import pytest

from scripts.helpers.service import RunningServer


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service") / "server"
    limits = "--max-queue", "2", "--max-megabytes", "0.5", "--max-locations", "150"
    with RunningServer(folder, "--no-warm-up", "--speed", "30", *limits) as server:
        yield server
    assert "Traceback" not in server.log.read_text()
