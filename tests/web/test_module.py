"""The JavaScript module gives in Node what the Python package gives."""

import json
import subprocess
import warnings

import numpy as np
import pdec
import pytest
import zarr
from golden_files import FILES, GOLDEN, LARGE_FILES
from numcodecs import get_codec
from pdec.api.contents import read_contents
from pdec.api.inspection import masks
from specimens import METADATA, ROOT, field, with_chunks, with_gaps

WEB = ROOT / "web"
pytestmark = pytest.mark.skipif(not (WEB / "dist/pdec.js").exists(), reason="`make web` builds it")


@pytest.fixture
def node(tmp_path):
    def run(*jobs):
        (listed := tmp_path / "jobs").write_text(json.dumps(jobs, default=str))
        lines = subprocess.check_output(["node", ROOT / "tests/web/run.mjs", listed]).splitlines()
        outcomes = list(map(json.loads, lines))
        for index, outcome in enumerate(outcomes):
            if kind := outcome.get("kind"):
                dtype = kind.removeprefix("Big").removesuffix("Array").lower()
                outcome["data"] = np.fromfile(f"{listed}.{index}", dtype)
        return outcomes

    return run


def check(outcome, data, **options):
    with warnings.catch_warnings(action="ignore"):
        expected = pdec.decode(data, **options)
    assert "error" not in outcome, outcome
    assert (outcome["shape"], outcome["dtype"]) == (list(expected.shape), expected.dtype.name)
    if expected.dtype == "float16":
        assert np.array_equal(outcome["data"], expected.ravel(), equal_nan=True)
    elif not options.get("partial") and pdec.info(data)["model"] == "single mask":
        tolerance = 1 if expected.itemsize == 1 else 32  # the specification's
        assert np.abs(outcome["data"].astype(int) - expected.ravel()).max() <= tolerance
    else:
        assert outcome["data"].tobytes() == expected.tobytes()


def test_all_golden_files(node):
    paths = FILES + LARGE_FILES
    for path, outcome in zip(paths, node(*(("decode", path, {}) for path in paths)), strict=True):
        check(outcome, path.read_bytes())


def test_frame_scale_and_partial(node, tmp_path):
    (cut := tmp_path / "cut.pdec").write_bytes((GOLDEN / "cas2-visual.pdec").read_bytes()[:300])
    cases = [
        (GOLDEN / "array-stack.pdec", {"frame": 4}),
        (GOLDEN / "array-rgba-stack.pdec", {"frame": 1, "scale": 2}),
        (GOLDEN / "cas2-effort9.pdec", {"scale": 4}),
        (cut, {"partial": True}),
    ]
    for (path, options), outcome in zip(
        cases, node(*(("decode", *each) for each in cases)), strict=True
    ):
        check(outcome, path.read_bytes(), **options)


def test_info_and_masks(node):
    names = "array-nodata", "metadata", "relative-floor"
    nodata, metadata, relative = node(*(("info", GOLDEN / f"{name}.pdec", {}) for name in names))
    facts = pdec.info((GOLDEN / "array-nodata.pdec").read_bytes())
    for key in ("shape", "dtype", "axes", "width", "height", "frames", "model", "nodata"):
        assert nodata[key] == facts[key]
    assert (nodata["bounds"], nodata["cutOff"]) == ({"max_error": 2}, False)
    assert metadata["metadata"] == {
        name: value.hex() for name, value in METADATA.to_entries().items()
    }
    assert relative["bounds"] == {"relative_error": 0.05, "max_error": 0.3}

    path = GOLDEN / "cas2-grey-visual.pdec"
    scales, none = node(("masks", path, {}), ("masks", GOLDEN / "tiles-quick.pdec", {}))
    for scale, points in enumerate(masks(read_contents(path.read_bytes(), 10**6)).points):
        assert bytes.fromhex(scales[str(scale)]["sites"]) == points.tobytes()
    assert none == {}


def test_an_error_names_its_cause_and_the_next_call_works(node, tmp_path):
    data = (GOLDEN / "array-stack.pdec").read_bytes()
    cases = [
        (b"GIF89a", {}, "damaged", "not a .pdec file"),
        (data[:-3], {}, "damaged", "cut off"),
        (data[:50] + b"?" + data[51:], {}, "damaged", "checksum"),
        (with_chunks(data, NEWS=b""), {}, "too-new", "NEWS"),
        (data, {"maxPixels": 100}, "over-limit", "limit of 100"),
        (data, {"frame": 6}, "bad-argument", "no frame 6"),
        (data, {"frame": -1}, "bad-argument", "frame cannot be -1"),
        (data, {"scale": 3}, "bad-argument", "power of two"),
    ]
    for index, (wrong, *_) in enumerate(cases):
        (tmp_path / f"{index}.pdec").write_bytes(wrong)
    jobs = [("decode", tmp_path / f"{index}.pdec", case[1]) for index, case in enumerate(cases)]
    *outcomes, last = node(*jobs, ("decode", GOLDEN / "array-stack.pdec", {}))
    for (*_, code, words), outcome in zip(cases, outcomes, strict=True):
        assert (outcome["name"], outcome["code"]) == ("PdecError", code) and words in outcome[
            "error"
        ]
    check(last, data)


@pytest.mark.parametrize(
    ("format", "dtype", "options", "more"),
    [
        (3, "f4", {"max_error": 0.1}, {}),
        (3, "f8", {"relative_error": 0.01}, {"shards": (4, 32, 32)}),
        (3, "i8", {}, {"compressors": [{"name": "crc32c"}]}),
        (3, "?", {}, {}),
        (2, "f4", {"max_error": 1, "write_once": True}, {}),
        (2, ">i2", {}, {}),
        (2, "u2", {"max_error": 2}, {"order": "F"}),
    ],
    ids=str,
)
def test_zarrita_reads_what_zarr_python_wrote(node, tmp_path, format, dtype, options, more):
    codec = {"serializer": {"name": "pdec", "configuration": options}, "compressors": None}
    if format == 2:
        codec = {"compressors": get_codec({"id": "pdec", **options})}
    values = with_gaps(field(5, 40, 50, dtype=dtype), 0)
    stored = zarr.create_array(
        tmp_path / "store", data=values, chunks=(2, 16, 32), zarr_format=format, **codec | more
    )
    (outcome,) = node(("zarr", tmp_path / "store", {}))
    assert "error" not in outcome, outcome
    strides = np.multiply(outcome["stride"], outcome["data"].itemsize)
    read = np.lib.stride_tricks.as_strided(outcome["data"], outcome["shape"], strides)
    assert np.array_equal(read, stored[:])


def test_the_package_installs_with_its_declarations(tmp_path):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    (tmp_path / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--offline", "--no-audit", run("npm", "pack", "--silent", WEB))
    use = 'import { decode } from "pdec";\nconst { shape } = await decode(new Uint8Array({}));\n'
    use = use.replace("{}", str(list((GOLDEN / "cas2-effort9.pdec").read_bytes())))
    (tmp_path / "use.js").write_text(f"{use}console.log(shape.join());")
    assert run("node", "use.js") == "24,31,3"
    (tmp_path / "use.ts").write_text(f"{use}// @ts-expect-error\nconst name: string = shape;")
    run(WEB / "node_modules/.bin/tsc", "--strict", "--noEmit", "--module", "nodenext", "use.ts")
