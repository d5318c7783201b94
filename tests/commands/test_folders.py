"""Whole trees of files: in this process, in several, and on a Dask cluster."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pdec.commands.encode import EncodeTask
from pdec.commands.folders import output_names
from pdec.commands.outputs import Output
from pdec.commands.pools import FileJob, run_jobs
from pdec.commands.task import Converted, Report
from PIL import Image
from specimens import photo

NAMES = {
    "a.png": "a.png.pdec",
    "a.BMP": "a.BMP.pdec",
    "deep/er/b.tif": "deep/er/b.pdec",
    "deep/scan.001": "deep/scan.001.pdec",
}


@pytest.fixture(autouse=True)
def tree(cli):
    os.makedirs("in/deep/er")
    for index, name in enumerate(NAMES):
        Image.fromarray(photo(10 + index, 12)).save(f"in/{name}", "PNG")
    Path("in/notes.txt").write_text("not an image")


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster


def files_in(folder):
    return {str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("where", ["here", "processes", "cluster"])
def test_a_bad_file_does_not_stop_the_rest(cli, where, request):
    options = ["-j", 1 if where == "here" else 2]
    if where == "cluster":
        options = ["--scheduler", request.getfixturevalue("cluster").scheduler_address]
    Path("in/deep/bad.jpg").write_bytes(b"\xff\xd8\xff and no more")
    Image.new("CMYK", (4, 4)).save("in/press.tif")

    result = cli("encode", "in", "out", "--lossless", *options)
    *_, summary, failure = result.err.splitlines()
    assert result.status == 1
    assert summary.startswith("5 converted") and summary.endswith("(notes.txt), 1 failed")
    assert failure.startswith("pdec: error: in/deep/bad.jpg: damaged")
    assert result.err.count("warning: ") == result.err.count("warning: in/press.tif: ") == 1
    assert files_in("out") == {*NAMES.values(), "press.pdec"}

    assert cli("decode", "out", "back", "--quiet", *options) == (0, "", "")
    back = ["a.png", "a.BMP.png", "deep/er/b.png", "deep/scan.001.png"]
    for index, name in enumerate(back):
        with Image.open(f"back/{name}") as image:
            assert_array_equal(np.asarray(image), photo(10 + index, 12))


def test_a_second_run_does_only_what_is_left(cli):
    def run(*options):
        tally = json.loads(cli("encode", "in", "out", "-j", 1, "--json", *options).out)
        return len(tally["converted"]), len(tally["skipped"])

    assert run() == (4, 0)
    os.remove("out/a.png.pdec")
    assert run() == (1, 3)
    assert run("--force") == (4, 0)


def test_outputs_beside_or_below_their_inputs(cli):
    for _ in range(2):
        assert cli("encode", "in", "-j", 1).status == 0
        assert cli("decode", "in", "in/back", "-j", 1, "--format", "bmp").status == 0
        assert cli("encode", "in/deep", "in/deep/packed", "-j", 1).status == 0
        assert files_in("in/deep/packed") == {"er/b.pdec", "scan.001.pdec"}
    original = Path("in/a.png").read_bytes()
    assert "skipped" in cli("decode", "in", "-j", 1).err
    assert Path("in/a.png").read_bytes() == original


def test_pipes_and_loops_are_passed_over(cli):
    os.mkfifo("in/pipe.png")
    os.symlink("..", "in/deep/loop")
    tally = json.loads(cli("encode", "in", "out", "-j", 1, "--json").out)
    assert sorted(tally["ignored"]) == ["in/deep/loop", "in/notes.txt", "in/pipe.png"]


def test_the_sidecars_of_macos_are_no_damaged_images(cli):
    Path("in/._a.png").write_bytes(b"\0\5\x16\7\0\2\0\0Mac OS X")
    tally = json.loads(cli("encode", "in", "out", "-j", 1, "--lossless", "--json").out)
    assert (tally["ignored"], tally["failed"]) == (["in/._a.png", "in/notes.txt"], [])


def test_refusals(cli):
    assert cli("encode", "in", "in/notes.txt").failed_with("must be one too", 2)
    assert cli("decode", "in", "out").failed_with("no file to convert")
    assert cli("encode", "in", "out", "--scheduler", "nonsense://x").failed_with("Dask scheduler")
    assert not os.path.exists("out")


def test_no_two_inputs_share_an_output():
    names = ["a.png", "A.jpg", "a.png.bmp", "b.gif", "b", "c.tif"]
    outputs = output_names(EncodeTask, names)
    assert outputs == [
        "a.png.pdec",
        "A.jpg.pdec",
        "a.png.bmp.pdec",
        "b.gif.pdec",
        "b.pdec",
        "c.pdec",
    ]


class DyingTask:
    def sharing(self, threads):
        return self

    def run(self, source, output, progress):
        if source == "fatal":
            os._exit(9)
        return Converted(output.write(lambda file: file.write(b"done")), "", {})


def test_a_process_that_dies_takes_only_its_own_file():
    jobs = [FileJob(name, Output(f"out/{name}")) for name in ("fatal", "a", "b", "c")]
    outcomes = {job.source: outcome for job, outcome in run_jobs(DyingTask(), jobs, 2, None)}
    assert "died" in outcomes.pop("fatal")
    assert all(isinstance(outcome, Report) for outcome in outcomes.values())
    assert files_in("out") == {"a", "b", "c"}
