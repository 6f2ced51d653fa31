"""The manual stays true to the code."""

import doctest
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import EXAMPLES, command

import lithoscope as ls
from lithoscope.study.settings.file import PRESETS

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/*.md")])


def test_the_written_pages_are_up_to_date():
    for name, page in runpy.run_path(str(ROOT / "scripts/write_reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), f"{name} is out of date; run `make docs`"


@pytest.mark.parametrize("name", [name for name in ls.__all__ if ">>>" in (getattr(ls, name).__doc__ or "")])
def test_the_examples_of_the_python_interface_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"ls": ls, "np": np, "xr": xr} | {public: getattr(ls, public) for public in ls.__all__}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(getattr(ls, name), name, extraglobs=names):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    targets = [page.parent / link for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    targets += [ROOT / name for name in re.findall(r"`((?:tests|benchmarks|examples|scripts)/[\w/.-]+)", text)]
    assert [target for target in targets if not target.exists()] == []


@pytest.mark.parametrize("study_file", sorted(EXAMPLES.glob("*/study.toml")), ids=lambda path: path.parent.name)
def test_the_examples_are_valid_studies(study_file):
    assert ls.Study.open(study_file).results == study_file.parent / "results"


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_is_valid(preset, tmp_path):
    assert command("init", tmp_path, "--preset", preset).code == 0
    path = tmp_path / "study.toml"
    path.write_text(path.read_text(encoding="utf-8").replace("# waveforms", "waveforms"), encoding="utf-8")
    (tmp_path / "archive").write_text("")
    assert ("adjoint" in [stage.name for stage in ls.Study.open(path).status()]) == (preset == "liu2017")
