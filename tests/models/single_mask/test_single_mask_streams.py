"""The arithmetic coder under the mask and value models, and payloads that no encoder writes."""

import math

import numpy as np
import pdec
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from pdec.machine.workers import Workers
from pdec.models.interface import Stored
from pdec.models.single_mask import decoder
from pdec.models.single_mask.header import MaskPayload, build_payload, parse_payload
from pdec.models.single_mask.quantiser import Quantiser
from pdec.models.single_mask.writer_kernel import write_masks, write_values
from pdec.native.models_kernel import check_layout, decode_levels
from pdec.pde.equation import Equation
from pdec.samples.geometry import Geometry
from specimens import photo

GEOMETRY = Geometry(20, 30, 1, 8)
MASKS = np.random.default_rng(0).random((1, 20, 30)) < 0.2
VALID = MaskPayload(
    Equation("parabolic", 8, 0.5, 3),
    Quantiser(0, 255, 255),
    separate=False,
    mask_stream=write_masks(MASKS),
    value_stream=write_values(MASKS, [np.arange(MASKS.sum(), dtype=np.uint16)], 255),
)


def decode(payload, geometry=GEOMETRY):
    with Workers(1) as workers:
        return decode_levels(Stored("MASK", payload, geometry), workers)


def read_back(masks, value_stream, channels, top):
    """The masks, and each channel's indices: with a step of 1 they are the points' samples."""
    geometry = Geometry(*masks.shape[1:], channels, 16)
    streams = len(masks) > 1, write_masks(masks), value_stream
    fields = MaskPayload(Equation("stationary"), Quantiser(0, top, top), *streams)
    payload = build_payload(fields, geometry)
    (found,) = decoder.masks(Stored("MASK", payload, geometry), Workers(1)).points
    pixels = decode(payload, geometry)
    return found.transpose(2, 0, 1), [pixels[..., c][found[..., c]] for c in range(channels)]


