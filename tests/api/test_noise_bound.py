"""The bound in sigmas of a sensor's noise."""

import json
from fractions import Fraction

import numpy as np
import pdec
import pdec.xarray
import pytest
import xarray
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numcodecs import get_codec
from pdec.noise.bound.sensor import NoiseGrid
from pdec.samples.types import TYPES
from sensors import cells, exposed, fractal, sigma
from specimens import with_gaps

CAMERA = {"gain": 2.5, "offset": 100, "read_noise": 4}

any_arrays = arrays(st.sampled_from(TYPES), array_shapes(min_dims=1, max_dims=3, max_side=6))
sizes = st.sampled_from([0, 1e-300, 1e-9, 0.4, 1, 2.5, 7, 100, 1e15, 1e100])
offsets = st.sampled_from([0, -1e100, -3.5, 100, 1e18])


def holds(original, result, noise_error, gain, offset, read_noise):
    """In exact arithmetic, but for the rounding of sigma to a float."""
    finite = np.isfinite(original)
    pairs = zip(*(map(Fraction, each[finite].tolist()) for each in (original, result)), strict=True)
    square = (Fraction(noise_error) * Fraction(1 + 1e-12)) ** 2
    gain, offset, read_noise = map(Fraction, (gain, offset, read_noise))
    near = all(
        (x - y) ** 2 <= square * (read_noise**2 + gain * max(x - offset, 0)) for x, y in set(pairs)
    )
    return near and original[~finite].tobytes() == result[~finite].tobytes()


def round_trip(array, **options):
    options = {"axes": "ZYX"[-array.ndim :], "noise_error": 0.5, "effort": 1} | options
    return pdec.decode(pdec.encode(array, verify=True, **options))


def stated(data):
    parameters = pdec.info(data)["parameters"]
    return {name: parameters[name] for name in CAMERA}


@settings(max_examples=250, deadline=None)
@given(any_arrays, st.sampled_from([1e-3, 0.5, 3]), sizes, offsets, sizes, st.booleans())
def test_it_holds_and_a_second_round_changes_nothing(array, sigmas, gain, offset, read, marks):
    nodata = array.flat[0].item() if marks else None
    model = {"noise_error": sigmas, "gain": gain, "offset": offset, "read_noise": read or not gain}
    model["read_noise"] = float(model["read_noise"])
    result = round_trip(array, nodata=nodata, **model)
    assert holds(array, result, **model)
    assert np.array_equal(result == nodata, array == nodata)
    assert round_trip(result, nodata=nodata, **model).tobytes() == result.tobytes()


@pytest.mark.filterwarnings("ignore::pdec.PdecWarning")
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("end", ["min", "max", "both"])
def test_noise_is_measured_at_the_ends_of_each_type(dtype, end):
    limits = (np.finfo if dtype.kind == "f" else np.iinfo)(dtype)
    array = exposed(cells(64) * 5, 2, 20, 4, "i2", 127).astype(dtype)
    if end == "both":
        array[0, :2] = limits.min, limits.max
    elif dtype.kind == "f":
        array = array / 128 * limits.max if end == "max" else array * limits.smallest_subnormal
    else:
        array = limits.max - array if end == "max" else limits.min + array
    data = pdec.encode(array, noise_error=0.5, verify=True, effort=1)
    if "gain" in pdec.info(data)["parameters"]:
        assert holds(array, pdec.decode(data), 0.5, **stated(data))
    else:
        assert np.array_equal(pdec.decode(data), array)


@pytest.mark.parametrize("dtype", ["u2", "i4", "f4", "f8"])
@pytest.mark.parametrize("model", [CAMERA, {"gain": 37.3, "offset": 90, "read_noise": 3}])
def test_a_step_of_one_sigma_adds_up_to_a_twelfth_to_the_variance(dtype, model):
    array = exposed(cells() * 200, **model, dtype=dtype)
    result = round_trip(array, **model)
    assert np.mean(((result - array.astype(float)) / sigma(array, **model)) ** 2) == pytest.approx(
        0.072, abs=0.012
    )
    assert np.array_equal(round_trip(array[:3, :5], **model), result[:3, :5])


