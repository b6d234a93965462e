import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("program")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    if "DG_SHARED" not in os.environ:
        pytest.skip("needs the outside data that DG_SHARED names")
    return Path(os.environ["DG_SHARED"], "data")
