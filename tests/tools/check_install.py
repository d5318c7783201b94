"""Installs pdec as a tool, with uv, and runs its main job from outside the checkout.

python tests/tools/check_install.py wheel    from the wheel that is built from the sdist
python tests/tools/check_install.py git      from git+file://..., the last commit
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

TOOLS = Path(__file__).resolve().parent
ROOT = TOOLS.parents[1]
BIN = Path(sys.executable).parent


READ_GOLDEN = """import sys, h5py, numpy
sys.modules["pdec"] = None
with h5py.File("filter.h5") as file:
    for name, values in numpy.load("filter.npz").items():
        numpy.testing.assert_array_equal(file[name], values)"""


def check_plugin(command):
    """This environment's h5py reads through the installed plugin."""
    plugins = subprocess.check_output([command, "plugin-path"], text=True).strip()
    assert not Path(plugins).is_relative_to(ROOT / "codec"), plugins
    subprocess.run(
        [sys.executable, "-c", READ_GOLDEN],
        cwd=ROOT / "tests/golden/hdf5",
        env=os.environ | {"HDF5_PLUGIN_PATH": plugins},
        check=True,
    )


def check_install(source, folder):
    def run(*command, **environment):
        words = [str(word) for word in command]
        subprocess.run(words, cwd=folder, check=True, env=os.environ | environment)

    place = {"UV_TOOL_DIR": str(folder / "tools"), "UV_TOOL_BIN_DIR": str(folder / "bin")}
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--quiet", "--outdir", "dist", ROOT)
        (package,) = folder.glob("dist/*.whl")
        if sys.platform == "linux":
            search = f"{BIN}{os.pathsep}{os.environ['PATH']}"
            run(BIN / "auditwheel", "repair", "--wheel-dir", "audited", package, PATH=search)
            (package,) = folder.glob("audited/*manylinux*.whl")
        place["PATH"] = str(folder / "bin")  # so no compiler
    run(BIN / "uv", "tool", "install", "--quiet", "--python", sys.executable, package, **place)
    run(folder / "bin/pdec", "--version", **place)
    run(folder / "tools/pdec-codec/bin/python", TOOLS / "main_job.py", **place)
    check_plugin(folder / "bin/pdec")
    print(f"Installing from {Path(package).name if source == 'wheel' else 'git'} works.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        check_install(sys.argv[1], Path(temporary))
