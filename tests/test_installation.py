"""The package as users get it: from a wheel or from git, in another folder, with no compiler."""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
IMPORT_EVERYTHING = """
import importlib, pkgutil, sys, lithoscope
assert lithoscope.__file__.startswith(sys.prefix), lithoscope.__file__
for module in pkgutil.walk_packages(lithoscope.__path__, "lithoscope."):
    importlib.import_module(module.name)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


def new_environment(folder, with_pip):
    """A function that runs a program of a new virtual environment, whose PATH holds nothing else but git."""
    venv.create(folder / "env", with_pip=with_pip, symlinks=os.name != "nt")
    programs = Path(sysconfig.get_path("scripts", "venv", {"base": folder / "env"}))
    if git := shutil.which("git"):
        (programs / Path(git).name).symlink_to(git)
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))}
    (folder / "my work 研究").mkdir()

    def run(program, *arguments):
        outcome = subprocess.run(
            [programs / program, *arguments],
            cwd=folder / "my work 研究",
            env=variables | {"PATH": str(programs), "CC": "false", "CXX": "false"},
            capture_output=True,
            text=True,
            check=False,
        )
        assert outcome.returncode == 0, outcome.stdout + outcome.stderr
        return outcome.stdout

    return run


def test_the_wheel_is_pure_and_holds_every_file_of_the_package(wheel):
    files = (path for path in (ROOT / "src").rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    assert wheel.name.endswith("-py3-none-any.whl")
    assert {path.relative_to(ROOT / "src").as_posix() for path in files} <= set(zipfile.ZipFile(wheel).namelist())


def test_the_wheel_declares_every_library_that_it_imports(wheel):
    def plain(name):
        return re.sub(r"[-_.]", "", name.lower())

    archive = zipfile.ZipFile(wheel)
    metadata = archive.read(next(name for name in archive.namelist() if name.endswith("METADATA"))).decode()
    needs = re.findall(r"(?m)^Requires-Dist: ([\w.-]+)(.*)", metadata)
    declared = {plain(name) for name, rest in needs if "extra" not in rest or "cluster" in rest}
    nodes = [
        node for name in archive.namelist() if name.endswith(".py") for node in ast.walk(ast.parse(archive.read(name)))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    libraries = {module.split(".")[0] for module in modules} - {"lithoscope", *sys.stdlib_module_names}
    homes = packages_distributions()
    assert {name for name in libraries if not declared & set(map(plain, homes[name]))} == set()


def test_the_installed_wheel_runs_a_study_from_another_folder(wheel, tmp_path):
    """To save minutes it borrows this environment's libraries, though not its Lithoscope."""
    run = new_environment(tmp_path, with_pip=False)
    python = Path(sysconfig.get_path("scripts", "venv", {"base": tmp_path / "env"})) / "python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", "--ignore-installed", wheel],
        check=True,
    )
    own = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "env"}))
    (own / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    run("python", "-c", IMPORT_EVERYTHING)
    rows = [
        f"{120 + i},40,{121 + j},43,rayleigh_phase,{period},3.3"
        for i in (0, 2)
        for j in (0, 2)
        for period in (8, 10, 12, 16)
    ]
    (tmp_path / "my work 研究/paths.csv").write_text("\n".join(["lon1,lat1,lon2,lat2,quantity,period,velocity", *rows]))
    assert "paths: paths.csv" in run("lithoscope", "init", ".")
    assert "4 maps" in run("lithoscope", "run", ".", "--until", "maps", "--workers", "1")


def test_help_loads_no_heavy_library():
    script = "import sys, lithoscope.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "obspy", "pandas", "pydantic", "matplotlib", "rich"} & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_in_a_clean_environment(wheel, tmp_path, source):
    """The newest libraries that the package allows, from wheels alone. Git installs what is committed."""
    run = new_environment(tmp_path, with_pip=True)
    run(
        "python",
        "-m",
        "pip",
        "install",
        "-q",
        "--only-binary=:all:",
        wheel if source == "wheel" else f"git+{ROOT.as_uri()}",
    )
    assert "report.html" in run("lithoscope", "demo")
    assert (tmp_path / "my work 研究/lithoscope-demo/results/model.nc").exists()
