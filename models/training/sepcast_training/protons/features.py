"""Raw windows to features. This code is scripted into the bundle.

No feature says how much history a window has: in the training slices that gives the answer away.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn

from ..data.dataset import THRESHOLDS_PFU, XRAY_CHANNELS
from ..data.timeline import FLOOR_PFU

# The edges are in steps back from the base time. Recent steps stand alone; older ones are averaged.
BLOCK_EDGES = (0, 1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72, 96, 144, 216, 288)
ELECTRON_FLOOR = 1e-4
XRAY_FLOORS = {"xs": 1e-8, "xl": 3e-7}


class WindowFeatures(NamedTuple):
    features: Tensor
    ln_newest: Tensor
    """The newest ln flux, [row, channel]. A flux is forecast as a change from it."""


class Blocks(nn.Module):
    """Means over blocks of steps, newest first. An empty block copies its neighbour."""

    membership: Tensor

    def __init__(self, window: int) -> None:
        super().__init__()
        edges = [edge for edge in BLOCK_EDGES if edge < window] + [window]
        age = torch.arange(window - 1, -1, -1)
        blocks = [(newest <= age) & (age < oldest) for newest, oldest in pairwise(edges)]
        self.register_buffer("membership", torch.stack(blocks, dim=1).float())

    def forward(self, values: Tensor, present: Tensor) -> Tensor:
        counts = present @ self.membership
        means = list(((values * present) @ self.membership / counts.clamp(min=1.0)).unbind(-1))
        known = list((counts > 0).unbind(-1))
        for older in range(1, len(means)):
            means[older] = torch.where(known[older], means[older], means[older - 1])
            known[older] = known[older] | known[older - 1]
        for newer in range(len(means) - 2, -1, -1):
            means[newer] = torch.where(known[newer], means[newer], means[newer + 1])
        return torch.stack(means, dim=-1)


def squash(change: Tensor) -> Tensor:
    """Resolves a storm's 2% drift and an onset's hundredfold jump on one scale."""
    return torch.sign(change) * torch.log1p(change.abs() * 8.0)


def roughness(ln_flux: Tensor, present: Tensor) -> Tensor:
    """The mean size of the second difference over steps, which measures a channel's noise."""
    bends = (ln_flux[:, :, 2:] - 2.0 * ln_flux[:, :, 1:-1] + ln_flux[:, :, :-2]).abs()
    has_all_three = present[:, :, 2:] * present[:, :, 1:-1] * present[:, :, :-2]
    total = (bends * has_all_three).sum(dim=2, keepdim=True)
    return (total + 0.1) / (has_all_three.sum(dim=2, keepdim=True) + 0.5)


class ParticleFeatures(nn.Module):
    """Level, recent change, excess over the window's background, and noise of each channel."""

    floors: Tensor

    def __init__(self, channels: Sequence[str], window: int) -> None:
        super().__init__()
        floors = [ELECTRON_FLOOR if name.startswith("e_") else FLOOR_PFU for name in channels]
        self.register_buffer("floors", torch.tensor(floors).view(1, -1, 1))
        self.blocks = Blocks(window)

    def forward(self, flux: Tensor) -> WindowFeatures:
        """`flux` is [row, channel, step]."""
        present = torch.isfinite(flux).to(flux.dtype)
        # A channel that stopped half an hour ago counts as absent, not as steady.
        alive = present[:, :, -6:].amax(dim=2, keepdim=True)
        present = present * alive
        ln_flux = (torch.nan_to_num(flux, 0.0, 0.0, 0.0) / self.floors).clamp(1.0, 1e8).log()
        blocks = self.blocks(ln_flux, present)
        now = blocks[:, :, :1]
        smoothed = blocks[:, :, :3].mean(dim=2, keepdim=True)

        # Subtracting a background makes instruments with different floors comparable.
        background = blocks[:, :, 4:].amin(dim=2, keepdim=True)
        levels = torch.cat([now, smoothed, blocks[:, :, 4:6].mean(dim=2, keepdim=True)], dim=2)
        excess = torch.log1p((levels.exp() - background.exp()).clamp(min=0.0) / 10.0)

        noise = roughness(ln_flux[:, :, -14:], present[:, :, -14:])

        features = [
            alive,
            now,
            background,
            excess,
            noise.log(),
            squash(now - blocks[:, :, 1:4]),
            squash(smoothed - blocks[:, :, 3:]),
            squash(smoothed - background),
            squash(blocks.amax(dim=2, keepdim=True) - smoothed),
        ]
        # An absent channel is taken to be at a typical background.
        ln_newest = now + (1.0 - alive) * 2.0 + self.floors.log()
        return WindowFeatures(torch.cat(features, dim=2).flatten(1), ln_newest.squeeze(2))


