"""Whatever goes wrong, an existing output stays as it was and no stray file appears."""

import os
import re
import signal
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pdec
import pytest
from pdec.commands.outputs import Output
from PIL import Image
from specimens import photo, with_noise

pty = pytest.importorskip("pty")
resource = pytest.importorskip("resource")
termios = pytest.importorskip("termios")

PDEC = [sys.executable, "-m", "pdec"]


@pytest.fixture(autouse=True)
def inputs(cli):
    Image.fromarray(photo()).save("photo.png")
    Path("old.pdec").write_bytes(b"precious")


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_derived_name_replaces_nothing_unless_forced(cli):
    assert cli("encode", "photo.png").status == 0
    before = snapshot()
    assert cli("encode", "photo.png", "-q", 5).failed_with("photo.pdec exists")
    assert cli("decode", "photo.pdec").failed_with("photo.png exists")
    assert snapshot() == before
    assert cli("encode", "photo.png", "-q", 5, "--force").status == 0
    assert snapshot() != before


def test_a_file_that_appears_during_the_work_is_not_replaced():
    before = snapshot()
    with pytest.raises(pdec.PdecError, match="exists"):
        Output("old.pdec", replace=False).write(lambda file: file.write(b"new"))
    assert snapshot() == before


def test_a_folder_as_output_takes_the_derived_name(cli):
    os.mkdir("out")
    assert cli("encode", "photo.png", "out").status == 0
    assert os.listdir("out") == ["photo.pdec"]


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_no_output(cli, link):
    if link:
        link("photo.png", "link.pdec")
    before = snapshot()
    output = "link.pdec" if link else "./photo.png"
    assert cli("encode", "photo.png", output, "--force").failed_with("is the input")
    assert snapshot() == before


@pytest.mark.parametrize("output", ["absent/a.pdec", "absent/", "old.pdec/a.pdec"])
def test_a_missing_folder(cli, output):
    before = snapshot()
    assert cli("encode", "photo.png", output).failed_with("folder does not exist")
    assert snapshot() == before


def test_a_full_disk():
    def allow_100_bytes():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    before = snapshot()
    command = [sys.executable, "-B", "-m", "pdec", "encode", "photo.png", "old.pdec"]
    result = subprocess.run(command, preexec_fn=allow_100_bytes, capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "cannot write old.pdec" in result.stderr
    assert snapshot() == before


def test_ctrl_c_in_the_middle_of_writing(cli, monkeypatch):
    before = snapshot()
    monkeypatch.setattr(os, "fsync", lambda _: signal.default_int_handler(signal.SIGINT, None))
    assert cli("encode", "photo.png", "old.pdec").status == 130
    assert snapshot() == before


@pytest.mark.parametrize(
    ("arguments", "sign_of_life", "number"),
    [
        ("in/a.bmp old.pdec", rb"% \|", signal.SIGINT),
        ("in out -j 2", rb"\.\.\. 00:(0[2-9]|[1-5])", signal.SIGTERM),
    ],
)
def test_long_work_shows_a_bar_on_a_terminal_and_can_be_stopped(arguments, sign_of_life, number):
    os.mkdir("in")
    for name in "ab":
        Image.fromarray(with_noise(photo(1500, 1500), 5)).save(f"in/{name}.bmp")
    before = snapshot()
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    process = subprocess.Popen(
        [*PDEC, "encode", *arguments.split(), "-e", "9"],
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # if run with &
    )
    os.close(theirs)
    shown = b""
    try:
        while not re.search(sign_of_life, shown):
            shown += os.read(ours, 1000)
        process.send_signal(number)
        assert process.wait(timeout=20) == 130
        with suppress(OSError):  # the terminal's way to say that every process has let go of it
            while more := os.read(ours, 1000):
                shown += more
    finally:
        process.kill()
        os.close(ours)
    assert shown.endswith(b"pdec: interrupted\r\n")
    assert b"Traceback" not in shown
    assert snapshot() == before


def test_links_and_permissions_survive(cli):
    os.chmod("old.pdec", 0o640)
    os.symlink("old.pdec", "link.pdec")
    assert cli("encode", "photo.png", "link.pdec").status == 0
    assert os.path.islink("link.pdec")
    assert Path("old.pdec").read_bytes() == pdec.encode(photo())
    assert stat.S_IMODE(os.stat("old.pdec").st_mode) == 0o640


def test_a_pipe_is_written_to_and_stays_a_pipe(cli):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert cli("encode", "photo.png", "pipe").status == 0
    assert os.read(reader, 1 << 16) == pdec.encode(photo())
    os.close(reader)
    assert stat.S_ISFIFO(os.stat("pipe").st_mode)


def test_a_descriptor_is_appended_to(cli):
    with open("old.pdec", "ab") as file:
        assert cli("encode", "photo.png", f"/dev/fd/{file.fileno()}").status == 0
    assert Path("old.pdec").read_bytes() == b"precious" + pdec.encode(photo())
