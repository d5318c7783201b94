"""Files of format version 1 must decode to the same pixels for ever. Never rewrite one."""

import os
import subprocess
import sys

import file_reference
import numpy as np
import pdec
import pytest
from cascade_reference import SET_NUMBERS
from golden_files import FILES, FIRST_CHUNKS, GOLDEN, LARGE_FILES, SMALL_AND_LATER, stored_pixels
from large_specimens import LARGE, digest
from pdec.api.contents import read_contents
from pdec.models.table import BY_CHUNK
from specimens import ALL, METADATA, chunks_of

SOLVE_TOLERANCE = {8: 1, 16: 32}  # what the specification allows the single-mask model


def test_every_kind_of_file_is_pinned():
    missing = {*ALL, *LARGE} - {path.stem for path in FILES + LARGE_FILES}
    assert not missing, "run `python tests/tools/write_golden.py`, and commit what it writes"


def test_every_model_and_table_set_is_pinned():
    files = [chunks_of(path.read_bytes()) for path in SMALL_AND_LATER]
    arrays = b"".join(chunks.get("ARRY", b"") for chunks in files)
    in_arrays = {name for name in BY_CHUNK if name.encode() in arrays}
    assert set(BY_CHUNK) - FIRST_CHUNKS <= {name for chunks in files for name in chunks} | in_arrays
    assert {chunks["CAS2"][0] for chunks in files if "CAS2" in chunks} == set(SET_NUMBERS[1:])


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_pixels(path):
    check(path, pdec.decode)


@pytest.mark.parametrize("path", LARGE_FILES, ids=lambda path: path.stem)
def test_pixels_of_large_files(path):
    assert digest(pdec.decode(path.read_bytes())) == path.with_suffix(".txt").read_text().strip()


@pytest.mark.parametrize("path", SMALL_AND_LATER, ids=lambda path: path.stem)
def test_a_decoder_written_from_the_specification_agrees(path):
    check(path, file_reference.decode)


def check(path, decode):
    data, expected = path.read_bytes(), stored_pixels(path)
    pixels, facts = decode(data), pdec.info(data)
    assert (pixels.shape, pixels.dtype) == (expected.shape, expected.dtype)
    if facts["model"] != "single mask":
        assert pixels.tobytes() == expected.tobytes()
        return
    error = np.atleast_3d(np.abs(pixels.astype(int) - expected))
    assert error.max() <= SOLVE_TOLERANCE[facts["bits"]]
    if facts["channels"] in (2, 4):
        assert not error[..., -1].any()


def test_the_portable_kernels_agree():
    # In a process of its own, since a kernel is chosen when it is imported.
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "test_pixels"]
    environment = os.environ | {"PDEC_SIMD": "portable"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert FILES and result.returncode == 0, result.stdout


def test_metadata():
    contents = read_contents((GOLDEN / "metadata.pdec").read_bytes(), max_pixels=256)
    assert contents.metadata() == METADATA
