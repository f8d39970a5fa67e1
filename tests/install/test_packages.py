"""What travels in the sdist and the wheel, and what they ask to be installed."""

import ast
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = ["kurain", "kurain_core", "kurain_airflow", "kurain_page"]
FOLDERS = ["kurain", "kurain_core", "kurain_airflow", "plugins/kurain_page"]
BUNDLED = ["dags", "sql", "expectations"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# Needed, though kurain does not import them: by openpyxl, eccodes, the climatology's map and zoneinfo.
NOT_IMPORTED = {"basemap-data", "defusedxml", "eccodeslib", "itur", "tzdata"}


def sources(folders):
    command = ["git", "ls-files", "--cached", "--others", "--exclude-standard", *folders]
    names = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    return {name for name in names if (ROOT / name).exists()}


def plain_names(requirements):
    return {re.match(r"[\w-]+", each)[0].lower().replace("_", "-") for each in requirements}


def imported(*packages):
    """The distributions behind every import, be it inside a function."""
    modules = set()
    for path in (path for package in packages for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                modules |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    tops = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names - set(PACKAGES)
    owners = packages_distributions() | {"airflow": ["apache-airflow"]}
    return plain_names(owners[top][0] for top in tops)


def test_the_wheel_holds_the_source_and_nothing_else(built):
    [wheel] = (built / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    packaged = {name.removeprefix("plugins/") for name in sources(FOLDERS)}
    assert names == packaged | {f"kurain_core/bundled/{name}" for name in sources(BUNDLED)}
    assert {"kurain/py.typed", "kurain_core/retrieval/weights/wet_dry.safetensors"} <= names
    assert wheel.stat().st_size < 2e6


def test_the_sdist_holds_what_a_wheel_is_built_from(built):
    [sdist] = (built / "dist").glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert names == sources(FOLDERS + BUNDLED) | {".gitignore", "PKG-INFO", "README.md", "pyproject.toml"}


def test_every_import_is_declared_and_nothing_else_is():
    core, extras = plain_names(PROJECT["dependencies"]), PROJECT["optional-dependencies"]
    assert imported("kurain", "kurain_core") == core - NOT_IMPORTED | plain_names(extras["seviri"])
    beside_providers = {name for name in plain_names(extras["airflow"]) if "-providers-" not in name}
    assert imported("kurain_airflow", "plugins") - core == beside_providers


@pytest.mark.parametrize(("name", "packages"), [("plain", PACKAGES[:2]), ("wheel", PACKAGES), ("git", PACKAGES)])
def test_every_module_imports_from_the_installation(installed, tmp_path, name, packages):
    script = """
import importlib, importlib.util, pkgutil, sys
assert not importlib.util.find_spec("pytest")
for package in map(importlib.import_module, sys.argv[1:]):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        print(importlib.import_module(module.name).__file__)
"""
    here = installed(name)
    files = here.run("python", "-c", script, *packages, AIRFLOW_HOME=str(tmp_path)).stdout.splitlines()
    files = [Path(line) for line in files if line.endswith(".py")]
    assert len(files) > 200 and all(file.is_relative_to(here.prefix) for file in files)
