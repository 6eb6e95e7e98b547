"""ACE's windows to features. This code is scripted into the bundle.

Its backgrounds drift and its instruments are failing, so most features are rises, and each comes
with the noise that would explain it away.
"""

import torch
from torch import Tensor, nn

from ..protons.features import Blocks

ACE_CHANNELS = ("e38", "e175", "ion115", "ion310", "ion1060", "ace_p10", "ace_p30")
FLOORS = (50.0, 2.0, 1.0, 0.1, 0.01, 0.1, 0.1)


class AceFeatures(nn.Module):
    floors: Tensor

    def __init__(self, window: int) -> None:
        super().__init__()
        self.register_buffer("floors", torch.tensor(FLOORS).view(1, -1, 1))
        self.blocks = Blocks(window - 1)

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """From [row, step, ACE channel], the features and whether there are recent electrons."""
        # The newest step is never known in time.
        flux = windows[:, :-1].transpose(1, 2)
        present = torch.isfinite(flux).to(flux.dtype)
        alive = present[:, :, -3:].amax(dim=2, keepdim=True)
        ln = (torch.nan_to_num(flux, 0.0, 0.0, 0.0) / self.floors).clamp(1.0, 1e8).log()
        blocks = self.blocks(ln, present * alive)
        now = blocks[:, :, :1]
        # One false row cannot lift the lesser of two.
        held = blocks[:, :, :2].amin(dim=2, keepdim=True)
        background = blocks[:, :, 4:].amin(dim=2, keepdim=True)

        recent, seen = ln[:, :, -26:], present[:, :, -26:]
        bends = (recent[:, :, 2:] - 2.0 * recent[:, :, 1:-1] + recent[:, :, :-2]).abs()
        triples = seen[:, :, 2:] * seen[:, :, 1:-1] * seen[:, :, :-2]
        noise = ((bends * triples).sum(2, True) + 0.1) / (triples.sum(2, True) + 0.5)

        each = [
            held,
            now - background,
            held - background,
            blocks.amax(dim=2, keepdim=True) - held,
            now - blocks[:, :, 2:3],
            held - blocks[:, :, 4:5],
            held - blocks[:, :, 6:7],
            held - blocks[:, :, 8:9],
            noise,
        ]
        excess = torch.log1p((held.exp() - background.exp()).clamp(min=0.0))[:, :, 0]
        level = held[:, :, 0]
        # SIS's background and its false spikes are hard, and the Sun's protons are soft.
        soft = (level[:, 5].exp() - 1.45 * level[:, 6].exp()).asinh()
        spectra = [
            level[:, 1] - level[:, 0],
            excess[:, 1] - excess[:, 0],
            level[:, 1] - level[:, 4],
        ]
        spectra += [level[:, 4] - level[:, 2], level[:, 5] - level[:, 6], soft]
        features = [torch.cat(each, dim=2).flatten(1), excess, torch.stack(spectra, dim=1)]
        return torch.cat(features, dim=1), alive[:, 1, 0] > 0
