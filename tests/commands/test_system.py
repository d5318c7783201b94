"""Permissions, times, other processes, and what is said about an output."""

import json
import os
import socket
import stat
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from pdec.commands import pools
from PIL import Image
from specimens import photo

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and signals")

LONG_AGO = 1_000_000_000


@pytest.fixture(autouse=True)
def inputs(cli):
    os.makedirs("in/private")
    for name in ("a.png", "in/b.png", "in/private/c.png"):
        Image.fromarray(photo()).save(name)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.mark.parametrize("permissions", [0o600, 0o664])
def test_a_new_output_takes_its_inputs_permissions_and_time(cli, permissions):
    os.chmod("a.png", permissions)
    os.utime("a.png", (LONG_AGO, LONG_AGO))
    assert cli("encode", "a.png", "--method", "h1").status == 0
    assert cli("decode", "a.pdec", "copy.tif").status == cli("mask", "a.pdec").status == 0
    for name in ("a.pdec", "copy.tif", "a.mask.png"):
        assert (mode(name), os.path.getmtime(name)) == (permissions, LONG_AGO)


def test_a_page_is_as_private_as_the_most_private_of_its_pictures(cli):
    os.chmod("in/b.png", 0o600)
    assert cli("compare", "a.png", "--reference", "in/b.png").status == 0
    assert mode("a.html") == 0o600


def test_a_draft_is_private_while_it_is_written(cli, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: seen.append(mode(descriptor)))
    assert cli("encode", "a.png").status == 0 and seen == [0o600]


def test_a_private_folder_is_mirrored_as_one(cli):
    os.chmod("in/private", 0o700)
    assert cli("encode", "in", "out", "-j", 1).status == 0
    assert (mode("out/private"), mode("out")) == (0o700, mode("in"))


@pytest.mark.skipif(os.name == "posix" and os.geteuid(), reason="only root can give a file away")
def test_a_replaced_output_keeps_its_owner_group_and_permissions(cli):
    Path("old.pdec").touch(0o640)
    os.chown("old.pdec", 1234, 5678)
    assert cli("encode", "a.png", "old.pdec").status == 0
    status = os.stat("old.pdec")
    assert (status.st_uid, status.st_gid, mode("old.pdec")) == (1234, 5678, 0o640)


def test_a_file_that_grew_is_named(cli):
    Image.fromarray(photo(96, 96)).save("in/small.jpg", quality=10)
    before = os.path.getsize("in/small.jpg")
    report = json.loads(cli("encode", "in/small.jpg", "--json", "--strict").out)
    assert report["warnings"] == [f"the file grew from {before:,} to {report['bytes']:,} bytes"]
    summary = cli("encode", "in", "out", "-j", 1).err.splitlines()[-2:]
    assert summary[0].startswith("  small.jpg: the file grew") and "1 with warnings" in summary[1]


def test_strict_refuses_a_loss_in_either_direction(cli):
    Image.fromarray(photo()).convert("CMYK").save("press.jpg")
    assert cli("encode", "press.jpg", "--strict").failed_with("CMYK")
    Image.fromarray(photo(channels=4)).save("disc.png")
    assert cli("encode", "disc.png", "--strict").status == 0
    assert cli("decode", "disc.pdec", "disc.jpg", "--strict").failed_with("alpha")
    assert not os.path.exists("press.pdec") and not os.path.exists("disc.jpg")


def test_workers_end_with_a_parent_that_is_killed():
    for name in ("in/0.png", "in/1.png"):
        Image.fromarray(photo()).save(name)
    noise = np.random.default_rng(0).integers(0, 255, (900, 900, 3), np.uint8)
    for name in ("in/2.bmp", "in/3.bmp"):  # minutes of work
        Image.fromarray(noise).save(name)
    command = [sys.executable, "-m", "pdec", "encode", "in", "out", "-j", "2", "-e", "9"]
    parent = subprocess.Popen(command, stderr=subprocess.PIPE)
    parent.stderr.readline()
    time.sleep(0.3)
    parent.kill()
    parent.communicate(timeout=30)  # returns once nobody holds the pipe
    assert not os.path.exists("out/2.pdec") and not list(Path().rglob("*.tmp"))


@pytest.mark.parametrize("protocol", ["tcp", "tls", "ws"])
def test_a_scheduler_that_cannot_be_used_is_one_line(cli, monkeypatch, protocol):
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{silent.getsockname()[1]}"
        assert cli("encode", "in", "out", "--scheduler", address).failed_with("Dask scheduler")


def test_colour_that_is_all_hidden_is_not_dropped_in_silence(cli):
    Image.fromarray(np.dstack([photo(), np.zeros((45, 61), np.uint8)])).save("hidden.png")
    assert cli("encode", "hidden.png", "--strict").failed_with("only --lossless keeps")
    assert "(exact where visible)" in cli("encode", "hidden.png").err
    assert cli("encode", "hidden.png", "b.pdec", "--strict", "--lossless").status == 0


@pytest.fixture
def windows(monkeypatch):
    """Its rules: a read-only file is not removed, replaced or touched; renaming replaces none."""

    def refusing(call, guarded):
        def checked(*paths, **keywords):
            path = paths[guarded]
            if os.path.exists(path) and not os.stat(path).st_mode & 0o200:
                raise PermissionError(13, "Access is denied")
            return call(*paths, **keywords)

        return checked

    for name, guarded in (("unlink", 0), ("utime", 0), ("replace", 1)):
        monkeypatch.setattr(os, name, refusing(getattr(os, name), guarded))
    monkeypatch.setattr("pdec.commands.outputs._is_windows", lambda: True)


def test_read_only_files_under_windows_rules(cli, windows):
    np.save("a.npy", np.eye(4))
    os.utime("a.npy", (1e9, 1e9))
    os.chmod("a.npy", 0o444)
    for options in ([], ["--force"]):
        assert cli("encode", "a.npy", *options).status == 0
        assert not list(Path().glob(".pdec-*"))
        assert (os.stat("a.pdec").st_mode & 0o222, os.stat("a.pdec").st_mtime) == (0, 1e9)
