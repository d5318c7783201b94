"""The example program gives what Python gives. `PDEC2NPY` may name another command for it."""

import os
import subprocess
import warnings

import numpy as np
import pdec
import pytest
from golden_files import FILES, GOLDEN, LARGE_FILES
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.samples.layout import Layout
from specimens import ROOT, field, photo, with_chunks, with_gaps

BUILT = ROOT / "build" / "lib" / "pdec2npy"
COMMAND = os.environ.get("PDEC2NPY", "").split() or [BUILT]
pytestmark = pytest.mark.skipif(
    "PDEC2NPY" not in os.environ and not BUILT.exists(), reason="`make lib` builds pdec2npy"
)


def run(data, folder, *options):
    (folder / "in.pdec").write_bytes(data)
    command = [*COMMAND, *map(str, options), "in.pdec", "out.npy"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def check(data, folder, **options):
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    result = run(data, folder, *(word for word in words if word is not True))
    assert result.returncode == 0, result.stderr
    with warnings.catch_warnings(action="ignore"):
        expected, samples = pdec.decode(data, **options), np.load(folder / "out.npy")
    assert (samples.dtype, samples.shape) == (expected.dtype, expected.shape)
    if not options.get("partial") and pdec.info(data)["model"] == "single mask":
        tolerance = 1 if samples.itemsize == 1 else 32  # the specification's
        assert np.abs(samples.astype(int) - expected).max() <= tolerance
    else:
        assert samples.tobytes() == expected.tobytes()


@pytest.mark.parametrize("path", FILES + LARGE_FILES, ids=lambda path: path.stem)
def test_golden_files(path, tmp_path):
    check(path.read_bytes(), tmp_path)


@pytest.mark.parametrize(
    "name",
    ["cas2-visual", "cascade-rgba16", "grey-as-rgb", "array-nodata", "array-lossy", "array-bands"],
)
@pytest.mark.parametrize("scale", [2, 8])
def test_a_reduced_scale(name, scale, tmp_path):
    check((GOLDEN / f"{name}.pdec").read_bytes(), tmp_path, scale=scale)


@pytest.mark.parametrize(
    ("axes", "shape"),
    [("ZYX", (9, 200, 210)), ("YXC", (9, 8, 5)), ("XCY", (9, 3, 7)), ("TYZXS", (2, 6, 3, 7, 6))],
)
@pytest.mark.parametrize("options", [{}, {"frame": 2}, {"frame": 1, "scale": 2}], ids=str)
def test_stacks(axes, shape, options, tmp_path):
    data = pdec.encode(with_gaps(field(*shape), np.nan), axes=axes, max_error=0.1, effort=1)
    check(data, tmp_path, **options)


def test_colour_with_further_bands(tmp_path):
    stack = np.stack([np.dstack([photo(20, 30, 4), photo(20, 30)])] * 3)
    picture = Picture.of_array(stack, Layout(stack.shape, "TYXS", stack.dtype, 3, alpha=True))
    check(pdec.encode(picture), tmp_path)


def test_a_long_array_of_one_axis(tmp_path):
    check(pdec.encode(field(2**21 + 5, period=900), max_error=3, effort=1), tmp_path)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_scaled_counts_are_physical_values(dtype, tmp_path):
    scaling = Metadata.from_entries({"scaling": np.array([0.37, 1000.1], ">f8").tobytes()})
    array = with_gaps(field(20, 30, dtype=dtype), 1)
    layout = Layout(array.shape, "YX", array.dtype, nodata=1)
    check(pdec.encode(Picture.of_array(array, layout, scaling), lossless=True), tmp_path)


@pytest.mark.parametrize("share", [0.4, 0.9, 0.999])
def test_a_cut_off_cascade(share, tmp_path):
    data = pdec.encode(photo(120, 130, 3), method="cascade", effort=1)
    check(data[: int(share * len(data))], tmp_path, partial=True)


def test_errors_name_the_cause_and_leave_the_output_alone(tmp_path):
    data = (GOLDEN / "cas2-visual.pdec").read_bytes()
    (tmp_path / "out.npy").write_text("earlier")
    for wrong, options, words in [
        (b"", (), "empty"),
        (b"\x89PNG", (), "not a .pdec file"),
        (data[:-9], (), "cut off"),
        (data[:-1] + b"?", (), "checksum"),
        (data + b"?", (), "stray"),
        (b"PDEC\2" + data[5:], (), "version 2"),
        (with_chunks(data, NEWS=b""), (), "chunk NEWS"),
        (data, ("--frame", 1), "no frame 1"),
        (data, ("--scale", 3), "scale must be"),
    ]:
        result = run(wrong, tmp_path, *options)
        assert result.returncode == 1 and words in result.stderr
        assert len(result.stderr.splitlines()) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"in.pdec", "out.npy"}
    assert (tmp_path / "out.npy").read_text() == "earlier"
