"""Runs the installed pdec as a user would, in an empty folder. It needs nothing but pdec."""

import subprocess
import sys
import tempfile
from contextlib import chdir
from importlib import metadata, resources
from pathlib import Path

import numpy as np
import pdec
from PIL import Image

SAMPLES = Path(__file__).resolve().parents[2] / "samples"
JOBS = {  # the input, the options, and the least PSNR
    "cascade": ("coffee.png", ["--tune", "psnr"], 33),
    "visual": ("coffee.png", [], 29),
    "denoised": ("coffee.png", ["--denoise", "5"], 28),
    "single-mask": ("coffee.png", ["--method", "h1"], 20),
    "edges": ("camera.png", ["--method", "edges", "--psnr", "30"], 30),
    "exact": ("coffee.png", ["--max-error", "1"], 48),
}


def run(*arguments):
    subprocess.run([sys.executable, "-m", "pdec", *map(str, arguments)], check=True)


def check_package():
    assert Path(pdec.__file__).is_relative_to(sys.prefix), pdec.__file__
    assert metadata.version("pdec-codec") == pdec.__version__
    assert resources.files("pdec").joinpath("py.typed").is_file()
    tops = {file.parts[0] for file in metadata.files("pdec-codec")} - {"..", "pdec_codec.libs"}
    assert tops == {"pdec", f"pdec_codec-{pdec.__version__}.dist-info"}, tops
    for group in ("zarr.codecs", "numcodecs.codecs"):
        assert "pdec" in metadata.entry_points(group=group).names


def check_pictures():
    for name, (sample, options, least_psnr) in JOBS.items():
        run("encode", SAMPLES / sample, f"{name}.pdec", *options)
        run("decode", f"{name}.pdec")
        with Image.open(f"{name}.png") as copy, Image.open(f"{name}.pdec") as packed:
            decoded = np.asarray(copy)
            assert (decoded == np.asarray(packed)).all(), name
        errors = np.asarray(Image.open(SAMPLES / sample), float) - decoded
        assert 10 * np.log10(255**2 / np.mean(errors**2)) >= least_psnr, name
    run("compare", SAMPLES / "coffee.png", "-o", "report.html")


def check_data():
    stack = np.sin(np.arange(60_000, dtype=np.float32) / 9).reshape(5, 100, 120)
    np.save("stack.npy", stack)
    run("encode", "stack.npy", "--max-error", 0.01)
    run("decode", "stack.pdec", "copy.npy")
    assert np.abs(np.load("copy.npy") - stack).max() <= 0.01


if __name__ == "__main__":
    check_package()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        check_pictures()
        check_data()