@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize(
    ("gain", "read_noise"), [(0.1, 1), (0.4, 1.9), (1, 0), (2.5, 1), (4, 3), (16, 0), (90, 20)]
)
def test_means_stay_at_every_brightness(gain, read_noise, dtype):
    photons = np.geomspace(1, 600, 40)[:, None] * np.ones(20_000)
    model = {"gain": gain, "offset": 200, "read_noise": read_noise}
    array = exposed(photons, **model, dtype=dtype)
    drift = (round_trip(array, **model) - array.astype(float)).mean(axis=1)
    assert np.abs(drift / array.std(axis=1, dtype=float)).max() < 0.02


@pytest.mark.parametrize(("gain", "read_noise", "shift"), [(60, 6, 0), (37.3, 0, 0), (1.5, 2, 4)])
@pytest.mark.parametrize("photons", [1, 4, 30])
def test_means_stay_where_a_comb_has_to_be_found(gain, read_noise, shift, photons):
    array = exposed(np.full((200, 200), photons), gain, 130, read_noise) << shift
    assert abs((round_trip(array) - array.astype(float)).mean()) < 0.02 * array.std()


@pytest.mark.parametrize(("model", "ceiling"), [(CAMERA, 4095), (CAMERA, 16383), ({}, 3900)])
def test_saturated_samples_stay_so(model, ceiling):
    array = exposed(cells() * ceiling / 8, **CAMERA, ceiling=ceiling)
    result = round_trip(array, **model)
    assert (array == ceiling).any() and (result[array == ceiling] == ceiling).all()
    assert result.max() == ceiling and not np.array_equal(result, array)


@pytest.mark.parametrize("axes", ["YXS", "CYX", "QYX", "CZYX", "ZCYX"])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_each_band_has_its_own_noise(axes, dtype):
    bands = [exposed(cells(160) * 50, gain, 100, 3, dtype) for gain in (1, 8)]
    array = np.stack([*bands, (1000 * fractal(1.5, 160)).astype(dtype)])
    shaped = {"YXS": array.transpose(1, 2, 0), "CZYX": np.stack([array] * 2, 1)}
    shaped = (shaped | {"ZCYX": np.stack([array] * 2)}).get(axes, array)
    with pytest.warns(pdec.PdecWarning, match="band 2, which is kept exactly"):
        data = pdec.encode(shaped, axes=axes, noise_error=0.5, verify=True)
    model = stated(data)
    assert model["gain"][1] > 5 * model["gain"][0] > model["gain"][2] == 0
    result = np.moveaxis(pdec.decode(data), axes.index(min(set(axes) - set("ZYX"))), 0)
    for band, planes in enumerate(result.reshape(3, -1, 160, 160)):
        assert holds(array[band], planes[-1], 0.5, **{k: v[band] for k, v in model.items()})
        assert np.array_equal(planes[-1], array[band]) == (band == 2)


def test_alpha_is_kept_and_no_band():
    array = np.stack([exposed(cells() * 50, **CAMERA, seed=seed) for seed in range(4)], axis=2)
    data = pdec.encode(array, noise_error=0.5, verify=True, effort=1)
    assert len(stated(data)["gain"]) == 3
    assert np.array_equal(pdec.decode(data)[..., 3], array[..., 3])


@pytest.mark.parametrize("shape", [(-1,), (4, -1), (256, 16, 16), (32, 32, 8, 8)])
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_any_shape_is_measured_around_its_gaps(shape, gaps):
    array = exposed(np.linspace(50, 900, 1 << 16), **CAMERA, dtype="f4").reshape(shape)
    array[np.random.default_rng(0).random(array.shape) < gaps] = np.nan
    data = pdec.encode(array, noise_error=0.5, verify=True, effort=1)
    assert sigma(1000, **stated(data)) == pytest.approx(sigma(1000, **CAMERA), rel=0.15)


def test_without_noise_it_stays_lossless_and_says_so():
    array = fractal(1.2).astype("f4")
    with pytest.warns(pdec.PdecWarning, match="kept exactly"):
        assert pdec.encode(array, noise_error=0.5, effort=1) == pdec.encode(array, effort=1)


