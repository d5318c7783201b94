"""Measured data through the commands."""

import gc
import json
import os
import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pdec
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image
from specimens import field, photo, weather, with_gaps


def test_npy_is_lossless_by_default_with_a_hint(cli):
    np.save("a.npy", photo(channels=1))
    assert "--max-error" in cli("encode", "a.npy").err
    assert cli("decode", "a.pdec", "b.npy").status == 0
    assert_array_equal(np.load("b.npy"), photo(channels=1), strict=True)
    assert "hint" not in cli("encode", "a.npy", "b.pdec", "--lossless").err


def test_axes_frames_and_info(cli):
    array = with_gaps(field(6, 20, 3), np.nan)
    np.save("a.npy", array)
    assert cli("encode", "a.npy", "--axes", "ZYX", "--max-error", 0.25).status == 0
    assert cli("decode", "a.pdec", "b.tif", "--frame", 4).status == 0
    assert np.nanmax(np.abs(tifffile.imread("b.tif") - array[4])) <= 0.25
    shown = cli("info", "a.pdec").out
    assert "6x20x3 (ZYX), float32" in shown and "0.25" in shown
    assert cli("decode", "a.pdec", "c.tif", "--frame", 6).failed_with("no frame 6", 2)


def test_no_data_counts_for_nothing_in_the_report(cli):
    image = with_gaps(photo(96, 96, 1) * np.uint16(4), 65535)
    Image.fromarray(image).save("a.png")
    report = json.loads(cli("encode", "a.png", "--nodata", 65535, "--json").out)
    assert cli("decode", "a.pdec", "b.npy").status == 0
    result, valid = np.load("b.npy"), image != 65535
    assert_array_equal(result != 65535, valid)
    rms = np.sqrt(np.mean((result[valid] - image[valid].astype(float)) ** 2))
    assert report["psnr_peak"] == 1023 and rms < 25
    assert report["psnr"] == pytest.approx(20 * np.log10(1023 / rms))


def test_scaled_counts_are_bounded_and_decoded_in_their_units(cli):
    image = fits.PrimaryHDU(field(30, 40))
    image.scale("int16", bscale=0.01, bzero=5)
    image.writeto("a.fits")
    assert cli("encode", "a.fits", "--max-error", 0.1).status == 0
    with open("a.pdec", "rb") as file, pytest.warns(pdec.PdecWarning):
        assert 0.08 < np.abs(pdec.decode(file.read()) - fits.getdata("a.fits")).max() <= 0.1


def test_compare_takes_floats(cli):
    np.save("clean.npy", with_gaps(field(64, 64), np.nan))
    np.save("stack.npy", field(5, 64, 64))
    assert "scaled linearly" in cli("compare", "clean.npy", "--reference", "clean.npy").err
    assert cli("compare", "stack.npy").failed_with("--frame N")
    assert cli("compare", "stack.npy", "--frame", 1).status == 0 and os.path.exists("stack.html")


def test_a_stack_passes_through_pipes(cli):
    np.save("a.npy", field(5, 20, 30, dtype="i2"))
    pdec_command = f"{sys.executable} -m pdec"
    line = f"cat a.npy | {pdec_command} encode - | {pdec_command} decode - --format npy > b.npy"
    subprocess.run(line, shell=True, check=True)
    assert_array_equal(np.load("b.npy"), np.load("a.npy"), strict=True)


def test_memory_does_not_grow_with_the_stack(cli):
    def peak(*arguments):
        tracemalloc.start()
        status, highest = cli(*arguments).status, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert status == 0
        return highest

    peaks, thresholds = [], gc.get_threshold()
    gc.set_threshold(200_000)  # as in the command's own process
    try:
        for planes in (24, 24, 96):  # the first round imports
            np.save("a.npy", np.random.default_rng(0).integers(0, 99, (planes, 256, 256), "i1"))
            peaks.append(
                [peak("encode", "a.npy", "a.pdec", "-e", 1), peak("decode", "a.pdec", "b.npy")]
            )
    finally:
        gc.set_threshold(*thresholds)
    # 72 more planes are 4 MB when coded, which the encoder's spool holds once.
    assert (np.subtract(peaks[2], peaks[1]) < [7e6, 2e6]).all()


def test_a_hint_names_write_once_only_where_it_pays(cli):
    np.save("smooth.npy", weather(300, 400))
    np.save("rough.npy", field(300, 400, noise=3))
    assert "--write-once" in cli("encode", "smooth.npy", "--max-error", "1%").err
    assert "hint" not in cli("encode", "smooth.npy", "-f", "--max-error", "1%", "--write-once").err
    assert "hint" not in cli("encode", "rough.npy", "--max-error", "1%").err


def test_the_report_gives_the_bound_that_a_share_of_the_range_comes_to(cli):
    np.save("ramp.npy", np.linspace(-10, 40, 600).reshape(20, 30))
    assert (
        "bound 0.05, verified" in cli("encode", "ramp.npy", "--max-error", "0.1%", "--verify").err
    )
    cli("encode", "ramp.npy", "relative.pdec", "--relative-error", "2%")
    assert re.search("relative error +0.02", cli("info", "relative.pdec").out)
