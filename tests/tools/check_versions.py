"""Builds and tests pdec in new environments, at both ends of what pyproject.toml allows.

python tests/tools/check_versions.py lowest [PYTEST ARGS]    each bound exactly, on this Python
python tests/tools/check_versions.py newest [PYTEST ARGS]    no bound, on the newest Python found
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
EXTRAS = ("dask", "fits", "hdf5", "heic", "zarr")


def requirements(lowest):
    project = SETTINGS["project"]
    bounded = [*SETTINGS["build-system"]["requires"], *project["dependencies"]]
    bounded += [each for extra in EXTRAS for each in project["optional-dependencies"][extra]]
    pinned = [each.replace(">=", "==") if lowest else each for each in bounded]
    # The one group that it includes is the build system's.
    return pinned + [each for each in SETTINGS["dependency-groups"]["test"] if type(each) is str]


def newest_python():
    """On the path, or among pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*os.get_exec_path(), *pyenv.glob("versions/*/bin")]
    found = [path for folder in folders for path in Path(folder).glob("python3.*")]
    found = [path for path in found if re.fullmatch(r"python3\.\d+", path.name)]
    for path in sorted(found, key=lambda path: -int(path.suffix[1:])):
        if subprocess.run([path, "--version"], capture_output=True).returncode == 0:
            return path
    return sys.executable


def check_versions(end, folder, pytest_arguments):
    def run(*command):
        subprocess.run([str(word) for word in command], cwd=source, check=True)

    # A copy, so that nothing which was built for other versions is used again.
    source = folder / "source"
    built = shutil.ignore_patterns(".*", "build", "dist", "node_modules", "*.so", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=built)
    run(sys.executable if end == "lowest" else newest_python(), "-m", "venv", folder / "venv")
    python = folder / "venv/bin/python"
    install = python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"
    run(*install, *requirements(end == "lowest"))
    run(*install, "--no-build-isolation", "--editable", ".")
    run(python, "--version")
    run(python, "-m", "pytest", "-q", "-n", "auto", *pytest_arguments)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["lowest"], ["newest"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        check_versions(sys.argv[1], Path(temporary), sys.argv[2:])
