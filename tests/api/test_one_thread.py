"""A large matrix product wakes the threads of BLAS, which then spin on cores that pdec needs."""

import os
import subprocess
import sys

import numpy as np
import pytest
from sensors import cells, exposed
from specimens import sample, weather

SCRIPT = r"""
import os, pathlib, re, sys, time, numpy, pdec

def sleeps():
    others = [f"/proc/self/task/{each}" for each in os.listdir("/proc/self/task")]
    others.remove(f"/proc/self/task/{os.getpid()}")
    while True:
        states = [pathlib.Path(each, "status").read_text() for each in others]
        if all("(sleeping)" in each for each in states):
            return sum(int(re.search(r"\nvoluntary_\w+:\s*(\d+)", each)[1]) for each in states)
        time.sleep(0.05)

def wakes_a_thread(job):
    job()  # an import may start more of them
    before = sleeps()
    job()
    return sleeps() > before

array, options, square = numpy.load(sys.argv[1]), eval(sys.argv[2]), numpy.ones((600, 600))
print(wakes_a_thread(lambda: square @ square))
print(wakes_a_thread(lambda: pdec.encode(array, threads=1, effort=1, **options)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: np.tile(sample("astronaut"), (2, 2, 1)), {}),
        (lambda: weather(1500, 2000), {"quality": 70}),
        (lambda: exposed(cells(1024) * 100), {"noise_error": 0.5}),
    ],
    ids=["photograph", "field", "noise bound"],
)
def test_encoding_leaves_the_threads_of_blas_asleep(make, options, tmp_path):
    np.save(tmp_path / "array.npy", make())
    command = [sys.executable, "-c", SCRIPT, tmp_path / "array.npy", repr(options)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    output = subprocess.check_output(command, env=environment, text=True, timeout=300)
    by_product, by_pdec = output.split()
    if by_product == "False":
        pytest.skip("this BLAS has no threads")
    assert by_pdec == "False"
