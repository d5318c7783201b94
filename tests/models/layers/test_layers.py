import layers_reference
import numpy as np
import pytest
from drawings import screenshot, with_photograph
from numpy.testing import assert_array_equal
from pdec import FormatError
from pdec.machine.workers import Workers
from pdec.models.interface import Job, Raster, Stored
from pdec.models.layers import decoder, encoder, header
from pdec.models.layers.parts import photographic_part
from pdec.models.targets import Psnr, Size, Step
from pdec.native.models_kernel import decode_levels
from pdec.samples.geometry import Geometry
from specimens import photo, psnr

SMALL = with_photograph(screenshot(48, 64), 9, 21, 30, 33)


def layered(pixels, target, part=None):
    part = photographic_part(pixels, None) if part is None else part
    coded = encoder.encode(Raster(pixels), Job(target, effort=2), Workers(1), part=part)
    return Stored(coded.chunk, coded.payload, Geometry.of(pixels)), coded.decoded


def test_the_photograph_is_found_and_little_else():
    part = photographic_part(with_photograph(screenshot()), None)
    assert part[41:131, 97:217].all()
    assert part.sum() < 1.5 * 90 * 120


def test_one_kind_alone_has_no_part():
    assert photographic_part(screenshot(), None) is None
    assert photographic_part(photo(90, 120), None) is None


@pytest.mark.parametrize("pixels", [SMALL, SMALL[..., 1:2] * np.uint16(257)], ids=["rgb", "grey16"])
def test_the_decoders_agree_with_the_encoder(pixels):
    stored, decoded = layered(pixels, Step(pixels.max() / 8))
    assert_array_equal(decode_levels(stored, Workers(1)), decoded)
    assert_array_equal(layers_reference.decode(stored.payload, *stored.geometry), decoded)
    assert sum(decoder.describe(stored, Workers(1))["parts"].values()) == len(stored.payload)


def test_a_size_and_a_psnr_are_met():
    assert 0.97 * 900 <= len(layered(SMALL, Size(900))[0].payload) <= 900
    assert 38 <= psnr(SMALL, layered(SMALL, Psnr(38))[1]) <= 38.2


def test_a_flat_layer_that_uses_every_value_gives_one_up_for_the_key():
    pixels = (np.indices((64, 64)).sum(axis=0) * 7 % 256 + np.arange(64)[:, None]).astype(np.uint8)
    part = np.zeros((64, 64), bool)
    part[0, 0] = part[-1, -1] = True
    assert len(np.unique(pixels[~part])) == 256
    decoded = layered(pixels[..., None], Step(0.3), part)[1]
    assert np.abs(decoded[..., 0].astype(int) - pixels)[~part].max() == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"box": [19, 21, 30, 33]}, "box"),
        ({"box": [9, 21, 30, 0]}, "box"),
        ({"key": [0, 256, 0]}, "key"),
        ({"flat": b""}, "exact"),
        ({"photographic": b""}, "cascade"),
    ],
)
def test_damage_is_named(change, message):
    stored, _ = layered(SMALL, Step(35))
    payload = header.build(header.parse(stored.payload, stored.geometry)._replace(**change))
    with pytest.raises(FormatError, match=message):
        decode_levels(stored._replace(payload=payload), Workers(1))
