"""ACE's windows to features. This code is scripted into the bundle.

ACE's backgrounds drift and its instruments are failing. So most features are rises, and each
channel's noise is a feature too, since it may explain a rise.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from ..protons.features import Blocks, roughness

ACE_CHANNELS = ("e38", "e175", "ion115", "ion310", "ion1060", "ace_p10", "ace_p30")
FLOORS = (50.0, 2.0, 1.0, 0.1, 0.01, 0.1, 0.1)
FEATURES_PER_CHANNEL = 9
# These features hold the rises of two channels over their backgrounds.
ELECTRON_RISE = FEATURES_PER_CHANNEL * ACE_CHANNELS.index("e175") + 2
PROTON_RISE = FEATURES_PER_CHANNEL * ACE_CHANNELS.index("ace_p10") + 2


class AceReading(NamedTuple):
    features: Tensor
    has_electrons: Tensor
    """Whether `e175` has a value from the last 20 minutes."""


class AceFeatures(nn.Module):
    floors: Tensor

    def __init__(self, window: int) -> None:
        super().__init__()
        self.register_buffer("floors", torch.tensor(FLOORS).view(1, -1, 1))
        self.blocks = Blocks(window - 1)
        self.e175 = ACE_CHANNELS.index("e175")

    def forward(self, windows: Tensor) -> AceReading:
        """`windows` is [row, step, ACE channel]."""
        # The newest step is never known in time.
        flux = windows[:, :-1].transpose(1, 2)
        present = torch.isfinite(flux).to(flux.dtype)
        alive = present[:, :, -3:].amax(dim=2, keepdim=True)
        ln_flux = (torch.nan_to_num(flux, 0.0, 0.0, 0.0) / self.floors).clamp(1.0, 1e8).log()
        blocks = self.blocks(ln_flux, present * alive)
        now = blocks[:, :, :1]
        # One false row cannot lift the lesser of the two newest.
        level = blocks[:, :, :2].amin(dim=2, keepdim=True)
        background = blocks[:, :, 4:].amin(dim=2, keepdim=True)

        per_channel = [
            level,
            now - background,
            level - background,
            blocks.amax(dim=2, keepdim=True) - level,
            now - blocks[:, :, 2:3],
            level - blocks[:, :, 4:5],
            level - blocks[:, :, 6:7],
            level - blocks[:, :, 8:9],
            roughness(ln_flux[:, :, -26:], present[:, :, -26:]),
        ]
        excess = torch.log1p((level.exp() - background.exp()).clamp(min=0.0))[:, :, 0]
        e38_excess, e175_excess = excess[:, :2].unbind(1)
        e38, e175, ion115, _, ion1060, ace_p10, ace_p30 = level[:, :, 0].unbind(1)
        # SIS's background and its false spikes are hard, and the Sun's protons are soft.
        soft_protons = (ace_p10.exp() - 1.45 * ace_p30.exp()).asinh()
        spectra = [
            e175 - e38,
            e175_excess - e38_excess,
            e175 - ion1060,
            ion1060 - ion115,
            ace_p10 - ace_p30,
            soft_protons,
        ]
        features = [torch.cat(per_channel, dim=2).flatten(1), excess, torch.stack(spectra, dim=1)]
        return AceReading(torch.cat(features, dim=1), alive[:, self.e175, 0] > 0)


def soft_protons_pfu(features: Tensor) -> Tensor:
    """What SIS shows of the Sun's protons. The last feature holds it in units of 0.1 pfu."""
    return features[:, -1].sinh() / 10.0