def test_verify_holds_each_band_to_its_own_noise(monkeypatch):
    array = np.stack([exposed(cells() * 50, gain, 100, 3) for gain in (8, 1)])
    first, of = [], NoiseGrid.of
    monkeypatch.setattr(NoiseGrid, "of", lambda *given: first.append(of(*given)) or first[0])
    monkeypatch.setattr("pdec.blocks.noise_bound.NoiseBound._rounded", careless)
    with pytest.raises(pdec.VerifyError, match="in frame 1"):
        pdec.encode(array, axes="CYX", noise_error=0.5, verify=True, effort=1)


def careless(bound, samples, layout):
    points = NoiseGrid.of(bound.sensors[0], bound.sigmas, samples.dtype).rounded(samples)
    return points, np.zeros(len(samples), bool)


def test_the_report_and_info_state_the_model(tmp_path, cli):
    array = exposed(cells() * 200, **CAMERA)
    np.save(source := tmp_path / "a.npy", array)
    names = [str(source), str(tmp_path / "a.pdec"), "--noise-error", "0.5"]
    assert "measured gain 2." in cli("encode", *names).err
    model = ["--gain", "2.5", "--offset", "100", "--read-noise", "4"]
    report = json.loads(cli("encode", *names, *model, "--json").out)
    moves = pdec.decode((tmp_path / "a.pdec").read_bytes()) - array.astype(float)
    assert report.items() >= CAMERA.items()
    assert report["added_noise"] == pytest.approx((moves / sigma(array, **CAMERA)).std(), rel=0.01)
    assert "read noise 4" in " ".join(cli("info", names[1]).out.split())


@pytest.mark.parametrize("format", [2, 3])
@pytest.mark.parametrize("fill", [0, 300])
def test_in_zarr(format, fill, tmp_path):
    array, options = exposed(cells(60) * 50, **CAMERA), {"noise_error": 0.5, **CAMERA}
    codec = {"serializer": {"name": "pdec", "configuration": options}, "compressors": None}
    if format == 2:
        codec = {"compressors": get_codec({"id": "pdec", **options})}
    shape = {"shape": array.shape, "chunks": (32, 32), "dtype": "u2", "fill_value": fill}
    stored = zarr.create_array(tmp_path, zarr_format=format, **shape, **codec)
    for row in range(0, 45, 5):
        stored[row : row + 5] = array[row : row + 5]
    result = zarr.open_array(tmp_path)[:]
    assert np.array_equal(result[:45], round_trip(array[:45], nodata=fill, **CAMERA))
    assert (result[45:] == fill).all()


@pytest.mark.parametrize("format", [2, 3])
def test_in_xarray(format, tmp_path):
    array = with_gaps(exposed(cells(60) * 50, **CAMERA, dtype="f4"), np.nan)
    dataset = xarray.Dataset({"light": (("y", "x"), array)})
    options = {name: {"light": value} for name, value in {"noise_error": 0.5, **CAMERA}.items()}
    encoding = pdec.xarray.encoding(dataset, **options, zarr_format=format)
    dataset.to_zarr(tmp_path, encoding=encoding, zarr_format=format, consolidated=False)
    result = xarray.open_zarr(tmp_path, consolidated=False, chunks=None)["light"].values
    assert result.tobytes() == round_trip(array, **CAMERA).tobytes() != array.tobytes()


def test_zarr_needs_the_model():
    with pytest.raises(pdec.OptionError, match="give gain, offset and read_noise"):
        get_codec({"id": "pdec", "noise_error": 0.5})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise_error": -1}, "noise_error must be"),
        ({"gain": 2}, "only with noise_error"),
        ({"noise_error": 0.5, "offset": 100}, "needs a gain or a read_noise"),
        ({"noise_error": 0.5, "gain": float("nan")}, "gain must be"),
        ({"noise_error": 0.5, "max_error": 1}, "exclude each other"),
        ({"noise_error": 0.5, "denoise": "auto"}, "does not apply"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pdec.OptionError, match=words):
        pdec.encode(cells(16), **options)
