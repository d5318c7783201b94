"""The networks' layers in PyTorch, and the descent that fits them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from pdec.noise.trained.network import LEVELS
from torch import Tensor
from tqdm import trange

Shapes = dict[str, tuple[int, int, int]]
"""For each layer: the side of its window, its inputs and its outputs."""

WIDTHS = (32, 48, 48)
WARM_UP_STEPS = 40
STEPS_BETWEEN_SAVES = 250


def u_net_shapes(features: int) -> Shapes:
    shapes = {"first": (3, features, WIDTHS[0]), "last": (3, WIDTHS[0], 16)}
    for level, width in enumerate(WIDTHS):
        stages = ["before"]
        if level < LEVELS - 1:
            stages.append("after")
            shapes[f"down{level}"] = 1, 4 * width, WIDTHS[level + 1]
            shapes[f"up{level}"] = 1, WIDTHS[level + 1], 4 * width
        for stage in stages:
            shapes[f"{stage}{level}_in"] = shapes[f"{stage}{level}_out"] = 3, width, width
    return shapes


def meter_shapes(features: int) -> Shapes:
    sizes = {"first": (features, 64), "second": (64, 48), "readings": (48, 16), "trust": (48, 16)}
    sizes |= {"pooled": (16, 32), "verdict": (32, 16)}
    return {name: (1, *size) for name, size in sizes.items()}


class Layers:
    """Weights are kept as matrices, (output, row and column and input), which Muon needs."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes, self.weights, self.biases = shapes, {}, {}
        for name, (side, inputs, outputs) in shapes.items():
            size = 0.02 if name == "last" else 0.4 if name.endswith("_out") else 1
            weights = torch.randn(outputs, side * side * inputs) * size / (side * inputs**0.5)
            self.weights[name] = weights.requires_grad_()
            self.biases[name] = torch.zeros(outputs, requires_grad=True)

    def __call__(self, name: str, images: Tensor) -> Tensor:
        side, inputs, outputs = self.shapes[name]
        weights, bias = (each[name].to(images.dtype) for each in (self.weights, self.biases))
        if side == 1:
            return torch.nn.functional.linear(images, weights, bias)
        window = weights.view(outputs, side, side, inputs).permute(0, 3, 1, 2)
        planes = torch.conv2d(images.permute(0, 3, 1, 2), window, bias, padding=side // 2)
        return planes.permute(0, 2, 3, 1)

    def save(self, path: Path) -> None:
        arrays = {f"{name}_bias": bias.detach() for name, bias in self.biases.items()}
        for name, (side, inputs, outputs) in self.shapes.items():
            arrays[name] = self.weights[name].detach().T.reshape(side, side, inputs, outputs)
        halves = {name: array.contiguous().half().numpy() for name, array in arrays.items()}
        np.savez_compressed(path, **halves)

    def load(self, path: Path) -> None:
        with np.load(path) as stored, torch.no_grad():
            for name, weights in self.weights.items():
                weights.copy_(torch.from_numpy(stored[name]).flatten(0, 2).T)
                self.biases[name].copy_(torch.from_numpy(stored[f"{name}_bias"]))


def descend(
    layers: Layers, next_loss: Callable[[], Tensor], steps: int, rate: float, output: Path
) -> None:
    """Muon for the matrices, which needs several times fewer steps than Adam, and Adam for the
    rest. The rate falls in a line to 0."""
    matrices = [each for name, each in layers.weights.items() if name != "last"]
    others = [*layers.biases.values(), *(w for n, w in layers.weights.items() if n == "last")]
    optimisers = [
        torch.optim.Muon(matrices, rate, 0.02, 0.9, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(others, rate / 4, (0.9, 0.99), fused=True),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / WARM_UP_STEPS, 1 - step / steps)
        )
        for optimiser in optimisers
    ]
    recent = 0.0
    for step in (bar := trange(1, steps + 1, mininterval=10)):
        loss = next_loss()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(matrices + others, 2.0, foreach=True)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        recent += (loss.item() - recent) / min(step, 200)
        bar.set_postfix(loss=f"{recent:.4f}", refresh=False)
        if step % STEPS_BETWEEN_SAVES == 0 or step == steps:
            layers.save(output)