class XrayFeatures(nn.Module):
    """Level, and the peak, fluence, duration and age of the window's flaring.

    Levels are absolute, so the Sun's return after an eclipse does not look like a flare.
    """

    floors: Tensor
    ages: Tensor

    def __init__(self, channels: Sequence[str], window: int) -> None:
        super().__init__()
        floors = [XRAY_FLOORS[name] for name in channels]
        self.register_buffer("floors", torch.tensor(floors).view(1, -1, 1))
        self.register_buffer("ages", torch.arange(window - 1, -1, -1).float())
        self.blocks = Blocks(window)

    def forward(self, flux: Tensor) -> Tensor:
        present = torch.isfinite(flux).to(flux.dtype)
        level = (torch.nan_to_num(flux, 0.0, 0.0, 0.0) / self.floors).clamp(0.0, 1e6)
        # Only what exceeds ten floors (a C3 flare) counts, so quiet history adds no fluence.
        flaring = (level - 10.0).clamp(min=0.0)
        peak = flaring.amax(dim=2, keepdim=True)
        fluence = flaring.sum(dim=2, keepdim=True)
        near_peak = (flaring / (peak + 1.0)).square()
        weighted_ages = (near_peak * self.ages).sum(dim=2, keepdim=True)
        age = weighted_ages / (near_peak.sum(dim=2, keepdim=True) + 0.01)
        features = [
            present.amax(dim=2, keepdim=True),
            torch.log1p(self.blocks(level, present) / 5.0),
            torch.log1p(peak / 10.0),
            torch.log1p(fluence / 30.0),
            torch.log1p(fluence / (peak + 10.0)),
            torch.log1p(age),
        ]
        return torch.cat(features, dim=2).flatten(1)


class Features(nn.Module):
    """All features of a window, and the ln flux that each forecast starts from."""

    particle_columns: Tensor
    xray_columns: Tensor
    target_columns: Tensor
    ln_thresholds: Tensor

    def __init__(self, channels: Sequence[str], window: int) -> None:
        super().__init__()
        particles = [name for name in channels if name not in XRAY_CHANNELS]
        xrays = [name for name in channels if name in XRAY_CHANNELS]
        # Without a p100 input, its forecast is a change from p10.
        targets = [name if name in particles else "p10" for name in THRESHOLDS_PFU]
        self.register_buffer("particle_columns", _positions(particles, channels))
        self.register_buffer("xray_columns", _positions(xrays, channels))
        self.register_buffer("target_columns", _positions(targets, particles))
        self.register_buffer("ln_thresholds", torch.tensor([*THRESHOLDS_PFU.values()]).log())
        self.particles = ParticleFeatures(particles, window)
        self.xrays = XrayFeatures(xrays, window)

    def forward(self, windows: Tensor) -> WindowFeatures:
        series = windows.transpose(1, 2)
        particles = self.particles(series.index_select(1, self.particle_columns))
        xrays = self.xrays(series.index_select(1, self.xray_columns))
        ln_newest = particles.ln_newest.index_select(1, self.target_columns)
        # The last two features say how near each target is to its threshold.
        margin = ln_newest - self.ln_thresholds
        features = [particles.features, xrays, torch.tanh(margin * 3.0), torch.tanh(margin + 1.0)]
        return WindowFeatures(torch.cat(features, dim=1), ln_newest)


def _positions(names: Sequence[str], among: Sequence[str]) -> Tensor:
    return torch.tensor([among.index(name) for name in names], dtype=torch.long)
