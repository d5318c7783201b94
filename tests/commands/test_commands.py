"""The command line on single files."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pdec
import pytest
from numpy.testing import assert_array_equal
from pdec.api.contents import read_contents
from pdec.api.inspection import masks
from pdec.container.metadata import pack_entries
from PIL import Image
from specimens import METADATA, ROOT, photo, psnr, specimen, with_chunks, with_noise

PDEC = [sys.executable, str(ROOT / "cli.py")]


@pytest.fixture(autouse=True)
def inputs(cli):
    Image.fromarray(photo()).save("photo.png")
    Path("packed.pdec").write_bytes(specimen("cascade-rgb8"))


def pixels_of(path):
    with Image.open(path) as image:
        return np.asarray(image)


@pytest.mark.parametrize("options", [[], ["--method", "l2inc"], ["--max-error", 4]])
def test_the_printed_line_tells_the_truth(cli, options):
    result = cli("encode", "photo.png", "a.pdec", *options)
    line = r"a.pdec: (\d+) bytes, ([\d.]+) bits a pixel, PSNR ([\d.]+) dB, [\d.]+ s\n"
    size, rate, printed = map(float, re.fullmatch(line, result.err).groups())
    assert (result.status, result.out, size) == (0, "", Path("a.pdec").stat().st_size)
    assert rate == pytest.approx(8 * size / (45 * 61), abs=0.001)
    assert cli("decode", "a.pdec", "a.png").status == 0
    assert printed == pytest.approx(psnr(photo(), pixels_of("a.png")), abs=0.006)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("-q 30 -e 2 --threads 1", {"quality": 30, "effort": 2}),
        ("--size 0.5k", {"size": 500}),
        ("--psnr 30 --denoise 4", {"psnr": 30, "denoise": 4}),
        ("--max-error 0", {"lossless": True}),
        ("--method random --seed 0 --levels 9", {"method": "random", "seed": 0, "levels": 9}),
        (
            "--method h1 --color-masks separate --density .1,.2,.05 --optimize-values",
            {
                "method": "h1",
                "color_masks": "separate",
                "density": (0.1, 0.2, 0.05),
                "optimize_values": True,
            },
        ),
    ],
)
def test_flags_are_the_keywords_of_the_api(cli, flags, keywords):
    assert cli("encode", "photo.png", "-o", "a.pdec", *flags.split()).status == 0
    assert Path("a.pdec").read_bytes() == pdec.encode(photo(), **keywords)


def test_json_and_quiet(cli):
    result = cli("encode", "photo.png", "--json", "--lossless")
    report = json.loads(result.out)
    assert (result.err, report["output"], report["psnr"]) == ("", "photo.pdec", None)
    assert report["bytes"] == Path("photo.pdec").stat().st_size
    assert cli("decode", "photo.pdec", "a.bmp", "--quiet") == (0, "", "")
    assert (
        json.loads(cli("decode", "photo.pdec", "b.png", "--scale", 2, "--json").out)["width"] == 31
    )


def test_noise_is_hinted_at_and_reported(cli):
    Image.fromarray(with_noise(photo(128, 128), 25)).save("noisy.png")
    assert "--denoise auto" in cli("encode", "noisy.png", "a.pdec").err.splitlines()[1]
    for options in (["--denoise", "off"], ["--lossless"], ["--quiet"]):
        assert "hint" not in cli("encode", "noisy.png", "a.pdec", *options).err
    (line,) = cli("encode", "noisy.png", "a.pdec", "--denoise", "auto").err.splitlines()
    assert re.search(r"PSNR [\d.]+ dB against the estimated scene \(.*sigma 2\d", line)


def test_sixteen_bit_psnr_names_its_peak(cli):
    Image.fromarray(photo(channels=1) * np.uint16(16)).save("deep.png")
    assert "dB (peak 4095)" in cli("encode", "deep.png").err


def test_metadata_and_notes_come_through(cli):
    Path("a.pdec").write_bytes(specimen("metadata"))
    assert "warning: left out, since BMP" in cli("decode", "a.pdec", "a.bmp").err
    cli("decode", "a.pdec", "--scale", 2)
    with Image.open("a.png") as image:
        assert image.info["icc_profile"] == METADATA.icc
        assert image.info["dpi"] == pytest.approx((150, 75), abs=0.1)


def test_frames(cli):
    first, second = (Image.new("L", (4, 4), value) for value in (10, 200))
    first.save("two.tif", save_all=True, append_images=[second])
    assert json.loads(cli("encode", "two.tif", "both.pdec", "--json").out)["frames"] == 2
    assert cli("encode", "two.tif", "--frame", 1, "--lossless").status == 0
    assert pixels_of("two.pdec")[0, 0] == 200


def test_partial(cli):
    Path("cut.pdec").write_bytes(specimen("cascade-rgb8")[:-50])
    assert cli("decode", "cut.pdec").failed_with("cut.pdec: the file is cut off")
    assert "warning: the file is cut off" in cli("decode", "cut.pdec", "--partial").err
    assert psnr(photo(), pixels_of("cut.png")) > 25


@pytest.mark.parametrize(
    ("command", "words", "status"),
    [
        ("encode", "Missing argument", 2),
        ("squeeze photo.png", "No such command", 2),
        ("encode photo.png --qualty 3", "--qualty", 2),
        ("encode photo.png -q high", "'high'", 2),
        ("encode photo.png --max-error -1", "--max-error must be", 2),
        ("encode photo.png --method h1 --density a,b", "'a,b' is not a number", 2),
        ("encode photo.png --density 0.1", "paper's methods", 2),
        ("encode photo.png -q 101", "error: --quality must be", 2),
        ("encode photo.png --lossless --max-error 1", "--lossless and --max-error exclude", 2),
        ("encode photo.png --lossless --tune psnr", "--tune does not apply with --lossless", 2),
        ("encode photo.png --optimize-values", "--optimize-values applies only", 2),
        ("encode photo.png --method h1 --density .1,.2,.3", "needs --color-masks", 2),
        ("encode /dev/stdin", "no name to derive one from", 2),
        ("decode packed.pdec other.pdec --format tif", "named like a .pdec file", 2),
        ("decode packed.pdec --format jxl", "--format must be one of png, ", 2),
        ("compare photo.png -o packed.pdec", "the page is HTML", 2),
        ("encode packed.pdec", "already", 1),
        ("decode photo.png", "photo.png: not a .pdec file", 1),
        ("encode photo.png a.pdec -o b.pdec", "named twice", 2),
        ("encode photo.png -j 2", "only to a folder", 2),
        ("encode photo.png other.png", "named like an image", 2),
        ("decode packed.pdec a.xyz", "a.xyz", 2),
        ("decode packed.pdec a.png --format tif", "contradicts", 2),
        ("decode packed.pdec --scale 3", "1, 2, 4 or 8", 2),
        ("encode absent.png", "absent.png: No such file", 1),
        ("encode packed.pdec a.pdec", "already", 1),
        ("encode /dev/zero a.pdec", "not a PNG", 1),
        ("encode photo.png --size 5", "bytes", 1),
        ("encode photo.png --max-pixels 100", "--max-pixels", 1),
        ("decode packed.pdec --max-pixels 100", "--max-pixels", 1),
        ("decode photo.png a.png", "photo.png: not a .pdec file", 1),
        ("info /dev/zero", "not a .pdec file", 1),
        ("mask photo.png", "not a .pdec file", 1),
    ],
)
def test_refusals_are_one_line_and_write_nothing(cli, command, words, status):
    result = cli(*command.split())
    assert result.failed_with(words, status), result
    assert sorted(path.name for path in Path().iterdir()) == ["packed.pdec", "photo.png"]


def test_help(cli):
    assert cli("--version").out == f"pdec {pdec.__version__}\n"
    assert cli().status == 2
    assert "compare" in cli("--help").out
    text = cli("encode", "-h").out
    everyday = text[text.index("Everyday options") : text.index("Other options")]
    flags = re.findall(r"^  (?:-\w, )?(--\w+)", everyday, re.MULTILINE)
    assert flags == ["--quality", "--size", "--denoise", "--lossless", "--effort"]
    assert text.index("Research options") < text.index("--density") < text.index("Examples")


def test_info(cli):
    assert json.loads(cli("info", "packed.pdec", "--json").out) == pdec.info(
        specimen("cascade-rgb8")
    )
    assert re.search(r"61x45, RGB, 8 bits\nmodel +cascade", cli("info", "packed.pdec").out)


def test_control_codes_never_reach_the_terminal(cli):
    data = with_chunks(specimen("cascade-rgb8"), meta=pack_entries({"\x1b[2J\n": b"\x07"}))
    Path("\x1b[31m\n.pdec").write_bytes(data)
    for command in (["info"], ["info", "--json"], ["decode"], ["decode"], ["encode"]):
        result = cli(*command, "\x1b[31m\n.pdec")
        assert "1b[" in result.out + result.err
        assert (result.out + result.err).replace("\n", "").isprintable()


def test_a_single_mask_is_drawn_as_encode_takes_it(cli):
    cli("encode", "photo.png", "a.pdec", "--method", "h1")
    assert cli("mask", "a.pdec") == (0, "", "")
    assert (pixels_of("a.mask.png") == 255).sum() == pdec.info(Path("a.pdec").read_bytes())[
        "points"
    ]
    assert cli("encode", "photo.png", "b.pdec", "--mask", "a.mask.png").status == 0
    assert_array_equal(pixels_of("b.pdec"), pixels_of("a.pdec"))


def test_a_cascade_shows_the_points_of_every_scale(cli):
    cli("mask", "packed.pdec", "-o", "sheet.png")
    scales = masks(read_contents(specimen("cascade-rgb8"), 1 << 20)).points
    assert len(scales) > 2
    drawn = (pixels_of("sheet.png")[..., 0] == 255).sum()
    assert drawn == sum(points.any(axis=2).sum() for points in scales)


def test_an_exact_file_has_no_mask(cli):
    Path("a.pdec").write_bytes(specimen("lossless-rgb8"))
    assert cli("mask", "a.pdec").failed_with("no mask")


def test_standard_input_and_output():
    def piped(data, *arguments):
        return subprocess.run([*PDEC, *arguments], input=data, capture_output=True, check=True)

    encoded = piped(Path("photo.png").read_bytes(), "encode", "-", "--lossless", "--json")
    assert json.loads(encoded.stderr)["bytes"] == len(encoded.stdout)
    decoded = piped(encoded.stdout, "decode", "-", "-", "--format", "ppm")
    assert decoded.stdout.startswith(b"P6")
    assert_array_equal(pixels_of(io.BytesIO(decoded.stdout)), photo())


def test_pngsuite(cli, corpus):
    for path in corpus("pngsuite"):
        if path.name.startswith("x"):
            assert cli("encode", path, "a.pdec").failed_with(path.name)
            continue
        assert cli("encode", path, "a.pdec").status == 0, path.name
        assert cli("encode", path, "a.pdec", "--lossless").status == 0, path.name
        assert cli("decode", "a.pdec", "a.png").status == 0, path.name
        expected, back = (imagecodecs.png_decode(Path(p).read_bytes()) for p in (path, "a.png"))
        assert_array_equal(back, expected, path.name, strict=True)
