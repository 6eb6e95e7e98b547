"""Layers that several models use. This code is scripted into the bundles."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor, nn


class Standardise(nn.Module):
    """Centres and scales the last axis. What is missing becomes the mean."""

    mean: Tensor
    spread: Tensor

    def __init__(self, training: Tensor) -> None:
        super().__init__()
        flat = training.flatten(0, -2)
        mean = flat.nanmean(0).nan_to_num()
        spread = (flat - mean).square().nanmean(0).sqrt().nan_to_num(1.0).clamp(min=1e-6)
        self.register_buffer("mean", mean)
        self.register_buffer("spread", spread)

    def forward(self, values: Tensor) -> Tensor:
        # The bounds keep one wild input from carrying a network far from what it has seen.
        return ((values - self.mean) / self.spread).nan_to_num(0.0).clamp(-8.0, 8.0)


class MeanOfModels(nn.Module):
    def __init__(self, members: Iterable[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.stack([member(inputs) for member in self.members]).mean(0)


class Scaling(nn.Module):
    """Standardises features that are never missing, and clips those far from training's."""

    mean: Tensor
    spread: Tensor

    def __init__(self, features: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", features.mean(dim=0))
        self.register_buffer("spread", features.std(dim=0).clamp(min=0.1))

    def forward(self, features: Tensor) -> Tensor:
        return ((features - self.mean) / self.spread).clamp(-8.0, 8.0)


class EnsembleLinear(nn.Module):
    """One independent linear layer per ensemble member, as a single batched product."""

    def __init__(self, members: int, inputs: int, outputs: int, gain: float = 1.0) -> None:
        super().__init__()
        bound = gain / math.sqrt(inputs)
        self.weight = nn.Parameter(torch.empty(members, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(members, 1, outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, inputs, self.weight)


def perceptrons(members: int, inputs: int, width: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(
        EnsembleLinear(members, inputs, width),
        nn.SiLU(),
        EnsembleLinear(members, width, width),
        nn.SiLU(),
        EnsembleLinear(members, width, outputs, gain=0.1),
    )
