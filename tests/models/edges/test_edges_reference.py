"""The kernels against the decoder that was written from the specification."""

import edges_reference
import numpy as np
import pytest
from edge_scenes import coded, decoded, scene
from pdec.models.edges.header import Header, build_payload

HOLES = np.random.default_rng(2).random((24, 36)) < 0.05

CASES = {
    "8 bits": (scene(36, 48), 20, None),
    "16 bits, odd sides": (scene(27, 37, bits=16), 600, None),
    "noise, with dots": (scene(18, 21, noise=3), 9, None),
    "holes and a floor": (scene(24, 36), 35, HOLES),
    "long gaps": (scene(9, 170), 60, None),
    "two tiles": (scene(1, 1027), 20, None),
    "one column": (scene(50, 1), 10, None),
}


@pytest.mark.parametrize("case", CASES)
def test_encoder_decoder_and_reference_agree(case):
    plane, step, holes = CASES[case]
    _, payload, promised = coded(plane, step, None if holes is None else ~holes, holes)
    result = decoded(payload, *plane.shape, 8 * plane.itemsize, holes)
    assert np.array_equal(result, promised[..., 0])
    assert np.array_equal(result, edges_reference.decode(payload, *plane.shape, holes))


@pytest.mark.parametrize("seed", range(16))
def test_they_agree_on_streams_that_no_encoder_wrote(seed):
    """These reach the clamps, and every shape of node."""
    random = np.random.default_rng(seed)
    height, width = random.integers(1, 28, 2).tolist()
    header = Header(7, int(random.choice([0, 1, 200, 65000])), int(random.integers(28 * 256)))
    stream = b"\xff" * (seed % 4) * seed + random.bytes(2 * seed**2)
    payload = build_payload(header, [stream])
    expected = edges_reference.decode(payload, height, width)
    assert np.array_equal(decoded(payload, height, width, 16), expected)
