"""What pdec.h promises beyond the samples, tried on the shared library."""

import ctypes as c
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pdec
import pytest
from golden_files import GOLDEN, MUTATED
from pdec.api.contents import read_contents
from pdec.api.inspection import masks
from specimens import METADATA, ROOT, with_chunks

LIBRARY = ROOT / "build" / "lib" / "libpdec.so"
pytestmark = pytest.mark.skipif(not LIBRARY.exists(), reason="`make lib` builds libpdec")

OK, DAMAGED, TOO_NEW, OVER_LIMIT, NO_MEMORY, BAD_ARGUMENT, STOPPED = range(7)
ALL_FRAMES = c.c_uint64(-1)
JOB = c.CFUNCTYPE(None, c.c_void_p, c.c_size_t)
RUN_JOBS = c.CFUNCTYPE(c.c_bool, c.c_void_p, JOB, c.c_void_p, c.c_size_t)
ALLOCATE = c.CFUNCTYPE(c.c_void_p, c.c_void_p, c.c_size_t)
RELEASE = c.CFUNCTYPE(None, c.c_void_p, c.c_void_p)


def structure(**fields):
    return type("Structure", (c.Structure,), {"_fields_": list(fields.items())})


Error = structure(status=c.c_int, message=c.c_char * 124)
Host = structure(
    user=c.c_void_p,
    run_jobs=RUN_JOBS,
    allocate=ALLOCATE,
    release=RELEASE,
    unzstd=c.c_void_p,
    portable=c.c_bool,
)
Options = structure(host=Host, max_pixels=c.c_uint64, at_once=c.c_uint64, partial=c.c_bool)
Layout = structure(
    type=c.c_int, count=c.c_int, axes=c.c_char * 33, shape=c.c_uint64 * 32, bytes=c.c_uint64
)
Info = structure(
    layout=Layout,
    width=c.c_uint32,
    height=c.c_uint32,
    frames=c.c_uint64,
    colours=c.c_int,
    has_alpha=c.c_bool,
    has_nodata=c.c_bool,
    nodata=c.c_ubyte * 8,
    cut_off=c.c_bool,
    big_endian=c.c_bool,
    model=c.c_char_p,
    max_error=c.c_double,
    bounds=c.c_void_p,
    bounds_size=c.c_size_t,
    entry_count=c.c_size_t,
)
Entry = structure(name=c.c_void_p, name_size=c.c_size_t, value=c.c_void_p, size=c.c_size_t)


class Failure(Exception):
    pass


class File:
    def __init__(self, data, **options):
        self.library, self.handle, self.data = c.CDLL(LIBRARY), c.c_void_p(), data
        self.library.pdec_info_of.restype = c.POINTER(Info)
        self.library.pdec_mask_bytes.restype = c.c_uint64
        given = c.byref(Options(**options))
        self.call("pdec_open", data, c.c_size_t(len(data)), given, c.byref(self.handle))
        self.info = self.library.pdec_info_of(self.handle).contents

    def call(self, name, *arguments):
        error = Error()
        if status := getattr(self.library, name)(*arguments, c.byref(error)):
            assert status == error.status and error.message
            raise Failure(status)

    def decode(self, lacking=0):
        room = c.create_string_buffer(self.info.layout.bytes - lacking)
        self.call("pdec_decode", self.handle, ALL_FRAMES, 1, room, c.c_size_t(len(room)))
        return room.raw


@contextmanager
def opened(data, **options):
    file = File(
        (GOLDEN / f"{data}.pdec").read_bytes() if isinstance(data, str) else data, **options
    )
    try:
        yield file
    finally:
        file.library.pdec_close(file.handle)


def fails_with(status):
    return pytest.raises(Failure, match=str(status))


