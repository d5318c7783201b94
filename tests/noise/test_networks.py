import numpy as np
import pytest
from pdec.noise.trained import layers, layers_kernel, network
from scipy.signal import correlate


@pytest.mark.parametrize("kernel", [layers.kernel, layers_kernel], ids=["chosen", "portable"])
@pytest.mark.parametrize(("side", "width"), [(3, 1), (3, 6), (3, 17), (3, 50), (1, 1), (1, 13)])
def test_a_layer_is_a_correlation(kernel, side, width, monkeypatch):
    monkeypatch.setattr(layers, "kernel", kernel)
    random = np.random.default_rng(0)
    image, weights, bias = (
        random.standard_normal(shape, np.float32)
        for shape in ((5, width, 5), (side, side, 5, 32), 32)
    )
    padded = np.pad(image, [(side // 2, side // 2)] * 2 + [(0, 0)])
    expected = np.dstack([correlate(padded, weights[..., k], "valid") for k in range(32)]) + bias
    assert np.allclose(layers.Layer(weights, bias)(image), expected, atol=1e-3)


def test_weights_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="cannot take 4"):
        layers.Layer(np.zeros((3, 3, 5, 16)), np.zeros(16))(np.zeros((8, 8, 4)))


def test_folding_gathers_squares_and_can_be_undone():
    image = np.arange(48).reshape(4, 6, 2)
    assert network.fold(image)[1, 2].tolist() == image[2:, 4:].ravel().tolist()
    assert np.array_equal(network.unfold(network.fold(image)), image)
