import shutil

import pytest
from support import write_study

from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth


@pytest.fixture(scope="session")
def small_archive(tmp_path_factory):
    """Four stations and three days of simulated noise, run as far as the maps. Tests take a copy."""
    folder = tmp_path_factory.mktemp("small")
    write_archive(folder, Earth(half_width=120), side=2, days=3)
    write_study(folder, waveforms="archive", stations="stations.xml").run(until="maps", workers=1)
    return folder


@pytest.fixture
def folder(small_archive, tmp_path):
    return shutil.copytree(small_archive, tmp_path / "a study 研究")
