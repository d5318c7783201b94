import numpy as np
import pytest
from drawings import PANEL, screenshot
from numpy.testing import assert_array_equal
from pdec import FormatError
from pdec.machine.progress import no_progress
from pdec.machine.workers import Workers
from pdec.models.interface import Job, Raster, Stored
from pdec.models.merged import bounded, encoder
from pdec.models.merged.clusters import Clusters
from pdec.models.merged.even import EvenGroups
from pdec.models.targets import Psnr, Size
from pdec.native.models_kernel import decode_levels
from pdec.samples.geometry import Geometry
from specimens import photo, psnr

CASES = {
    "colours": (Clusters, screenshot()),
    "very many colours": (Clusters, photo(128, 160)),
    "grey clusters": (Clusters, screenshot()[..., :1].copy()),
    "grid": (EvenGroups, photo(96, 128, channels=1)[..., None]),
    "grid of 16 bits": (
        EvenGroups,
        photo(96, 128).astype(np.uint16) @ np.uint16([[170], [80], [7]]),
    ),
}


def merged(grouping, pixels, target, visible=None):
    raster = Raster(pixels, visible, peak=np.iinfo(pixels.dtype).max)
    return encoder.encode(grouping, raster, Job(target), Workers(1), no_progress)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("decibels", [33, 41.5])
def test_a_psnr_is_met_closely(case, decibels):
    grouping, pixels = CASES[case]
    coded = merged(grouping, pixels, Psnr(decibels))
    stored = Stored(coded.chunk, coded.payload, Geometry.of(pixels))
    decoded = decode_levels(stored, Workers(1))
    assert_array_equal(decoded, coded.decoded)
    assert decibels <= psnr(pixels, decoded, np.iinfo(pixels.dtype).max) <= decibels + 0.2


@pytest.mark.parametrize("case", ["colours", "grid"])
def test_a_size_is_met_closely(case):
    coded = merged(*CASES[case], Size(4000))
    assert 0.97 * 4000 <= len(coded.payload) <= 4000


@pytest.mark.parametrize("payload", [b"", b"\2\0"])
def test_an_unknown_kind_of_payload_is_refused(payload):
    with pytest.raises(FormatError, match="merged"):
        decode_levels(Stored("MRGD", payload, Geometry(1, 1, 1, 8)), Workers(1))


def test_flat_colours_stay_as_they_are():
    pixels = screenshot()
    decoded = merged(Clusters, pixels, Psnr(30)).decoded
    assert len(np.unique(decoded.reshape(-1, 3), axis=0)) < 20
    for colour in ((255, 255, 255), PANEL):
        assert (decoded[(pixels == colour).all(axis=2)] == colour).all()


def test_a_gradient_behind_text_keeps_its_shades():
    pixels = screenshot(160, 720)
    pixels[:, 240:] = np.linspace(200, 239, 160).astype(np.uint8)[:, None, None]
    decoded = merged(Clusters, pixels, Psnr(40)).decoded
    assert np.abs(decoded[:, 240:].astype(int) - pixels[:, 240:]).max() <= 1


@pytest.mark.parametrize("grouping", [EvenGroups, Clusters])
def test_hidden_pixels_do_not_count(grouping):
    pixels = photo(64, 80, channels=1)[..., None]
    visible = np.indices(pixels.shape[:2])[1] < 50
    scribbled = np.where(visible[..., None], pixels, pixels[::-1, ::-1] ^ 85)
    coded = merged(grouping, scribbled, Psnr(35), visible)
    assert 35 <= psnr(pixels[visible], coded.decoded[visible]) <= 35.2
    assert len(np.unique(coded.decoded[~visible])) == 1


@pytest.mark.parametrize("grouping", [EvenGroups, Clusters])
def test_one_colour_and_no_room_for_error_give_the_original(grouping):
    for pixels in (np.full((3, 1, 1), 7, np.uint8), photo(channels=1)[..., None]):
        assert_array_equal(merged(grouping, pixels, Psnr(120)).decoded, pixels)


def test_the_largest_bound_that_reaches_a_psnr_is_found():
    pixels = photo()

    def code(has_hope):
        return bounded.encode(Raster(pixels), Job(Psnr(41)), Workers(1), no_progress, has_hope)

    # Errors spread evenly up to 3 give 42.1 dB, and up to 4 give 39.9.
    assert np.abs(code(lambda _: True).decoded.astype(int) - pixels).max() == 3
    assert code(lambda _: False) is None