@pytest.mark.parametrize("name", ["cascade-rgba16", "array-nodata", "array-stack", "edges-dots"])
def test_info_is_pythons(name):
    with opened(name) as file:
        info, facts = file.info, pdec.info(file.data)
        layout, dtype = info.layout, np.dtype(facts["dtype"])
        nodata = np.frombuffer(info.nodata, dtype)[0] if info.has_nodata else None
        assert (layout.shape[: layout.count], layout.axes.decode()) == (
            facts["shape"],
            facts["axes"],
        )
        assert (info.width, info.height) == (facts["width"], facts["height"])
        assert (info.frames, nodata) == (facts["frames"], facts["nodata"])
        assert info.model.decode() == facts["model"]
        assert info.max_error == facts["parameters"].get("max_error", 0)
        assert info.colours + info.has_alpha + facts["bands"] == facts["channels"]


def test_metadata():
    with opened("metadata") as file:
        entries = c.POINTER(Entry)()
        file.call("pdec_entries_of", file.handle, c.byref(entries))
        found = {
            c.string_at(entry.name, entry.name_size).decode(): c.string_at(entry.value, entry.size)
            for entry in entries[: file.info.entry_count]
        }
    assert found == METADATA.to_entries()
    with opened(with_chunks(file.data, meta=b"rubbish")) as damaged:
        assert damaged.decode() == pdec.decode(file.data).tobytes()
        with fails_with(DAMAGED):
            damaged.call("pdec_entries_of", damaged.handle, c.byref(entries))


@pytest.mark.parametrize("name", ["cas2-visual", "stationary-rgb8", "edges-grey8", "layers"])
def test_masks_hold_the_points(name):
    with opened(name) as file:
        room = c.create_string_buffer(file.library.pdec_mask_bytes(file.handle))
        file.call("pdec_masks", file.handle, c.c_uint64(0), room, c.c_size_t(len(room)))
    expected = masks(read_contents(file.data, 10**6))
    finest = np.frombuffer(room, np.uint8, expected.points[0][..., 0].size)
    assert np.array_equal(finest & 1, expected.points[0][..., 0].ravel()) and any(room.raw)
    if expected.cuts is not None:
        assert np.array_equal(finest & 8 > 0, expected.cuts[..., 0].ravel())


def test_limits_and_room():
    with opened("array-stack", max_pixels=6 * 12 * 13) as file, fails_with(BAD_ARGUMENT):
        file.decode(lacking=1)
    for limit in ("max_pixels", "at_once"):
        with fails_with(OVER_LIMIT):
            File(file.data, **{limit: 6 * 12 * 13 - 1})


@pytest.mark.parametrize("name", ["large/tiles-quick-blocks", "large/cas2-psnr-streams"])
def test_the_callers_threads(name):
    counts = []

    def run_jobs(_, job, work, count):
        counts.append(count)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda index: job(work, index), reversed(range(count))))
        return True

    with opened(name, host=(host := Host(run_jobs=RUN_JOBS(run_jobs)))) as file:
        assert file.decode() == pdec.decode(file.data).tobytes() and max(counts) > 1
    host = Host(run_jobs=RUN_JOBS(lambda *_: False))
    with opened(name, host=host) as file, fails_with(STOPPED):
        file.decode()


@pytest.mark.parametrize("path", MUTATED, ids=lambda path: path.stem)
def test_any_allocation_may_fail(path):
    blocks, left = {}, 0

    def allocate(_, size):
        nonlocal left
        left -= 1
        if left == -1:
            return None
        block = c.create_string_buffer(b"\xa5" * size)
        blocks[c.addressof(block)] = block
        return c.addressof(block)

    host = Host(allocate=ALLOCATE(allocate), release=RELEASE(lambda _, at: blocks.pop(at)))
    left = 10**6
    with opened(path.read_bytes(), host=host) as file:
        assert file.decode() == pdec.decode(file.data).tobytes()
    needed = 10**6 - left
    for allowed in range(0, needed, needed // 25 + 1):
        left = allowed
        with fails_with(NO_MEMORY), opened(file.data, host=host) as failing:
            failing.decode()
        assert not blocks
