"""pdec.encode, pdec.decode and pdec.info, as their users call them."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pdec
import pytest
from numpy.testing import assert_array_equal
from pdec.api.settings import Settings
from pdec.images.picture import Picture
from specimens import (
    METADATA,
    SMALL,
    chunks_of,
    logo,
    photo,
    psnr,
    specimen,
    with_chunks,
    with_noise,
)

pytestmark = pytest.mark.filterwarnings("error")
MODELS = [{"method": "cascade"}, {"method": "h1"}, {"lossless": True}]


def round_trip(image, **options):
    return pdec.decode(pdec.encode(image, **options))


def test_every_public_name_exists():
    assert all(callable(getattr(pdec, name)) for name in pdec.__all__)
    assert not hasattr(pdec, "encode_picture")


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_shape_and_type_come_back(channels, bits):
    image = photo(channels=channels, bits=bits)
    assert_array_equal(round_trip(image, lossless=True), image, strict=True)
    decoded = round_trip(image)
    assert (decoded.shape, decoded.dtype) == (image.shape, image.dtype)
    assert decoded.flags.writeable and decoded.flags.c_contiguous
    visible = image[..., -1] > 0 if channels in (2, 4) else ...
    least = 31 if (channels, bits) == (3, 8) else 32  # that one is tuned for the eye
    assert psnr(image[visible], decoded[visible], 2**bits - 1) > least


@pytest.mark.parametrize("options", [{}, {"denoise": "auto"}, *MODELS[1:]])
@pytest.mark.parametrize("shape", [(1, 1), (1, 2000), (2000, 1), (2, 3)])
def test_thin_images(shape, options):
    assert np.abs(round_trip(np.full((*shape, 3), 90, np.uint8), **options) - 90.0).max() <= 4


@pytest.mark.parametrize("options", [*MODELS, {"denoise": 10}])
def test_odd_arrays_give_the_same_file_and_stay_as_they_are(options):
    image = photo(bits=16)
    expected = pdec.encode(image.copy(), **options)
    image.flags.writeable = False
    for array in (image, image.astype(">u2"), np.asfortranarray(image)):
        assert pdec.encode(array, **options) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quality": 101}, "quality must be a number from 0 to 100"),
        ({"quality": float("nan")}, "quality must be"),
        ({"quality": "high"}, "quality must be"),
        ({"effort": 2.5}, "effort must be a whole number"),
        ({"size": "big"}, "size must be"),
        ({"lossless": np.ones(2)}, "lossless must be True or False"),
        ({"threads": 0}, "threads must be"),
        ({"denoise": "lots"}, "denoise must be"),
        ({"denoise": -1}, "denoise must be"),
        ({"method": "jpeg"}, "method must be one of cascade, "),
        ({"qualty": 3}, "no option 'qualty'"),
        ({"quality": 0, "size": 900}, "quality and size exclude each other"),
        ({"lossless": True, "max_error": 0}, "exclude each other"),
        ({"lossless": True, "denoise": "auto"}, "denoise does not apply with lossless"),
        ({"max_error": 0, "tune": "psnr"}, "tune does not apply with max_error"),
        ({"lossless": True, "method": "h1"}, "method does not apply"),
        ({"lossless": True, "mask": np.ones((4, 4))}, "mask does not apply"),
        ({"method": "h1", "quality": 50}, "quality does not apply to method h1"),
        ({"density": 0.1}, "density applies only to the paper's methods"),
        ({"method": "cascade", "seed": 0}, "seed applies only"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(pdec.OptionError, match=message):
        pdec.encode(photo(4, 4), **options)


@pytest.mark.parametrize(
    ("text", "size"),
    [("900", 900), ("20k", 20_000), ("20 KB", 20_000), ("1.5M", 1_500_000), ("2KiB", 2048)],
)
def test_sizes(text, size):
    assert Settings.of(size=text).size == size


def test_max_pixels_holds_both_ways():
    data = pdec.encode(photo(8, 8), max_pixels=64)
    assert pdec.decode(data, max_pixels=64).shape == (8, 8, 3)
    with pytest.raises(pdec.LimitError):
        pdec.encode(photo(8, 8), max_pixels=63)
    with pytest.raises(pdec.LimitError):
        pdec.decode(data, max_pixels=63)


def test_a_name_is_not_a_file():
    with pytest.raises(pdec.FormatError, match="file, not str"):
        pdec.decode("photo.pdec")


@pytest.mark.parametrize("options", [{"size": "3k"}, {"bpp": 8 * 3000 / (120 * 160)}])
def test_size_counts_alpha_and_metadata(options):
    data = pdec.encode(Picture.of(photo(120, 160, channels=4), METADATA), **options)
    assert set(chunks_of(data)) == {"meta", "ALPH", "CAS2"}
    assert 0.97 * 3000 <= len(data) <= 3000


def test_the_size_that_a_refusal_suggests_can_be_met():
    image = Picture.of(photo(channels=4), METADATA)
    with pytest.raises(pdec.TargetError) as refusal:
        pdec.encode(image, size=10)
    nearest = max(
        int(word) for word in str(refusal.value).replace(",", "").split() if word.isdigit()
    )
    assert len(pdec.encode(image, size=nearest)) <= nearest


def test_psnr_refers_to_the_visible_pixels_and_the_depth_in_use():
    image = photo(96, 96, channels=4).astype(np.uint16) * 16
    visible = image[..., 3] > 0
    decoded = round_trip(image, psnr=36)
    assert 36 <= psnr(image[visible][:, :3], decoded[visible][:, :3], peak=4095) <= 36.2


@pytest.mark.parametrize("options", [*MODELS[:2], {"denoise": "auto"}, {"denoise": 10}])
def test_alpha_is_exact_and_hidden_colour_does_not_count(options):
    image = photo(channels=4)
    scribbled, hidden = image.copy(), image[..., 3] == 0
    scribbled[hidden, :3] = np.random.default_rng(0).integers(0, 256, (hidden.sum(), 3))
    data = pdec.encode(scribbled, **options)
    assert data == pdec.encode(image, **options)
    assert_array_equal(pdec.decode(data)[..., 3], image[..., 3])


def test_exact_modes_keep_hidden_colour():
    image = photo(channels=4)
    error = np.abs(round_trip(image, max_error=2) - image.astype(int))
    assert (error[..., :3].max(), error[..., 3].max()) == (2, 0)


def test_a_fully_transparent_image_costs_next_to_nothing():
    image = photo(channels=4) * np.uint8([1, 1, 1, 0])
    for options in ({}, {"method": "cascade", "psnr": 40}, {"denoise": "auto"}):
        with pytest.warns(pdec.PdecWarning, match="only --lossless keeps"):
            data = pdec.encode(image, **options)
        assert len(data) < 80
        assert not pdec.decode(data)[..., 3].any()


@pytest.mark.parametrize(("gain", "offset"), [(16, 0), (1.5, 0), (2, 30_000)])
def test_sixteen_bit_data_gets_the_quality_of_its_own_range(gain, offset):
    grey = photo(96, 96, channels=1)
    image = (grey * float(gain) + offset).astype(np.uint16)
    image[5, 5] = image[70, 20] = 65535
    usual = image < 65535
    reached = psnr(image[usual], round_trip(image)[usual], peak=255 * gain)
    assert abs(reached - psnr(grey, round_trip(grey))) < 2


@pytest.mark.parametrize("options", [{}, {"quality": 60}, {"psnr": 40}, {"size": "5k"}])
def test_graphics_are_exact_when_that_is_smaller(options):
    assert_array_equal(round_trip(logo(), **options), logo())


def test_graphics_with_scribbles_under_their_transparency_are_exact_too():
    image = np.dstack([logo(), np.where(logo()[..., 0] < 255, 255, 0).astype(np.uint8)])
    visible = image[..., 3] > 0
    image[~visible, :3] = photo(96, 128)[~visible]
    assert_array_equal(round_trip(image)[visible], image[visible])


@pytest.mark.parametrize("channels", [1, 3])
def test_the_highest_qualities_are_no_larger_than_lossless(channels):
    image = photo(channels=channels)
    lossless = pdec.encode(image, lossless=True)
    assert len(pdec.encode(image, quality=100, effort=1)) <= len(lossless)
    assert pdec.info(pdec.encode(image, quality=100, method="cascade"))["model"] == "cascade"


def test_photos_and_a_named_method_get_the_cascade():
    assert pdec.info(pdec.encode(photo()))["model"] == "cascade"
    assert pdec.info(pdec.encode(logo(), method="cascade"))["model"] == "cascade"


@pytest.mark.parametrize("denoise", ["auto", 25])
@pytest.mark.parametrize("options", [{}, {"quality": 80}, {"method": "h1", "density": 0.3}])
def test_denoising_comes_closer_to_the_scene(options, denoise):
    clean = photo(128, 128, channels=1)
    noisy = with_noise(clean, 25)
    gain = psnr(clean, round_trip(noisy, denoise=denoise, **options))
    assert gain > psnr(clean, round_trip(noisy, **options)) + 3


def test_estimate_noise_takes_what_encode_takes():
    noise = pdec.estimate_noise(with_noise(photo(128, 128, channels=1), 20))
    assert isinstance(noise, pdec.Noise)
    assert noise.sigma == pytest.approx(20, rel=0.15)
    with pytest.raises(pdec.OptionError, match="max_pixels"):
        pdec.estimate_noise(photo(), max_pixels=None)


@pytest.mark.parametrize("hidden", [0, 128])
def test_the_noise_of_a_cut_out_is_found_and_removed(hidden):
    clean, shown = photo(160, 160, channels=1), np.s_[35:125, 35:125]
    image = np.full((160, 160, 2), (hidden, 0), np.uint8)
    image[shown] = np.dstack([with_noise(clean, 20), np.full_like(clean, 255)])[shown]
    assert pdec.estimate_noise(image).sigma == pytest.approx(20, rel=0.1)
    decoded = round_trip(image, denoise="auto", effort=1)[..., 0]
    assert psnr(clean[shown], decoded[shown]) > psnr(clean[shown], image[shown][..., 0]) + 5


def test_strip_keeps_what_colour_needs():
    picture = Picture.of(photo(8, 8), METADATA)
    assert set(pdec.info(pdec.encode(picture))["metadata"]) == {"icc", "exif", "xmp", "dpi", "gAMA"}
    assert set(pdec.info(pdec.encode(picture, strip=True))["metadata"]) == {"icc", "dpi", "gAMA"}


@pytest.mark.parametrize("options", MODELS)
@pytest.mark.parametrize("scale", [2, 4, 8])
def test_scale_gives_the_picture_in_small(options, scale):
    image = photo(64, 93, channels=4)
    image[..., 3] = np.maximum(image[..., 3], 200)
    data = pdec.encode(image, **options)
    small = pdec.decode(data, scale=scale)
    assert small.shape == (64 // scale, -(-93 // scale), 4)
    blocks = pdec.decode(data)[:, :88].reshape(64 // scale, scale, -1, scale, 4).mean(axis=(1, 3))
    assert psnr(blocks, small[:, : 88 // scale]) > 24


def test_hidden_colour_stays_out_of_a_thumbnail():
    image = np.array([[[10, 255], [250, 0]]], np.uint8)
    assert pdec.decode(pdec.encode(image, lossless=True), scale=2).tolist() == [[[10, 128]]]


def test_more_of_a_file_gives_a_better_picture():
    image = photo(128, 128, channels=4)
    data, visible = pdec.encode(image, quality=90), image[..., 3] > 0
    reached = []
    for share in (0.4, 0.6, 0.9):
        with pytest.warns(pdec.PdecWarning, match="lacks fine detail$"):
            pixels = pdec.decode(data[: int(share * len(data))], partial=True)
        assert_array_equal(pixels[..., 3], image[..., 3])
        reached.append(psnr(image[visible], pixels[visible]))
    assert 20 < reached[0] < reached[1] < reached[2]
    assert_array_equal(pdec.decode(data, partial=True), pdec.decode(data))


def test_a_file_cut_inside_a_large_alpha_channel_gives_an_opaque_picture():
    image = np.dstack([photo(), with_noise(photo(channels=1), 40)])
    data = pdec.encode(image)
    with pytest.warns(pdec.PdecWarning, match="lacks its transparency"):
        pixels = pdec.decode(data[: len(data) // 2], partial=True)
    assert_array_equal(pixels[..., :3], pdec.decode(data)[..., :3])
    assert pixels[..., 3].min() == 255


@pytest.mark.parametrize("name", ["lossless-rgb8", "parabolic-rgb8"])
def test_the_other_models_need_all_their_data(name):
    data = specimen(name)
    with pytest.warns(pdec.PdecWarning, match="could not be verified"):
        assert_array_equal(pdec.decode(data[:-4], partial=True), pdec.decode(data))
    with pytest.raises(pdec.FormatError, match="no picture from a part"):
        pdec.decode(data[:-5], partial=True)


@pytest.mark.parametrize("name", SMALL)
def test_info_accounts_for_every_byte(name):
    data = specimen(name)
    facts = json.loads(json.dumps(pdec.info(data), allow_nan=False))
    assert sum(facts["parts"].values()) == facts["bytes"] == len(data)
    frame = pdec.decode(data, frame=0) if len(facts["shape"]) > 1 else pdec.decode(data)[None]
    assert (facts["height"], facts["width"]) == frame.shape[:2]


@pytest.mark.parametrize("options", [{"method": "cascade"}, {"method": "l2inc"}, *MODELS[2:]])
def test_a_plain_small_file_has_little_overhead(options):
    assert len(pdec.encode(np.zeros((4, 4), np.uint8), **options)) <= 40


def test_an_unknown_optional_chunk_changes_nothing():
    data = specimen("cascade-rgb8")
    assert_array_equal(pdec.decode(with_chunks(data, note=b"later")), pdec.decode(data))


def test_calls_from_several_threads():
    jobs = [(photo(40 + 3 * index), options) for index in range(4) for options in MODELS]

    def work(job):
        data = pdec.encode(job[0], **job[1])
        return data, pdec.decode(data).tobytes()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, jobs)) == list(map(work, jobs))


def test_decoding_imports_no_encoder_and_nothing_heavy(tmp_path):
    for name in ("cascade-rgb8", "parabolic-rgb8", "lossless-rgb8"):
        (tmp_path / f"{name}.pdec").write_bytes(specimen(name))
    script = """
import sys, pdec.commands.program
assert "numpy" not in sys.modules
for name in sys.argv[1:]:
    assert pdec.commands.program.run(["decode", name]) == 0
print(*sys.modules)"""
    command = [sys.executable, "-c", script, *tmp_path.iterdir()]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    heavy = (
        "scipy",
        "tifffile",
        "tqdm",
        "distributed",
        "pdec.noise",
        "pdec.api.encoding",
        "pdec.models.cascade.search",
    )
    assert not [
        name
        for name in modules
        if name.startswith(heavy) or (name.startswith("pdec") and name.endswith(".encoder"))
    ]


@pytest.mark.parametrize("name", ["nodata", "max_error", "denoise", "offset"])
def test_a_number_beyond_all_floats_is_refused(name):
    with pytest.raises(pdec.OptionError, match=f"{name} must be a number that a float can hold"):
        pdec.encode(np.zeros((3, 3), "f4"), **{name: 10**400})
