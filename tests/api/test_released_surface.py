"""What versions 1.0 and 1.1 offered, and every later one must. Add to it; never take away."""

import inspect
import json
from dataclasses import asdict

import click
import numcodecs
import numpy as np
import pdec
import pytest
import zarr
from golden_files import GOLDEN
from pdec.commands import program
from PIL import Image
from specimens import photo, with_noise

LIMIT = 1 << 28
EQUATION = dict.fromkeys(["alpha", "dt", "steps"])
SIGNATURES = {
    "encode": (
        ["image"],
        dict.fromkeys(["quality", "size", "bpp", "psnr", "max_error", "effort", "method"])
        | {"lossless": False, "denoise": "off", "strip": False, "frame": None}
        | {"max_pixels": LIMIT, "threads": None}
        | {"tune": None, "axes": None, "nodata": None, "strict": False},
    ),
    "decode": (
        ["data"],
        {"scale": 1, "partial": False, "frame": None, "max_pixels": LIMIT, "threads": None},
    ),
    "info": (["data"], {"max_pixels": LIMIT}),
    "estimate_noise": (["image"], {"axes": None, "nodata": None, "max_pixels": LIMIT}),
    "select_mask": (
        ["image"],
        EQUATION
        | dict.fromkeys(["method", "density", "start", "presmooth", "color_masks", "seed"]),
    ),
    "inpaint": (["image", "mask"], EQUATION | {"pde": None, "optimize_values": False}),
}
BASES = {
    "PdecError": [Exception],
    "OptionError": [pdec.PdecError, ValueError],
    "ImageError": [pdec.PdecError, ValueError],
    "FormatError": [pdec.PdecError, ValueError],
    "LimitError": [pdec.PdecError],
    "TargetError": [pdec.PdecError],
    "PdecWarning": [UserWarning],
}
CONVERSION = (
    "--max-pixels= --threads= -o= --output= -f --force --quiet --json -j= --jobs= --scheduler="
)
LOSSY = "-q= --quality= --size= --bpp= --psnr= --denoise= -e= --effort= --frame="
FLAGS = {  # "=" marks those that take a value
    "encode": f"{CONVERSION} {LOSSY} --lossless --max-error= --strip --method= --mask= --density= "
    "--pde= --alpha= --dt= --steps= --start= --presmooth= --color-masks= --levels= "
    "--optimize-values --seed= --tune= --nodata= --axes= --strict",
    "decode": f"{CONVERSION} --scale= --partial --format= --frame= --strict",
    "info": "--json --max-pixels=",
    "mask": "-o= --output= -f --force --max-pixels= --frame=",
    "compare": f"{LOSSY} -o= --output= --reference= --methods --density= -f --force --quiet "
    "--max-pixels= --threads= --method= --tune=",
}
METHODS = "l2-threshold l2 h1-threshold h1 random btree l2sta l2dec l2inc l2insta"
PARAMETERS = {
    "cascade": ({"method": "cascade"}, "tables step points_by_scale space"),
    "single mask": ({"method": "l2sta"}, "pde alpha dt steps color_masks levels"),
    "edges": ({"method": "edges"}, "step cuts"),
    "exact": ({"lossless": True}, "max_error"),
}
INFO_KEYS = (
    "version width height channels bits bytes bits_per_pixel model parameters points parts "
    "metadata bands dtype shape axes frames nodata"
)
REPORT_KEYS = (
    "input output bytes width height channels bits seconds warnings bands dtype shape axes frames"
)
NOISE_FIELDS = ["kind", "sigma", "gain", "impulses", "stripes"]


def holds(dictionary, keys):
    return set(keys.split()) <= dictionary.keys()


