"""For each network: its layers' shapes, and its error on a random batch of examples."""

from collections.abc import Sequence

import numpy as np
import torch
from pdec.noise.survey import sample_patches
from pdec.noise.trained import camera, last_stage
from pdec.noise.trained.network import COLOURS, u_net
from torch import Tensor
from torch.nn import functional

from .examples import FAINTEST_GRAIN, Filtered, Grainy
from .layers import Layers, meter_shapes, u_net_shapes
from .scenes import Random
from .synthetic import Samples, as_floats

BATCH, CROP = 5, 72
METER_BATCH, METER_CELLS = 48, 96
METER_ERROR = 0.2
"""How far, as a logarithm, the strength that the camera network is told strays from the truth."""


def _crops(random: Random, planes: Sequence[Samples], grid: int = 1) -> list[Samples]:
    top, left = grid * random.randint((planes[0].shape[1] - CROP) // grid + 1, size=2)
    down, across, turned = random.choice([-1, 1], 3)
    crops = (each[:, top : top + CROP, left : left + CROP][:, ::down, ::across] for each in planes)
    return [
        np.array(each.swapaxes(1, 2) if turned > 0 else each, "f4", order="C") for each in crops
    ]


def _squared_error(layers: Layers, batch: list[tuple[Samples, Samples, Samples]]) -> Tensor:
    """A batch holds features, and as planes the wanted correction and the weights of its errors."""
    features, wanted, weights = (torch.from_numpy(np.array(x)) for x in zip(*batch, strict=True))
    found = u_net(layers, features.bfloat16().contiguous()).float().permute(0, 3, 1, 2)
    return (weights * (found - wanted) ** 2).mean()


class LastStage:
    def __init__(self, examples: list[Filtered]) -> None:
        self.examples = examples
        self.shapes = u_net_shapes(last_stage.features(-1, *examples[0][:3]).shape[-1])

    def loss(self, layers: Layers, random: Random) -> Tensor:
        batch = []
        for index in random.randint(len(self.examples), size=BATCH):
            *whole, origin = self.examples[index]
            *planes, weight = _crops(random, whole)
            signs = as_floats([1, *random.choice([-1, 1], 2)])[: len(planes[0]), None, None]
            noisy, pilot, filtered, clean = (signs * each for each in planes)
            wanted, weights = np.zeros((2, COLOURS, CROP, CROP), np.float32)
            wanted[: len(clean)] = clean - filtered
            weights[: len(clean)] = weight * COLOURS / len(clean)
            batch.append((last_stage.features(origin, noisy, pilot, filtered), wanted, weights))
        return _squared_error(layers, batch)


class CameraLoss:
    def __init__(self, examples: list[Grainy]) -> None:
        self.examples = examples
        noisy, _, grain = examples[0]
        self.shapes = u_net_shapes(camera.features(grain, camera.in_colour(noisy)).shape[-1])
        self.errors = [np.mean((as_floats(noisy) - clean) ** 2) for noisy, clean, _ in examples]

    def loss(self, layers: Layers, random: Random) -> Tensor:
        batch = []
        for index in random.randint(len(self.examples), size=BATCH):
            *planes, grain = self.examples[index]
            noisy, clean = (camera.in_colour(each) for each in _crops(random, planes, grid=8))
            stray = random.normal(0, METER_ERROR) + random.normal(0, METER_ERROR / 2, len(grain))
            told = camera.Grain(*(grain * np.exp(stray)))
            weights = np.full_like(noisy, told.sigma**2 / (self.errors[index] + 1))
            wanted = (clean - noisy) / np.float32(told.sigma)
            batch.append((camera.features(told, noisy), wanted, weights))
        return _squared_error(layers, batch)


class Meter:
    def __init__(self, examples: list[Grainy]) -> None:
        cells = (sample_patches(each.noisy.transpose(1, 2, 0), 16, 1000) for each in examples)
        self.features = np.array([camera.cell_features(as_floats(each)) for each in cells], "f4")
        self.wanted = np.log(as_floats([each.grain for each in examples]))
        self.shapes = meter_shapes(self.features.shape[-1])

    def loss(self, layers: Layers, random: Random) -> Tensor:
        chosen = random.randint(len(self.features), size=METER_BATCH)
        cells = random.permutation(self.features.shape[1])[:METER_CELLS]
        features = torch.from_numpy(self.features[chosen[:, None], cells])
        found = camera.meter(layers, features + 0.05 * torch.randn_like(features[:, :1]), torch.exp)
        wanted = torch.from_numpy(self.wanted[chosen])
        is_noisy = (wanted[:, 0] > np.log(1.1 * FAINTEST_GRAIN)).float()
        errors = functional.smooth_l1_loss(found[:, 1:], wanted, beta=0.3, reduction="none")
        doubt = functional.binary_cross_entropy_with_logits(found[:, 0], is_noisy * 0.98 + 0.01)
        return (is_noisy[:, None] * errors).mean() + 0.3 * doubt
