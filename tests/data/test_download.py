import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from helpers import free_port
from scipy.io import savemat

from ufsbench import InputError
from ufsbench.core.registry import Registry
from ufsbench.data import fetch

CONTENT = b"some data"
SHA = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    Path("served").mkdir()
    Path("served/a.mat").write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{httpd.server_port}"
        monkeypatch.setenv("UFSBENCH_MIRROR", address)
        monkeypatch.setenv("UFSBENCH_OFFLINE", "0")
        monkeypatch.setenv("UFSBENCH_DATA", str(tmp_path / "mine"))
        monkeypatch.setattr("ufsbench.data.download.user_cache_path", lambda _: tmp_path / "cache")
        yield address
        httpd.shutdown()


def test_a_download_names_its_source_and_is_kept(server, capsys):
    path = fetch(f"{server}/a.mat", sha256=SHA, terms="Research only.")
    assert path.read_bytes() == CONTENT
    assert f"Downloading {server}/a.mat\nResearch only." in capsys.readouterr().err
    Path("served/a.mat").unlink()
    assert fetch(f"{server}/a.mat", sha256=SHA) == path


def test_a_damaged_copy_in_the_cache_is_replaced(server):
    fetch(f"{server}/a.mat", sha256=SHA).write_bytes(b"half")
    assert fetch(f"{server}/a.mat", sha256=SHA).read_bytes() == CONTENT


def test_failed_downloads_leave_nothing(server, monkeypatch):
    with pytest.raises(InputError, match="wrong checksum"):
        fetch(f"{server}/a.mat", sha256="0" * 64)
    with pytest.raises(InputError, match="404"):
        fetch(f"{server}/b.mat")
    monkeypatch.setenv("UFSBENCH_MIRROR", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match="cannot be reached"):
        fetch(f"{server}/a.mat")
    assert not list(Path("cache/data").iterdir())


def test_the_users_folder_comes_first_and_is_checked(server):
    Path("mine").mkdir()
    Path("mine/A.MAT").write_bytes(CONTENT)
    assert fetch(f"{server}/a.mat", sha256=SHA).parent.name == "mine"
    Path("mine/A.MAT").write_bytes(b"other")
    with pytest.raises(InputError, match="wrong checksum"):
        fetch(f"{server}/a.mat", sha256=SHA)


def test_offline_gives_the_address_and_the_folder(server, monkeypatch):
    monkeypatch.setenv("UFSBENCH_OFFLINE", "1")
    with pytest.raises(InputError, match=f"Download {server}/a.mat and put it in .*mine"):
        fetch(f"{server}/a.mat")


def test_lung_is_checked_by_its_shape(server):
    lung = Registry().get("data set", "LUNG").plugin
    savemat("served/lung.mat", {"X": np.eye(203, 3312), "Y": np.arange(203) % 5})
    assert lung.load().X.shape == (203, 3312)
    savemat("cache/data/lung.mat", {"X": np.eye(73, 325), "Y": np.arange(73) % 7})
    with pytest.raises(InputError, match="is not lung"):
        lung.load()