def test_names():
    assert {*SIGNATURES, *BASES, "Noise"} <= set(pdec.__all__)
    assert all(getattr(pdec, name) for name in [*pdec.__all__, "__version__"])
    for name, bases in BASES.items():
        assert all(issubclass(getattr(pdec, name), base) for base in bases), name
    assert list(asdict(pdec.Noise("white", 2.0)))[:5] == NOISE_FIELDS


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    positional, defaults = SIGNATURES[name]
    signature = inspect.signature(getattr(pdec, name))
    assert list(signature.parameters)[: len(positional)] == positional
    assert {key: signature.parameters[key].default for key in defaults} == defaults
    assert signature.bind(*positional), "no new argument may be required"


def test_the_papers_methods_and_keywords():
    image = photo(16, 16)
    choices = [{"method": name} for name in METHODS.split()] + [
        {"method": "l2sta", "pde": "parabolic", "alpha": 2, "dt": 0.5, "steps": 3, "levels": 9},
        {"method": "l2insta", "start": "image", "density": 0.2, "optimize_values": True},
        {"method": "h1", "presmooth": 1.0, "color_masks": "separate"},
        {"method": "random", "seed": 4},
        {"mask": np.eye(16)},
    ]
    for options in choices:
        assert pdec.info(pdec.encode(image, **options))["model"] == "single mask"


@pytest.mark.parametrize("name", FLAGS)
def test_flags(name):
    command = program.pdec.get_command(None, name)
    options = [each for each in command.params if isinstance(each, click.Option)]
    offered = {flag + "=" * (not each.is_flag) for each in options for flag in each.opts}
    assert set(FLAGS[name].split()) <= offered


@pytest.mark.parametrize("model", PARAMETERS)
def test_the_keys_of_info(model):
    options, parameters = PARAMETERS[model]
    facts = pdec.info(pdec.encode(photo(channels=1 if model == "edges" else 3), **options))
    assert holds(facts, INFO_KEYS) and facts["model"] == model
    assert holds(facts["parameters"], parameters)


@pytest.mark.parametrize(("model", "parameters"), [("layers", "box step"), ("merged", "")])
def test_the_models_that_only_the_choice_takes(model, parameters):
    facts = pdec.info((GOLDEN / f"{model}.pdec").read_bytes())
    assert facts["model"] == model and holds(facts["parameters"], parameters)


def test_the_zarr_codecs_and_their_settings():
    settings = {"max_error": 0.5, "effort": 2, "nodata": -9}
    older = numcodecs.get_codec({"id": "pdec", **settings})
    assert older.get_config() == {"id": "pdec", **settings}
    described = {"name": "pdec", "configuration": settings}
    newer = zarr.registry.get_codec_class("pdec")
    assert newer.from_dict(described).to_dict() == newer(**settings).to_dict() == described


def test_the_keys_of_reports(cli, tmp_path):
    (tmp_path / "in").mkdir()
    Image.fromarray(with_noise(photo(128, 128), 25)).save("in/a.png")

    def report(*arguments):
        return json.loads(cli(*arguments, "--json").out)

    encoded = report("encode", "in/a.png", "a.pdec", "--denoise", "auto")
    assert holds(encoded, f"{REPORT_KEYS} model bits_per_pixel psnr psnr_peak psnr_against noise")
    assert holds(encoded["noise"], " ".join(NOISE_FIELDS))
    assert holds(report("decode", "a.pdec"), REPORT_KEYS)
    assert holds(report("info", "a.pdec"), INFO_KEYS)
    (tmp_path / "in" / "bad.png").write_bytes(b"not a picture")
    folder = report("encode", "in", "out", "-j", 1)
    assert holds(folder, "converted skipped ignored failed")
    assert holds(folder["converted"][0], f"{REPORT_KEYS} hint")
    assert holds(folder["failed"][0], "input error")


def test_exit_statuses(cli, monkeypatch):
    Image.fromarray(photo()).save("a.png")
    assert cli("encode", "a.png").status == 0
    assert cli("-V").status == cli("--version").status == cli("-h").status == 0
    assert cli("encode", "missing.png").status == 1
    assert cli("encode", "a.png", "b.pdec", "-q", 101).status == 2
    assert cli("encode", "a.png", "--no-such-flag").status == 2

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    assert cli("encode", "a.png", "b.pdec").status == 130