@st.composite
def points(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, channels = draw(st.sampled_from([(1, 1), (1, 3), (3, 3)]))
    shape = count, draw(st.integers(1, 70)), draw(st.integers(1, 70))
    masks = random.random(shape) < draw(st.sampled_from([0, 0.002, 0.1, 0.5, 0.99, 1]))
    masks[:, -1, -1] = True
    top = draw(st.sampled_from([0, 1, 2, 255, 256, 65535]) | st.integers(0, 65535))
    pool = draw(st.sampled_from([range(top + 1), [0, top], [top], [0]]))
    pool = np.arange(top + 1) if isinstance(pool, range) else pool
    sizes = np.broadcast_to(masks.sum(axis=(1, 2)), channels)
    return masks, [random.choice(pool, size).astype(np.uint16) for size in sizes], top


@given(points(), st.integers(0, 9))
def test_any_points_come_back(case, padding):
    masks, indices, top = case
    stream = write_values(masks, indices, top) + bytes(padding)
    found, values = read_back(masks, stream, len(indices), top)
    assert (found == masks).all()
    assert all(map(np.array_equal, values, indices))


@given(points(), st.binary(max_size=3000))
def test_any_bytes_give_values_in_range_or_a_refusal(case, stream):
    masks, indices, top = case
    try:
        _, values = read_back(masks, stream, len(indices), top)
    except pdec.FormatError as error:
        assert "end too early" in str(error)
    else:
        assert max(channel.max() for channel in values) <= top


@pytest.mark.parametrize("density", [0.01, 0.1, 0.5, 0.97])
def test_a_random_mask_costs_its_entropy(density):
    masks = np.random.default_rng(0).random((1, 500, 500)) < density
    share = masks.mean()
    entropy = -masks.size * (share * math.log2(share) + (1 - share) * math.log2(1 - share)) / 8
    assert entropy < len(write_masks(masks)) < 1.02 * entropy + 40


@pytest.mark.parametrize("top", [1, 200, 65535])
def test_random_values_cost_their_entropy(top):
    indices = np.random.default_rng(0).integers(0, top + 1, 20000).astype(np.uint16)
    entropy = indices.size * math.log2(top + 1) / 8
    assert (
        entropy < len(write_values(np.ones((1, 100, 200), bool), [indices], top)) < 1.04 * entropy
    )


def test_a_photos_points_take_far_less_than_under_zstandard():
    image = photo(256, 256, channels=1)
    mask = pdec.select_mask(image)
    packed = [np.packbits(mask).tobytes(), image[mask].tobytes()]
    rival = sum(len(zstandard.compress(part, 19)) for part in packed)
    assert len(pdec.encode(image, mask=mask, levels=256)) < 0.85 * rival


def test_a_cut_payload_is_refused():
    payload = build_payload(VALID, GEOMETRY)
    assert decode(payload)[MASKS[0], 0].tolist() == list(range(MASKS.sum()))
    for length in range(len(payload) - 8):
        with pytest.raises(pdec.FormatError):
            decode(payload[:length])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        *(
            ({"equation": Equation("parabolic", *numbers)}, words)
            for bad in (math.nan, math.inf, -1, 0, 1e-30, 1e7)
            for numbers, words in [((bad, 1), "alpha"), ((1, bad), "time step")]
        ),
        ({"equation": Equation("stationary", math.nan)}, "alpha"),
        ({"equation": Equation("parabolic", steps=0)}, "no solver steps"),
        ({"quantiser": Quantiser(9, 8, 255)}, "highest value"),
        ({"quantiser": Quantiser(-2000, 8, 255)}, "lowest value"),
        ({"quantiser": Quantiser(0, 2**30, 255)}, "highest value"),
        ({"quantiser": Quantiser(0, 255, 65536)}, "levels"),
        ({"separate": True}, "grey"),
        ({"mask_stream": write_masks(MASKS & False)}, "mask is empty"),
        ({"mask_stream": b""}, "mask ends too early"),
        ({"value_stream": b""}, "values end too early"),
    ],
)
def test_impossible_fields_are_named(change, words):
    with pytest.raises(pdec.FormatError, match=words):
        decode(build_payload(VALID._replace(**change), GEOMETRY))


@pytest.mark.parametrize("kind", [3, 8, 128])
def test_unknown_kinds_are_refused(kind):
    with pytest.raises(pdec.FormatError, match="header"):
        decode(bytes([kind]) + build_payload(VALID, GEOMETRY)[1:])


def test_a_small_file_cannot_ask_for_much_work():
    endless = VALID._replace(equation=Equation("parabolic", steps=1001))
    with pytest.raises(pdec.LimitError, match="1001 solver steps"):
        decode(build_payload(endless, GEOMETRY))
    with pytest.raises(pdec.LimitError, match="more solver work"):
        decode(build_payload(VALID, GEOMETRY), Geometry(16000, 16000, 1, 8))


def test_a_writer_pays_for_much_work_with_padding():
    geometry = Geometry(1024, 1024, 1, 8)
    payload = build_payload(VALID._replace(equation=Equation("parabolic", steps=1000)), geometry)
    assert len(payload) == (1000 * 2**20 - 2**25) // 2**16
    assert parse_payload(payload).equation.steps == 1000
    check_layout(Stored("MASK", payload, geometry))
    with pytest.raises(pdec.LimitError):
        check_layout(Stored("MASK", payload[:-1], geometry))


def test_mutated_payloads_decode_or_are_refused():
    payload, random = build_payload(VALID, GEOMETRY), np.random.default_rng(0)
    outcomes = set()
    for _ in range(400):
        mutant = bytearray(payload + random.bytes(random.integers(99)))
        mutant[random.integers(random.choice([18, len(payload)]))] = random.integers(256)
        try:
            outcomes.add(decode(bytes(mutant)).shape)
        except pdec.PdecError:
            outcomes.add("refused")
    assert outcomes == {GEOMETRY.shape, "refused"}
