"""Installs pdec into a new environment, and runs it there from outside the checkout.

python tests/tools/check_install.py wheel    the wheel that is built from the sdist
python tests/tools/check_install.py git      pip install git+file://..., the last commit
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
SAMPLE = ROOT / "samples" / "coffee.png"
JOBS = {
    "cascade": ([], 33),
    "denoised": (["--denoise", "5"], 28),
    "single-mask": (["--method", "h1"], 20),
    "exact": (["--max-error", "1"], 48),
}
CHECK = """
import sys
from importlib import metadata, resources
from pathlib import Path

import numpy, pdec
from PIL import Image

assert Path(pdec.__file__).is_relative_to(sys.prefix), pdec.__file__
assert metadata.version("pdec-codec") == pdec.__version__
assert resources.files("pdec").joinpath("py.typed").is_file()
tops = {file.parts[0] for file in metadata.files("pdec-codec")} - {".."}
assert tops == {"pdec", f"pdec_codec-{pdec.__version__}.dist-info"}, tops

original = numpy.asarray(Image.open(sys.argv[1]), float)
for name, least_psnr in zip(sys.argv[2::2], sys.argv[3::2]):
    decoded = numpy.asarray(Image.open(f"{name}.png"))
    assert (decoded == numpy.asarray(Image.open(f"{name}.pdec"))).all(), name
    psnr = 10 * numpy.log10(255**2 / numpy.mean((original - decoded) ** 2))
    assert psnr > float(least_psnr), (name, psnr)
"""


def check_install(source, folder):
    def run(*command):
        subprocess.run([str(part) for part in command], cwd=folder, check=True)

    if source == "wheel":
        run(sys.executable, "-m", "build", "--quiet", "--outdir", "dist", ROOT)
        (package,) = folder.glob("dist/*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    venv.create(folder / "venv", with_pip=True)
    python, pdec = folder / "venv/bin/python", folder / "venv/bin/pdec"
    run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", package)

    for name, (options, _) in JOBS.items():
        run(pdec, "encode", SAMPLE, f"{name}.pdec", *options)
        run(pdec, "decode", f"{name}.pdec")
    run(pdec, "compare", SAMPLE, "-o", "report.html")
    bounds = [word for name, (_, least_psnr) in JOBS.items() for word in (name, least_psnr)]
    run(python, "-c", CHECK, SAMPLE, *bounds)
    print(f"The {source} install works.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        check_install(sys.argv[1], Path(temporary))
