"""Compiled code is kept between runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import lithoscope as ls

PROGRAM = """
from lithoscope.layered.scaling import birch_density
print(birch_density(7.6), sum(birch_density.stats.cache_hits.values()))
"""


def test_a_read_only_installation_caches_in_the_users_folder(tmp_path):
    package = tmp_path / "site" / "lithoscope"
    shutil.copytree(Path(ls.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the folder's place stops even a user who may write anywhere.
    (package / "layered" / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["PYTHONPATH"] = str(package.parent)

    def hits(home):
        settings = {**environment, "HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
        value, count = subprocess.check_output([sys.executable, "-c", PROGRAM], env=settings, text=True).split()
        assert round(float(value), 6) == 3.2
        return int(count)

    assert [hits(tmp_path), hits(tmp_path)] == [0, 1]
    with (package / "layered" / "medium.py").open("a") as file:
        file.write("# An upgrade changes a kernel in another file.\n")
    assert hits(tmp_path) == 0
    # With nowhere to write, it still runs.
    assert hits(package / "layered" / "__pycache__") == 0
