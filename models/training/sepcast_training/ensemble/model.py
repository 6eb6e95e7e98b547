"""How the members' forecasts become one. This code is scripted into the bundle."""

import math

import torch
from torch import Tensor, nn

from ..data.dataset import GOES_CHANNELS
from ..learning.trees import Trees
from ..protons.network import OUTPUTS, Forecaster
from . import p50
from .ace_features import ACE_CHANNELS, AceFeatures

CHANNELS = (*GOES_CHANNELS, *ACE_CHANNELS)
SHIPPED_OUTPUTS = [*OUTPUTS, "ace_storm_360", *p50.OUTPUTS]
WINDOW = 96
GOES_WINDOW = 48
CHANCES = [OUTPUTS.index(f"p10_storm_{minutes}") for minutes in (60, 180, 360)]
FLUXES = [
    [OUTPUTS.index(f"p10_{name}_{minutes}") for name in ("ln", "ln_low", "ln_high")]
    for minutes in (30, 60)
]


def log_odds(chance: Tensor) -> Tensor:
    return torch.logit(chance, eps=1e-6)


def lingers(windows: Tensor) -> Tensor:
    """Whether `p10` has been at 7 pfu or more for most of the last hour."""
    return (windows[:, -12:, 0] >= 7.0).sum(dim=1) > 6


class GoesMember(nn.Module):
    """The phase and intensity networks, and trees on the same features."""

    def __init__(self, networks: Forecaster, trees: Trees, lingering_chance: float) -> None:
        """`lingering_chance` is how often a storm came within 6 hours of a row that `lingers`."""
        super().__init__()
        self.networks, self.trees = networks, trees
        self.lingering = math.log(lingering_chance / (1 - lingering_chance))
        self.steps, self.channels, self.within_360 = GOES_WINDOW, len(GOES_CHANNELS), CHANCES[-1]

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The networks' outputs, the log odds of a storm within 6 hours, and the least of those."""
        features, anchors = self.features(windows)
        return self.from_features(windows, features, anchors)

    def features(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        features, anchors = self.networks.features(windows[:, -self.steps :, : self.channels])
        return features, anchors

    def from_features(
        self, windows: Tensor, features: Tensor, anchors: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        outputs = self.networks.from_features(features, anchors)
        odds = (log_odds(outputs[:, self.within_360]) + self.trees(features)) / 2
        # Both learn mostly from fast storms, and are too doubtful of a slow climb near the limit.
        return outputs, odds, torch.where(lingers(windows), self.lingering, -20.0).to(odds.dtype)


def climbs(features: Tensor, odds: Tensor) -> Tensor:
    """Whether SIS shows 8 pfu of the Sun's protons, and the trees give a storm 15% or more."""
    return (features[:, -1].sinh() >= 80.0) & (odds.sigmoid() >= 0.15)


class AceMember(nn.Module):
    """Trees that see ACE alone."""

    slopes: Tensor
    offsets: Tensor

    def __init__(self, trees: Trees, slopes: Tensor, offsets: Tensor, climbing: float) -> None:
        """`slopes` and `offsets` turn its log odds within 6 hours into those within 1 and 3.

        `climbing` is how often a storm came within 6 hours of a row that `climbs`.
        """
        super().__init__()
        self.trees, self.climbing = trees, math.log(climbing / (1 - climbing))
        self.register_buffer("slopes", slopes)
        self.register_buffer("offsets", offsets)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """The trees' log odds, and those within 1, 3 and 6 hours for when GOES is blind."""
        odds = self.trees(features)
        six = torch.where(climbs(features, odds), odds.clamp(min=self.climbing), odds)
        return odds, torch.cat([odds[:, None] * self.slopes + self.offsets, six[:, None]], dim=1)


class FluxInputs(nn.Module):
    """What the trees that correct the flux read: the networks' word, and ACE's."""

    columns: Tensor

    def __init__(self) -> None:
        super().__init__()
        names = ["p10_ln_30", "p10_ln_60", "p10_ln_high_60", "phase_rising", "p10_storm_180"]
        self.register_buffer("columns", torch.tensor([OUTPUTS.index(name) for name in names]))

    def forward(self, outputs: Tensor, p10: Tensor, ace: Tensor, ace_odds: Tensor) -> Tensor:
        near, far, high, rising, chance = outputs.index_select(1, self.columns).unbind(1)
        now = torch.nan_to_num(p10, 1.0).clamp(0.01, 1e6).log()
        own = [near - now, far - now, high - far, rising, log_odds(chance), now, ace_odds]
        return torch.cat([torch.stack(own, dim=1), ace], dim=1)


class Ensemble(nn.Module):
    """Maps raw windows [row, step, CHANNELS] to OUTPUTS. It needs `p10` or ACE's electrons."""

    chances: Tensor
    shares: Tensor
    spread: Tensor

    def __init__(self, goes: GoesMember, ace: AceMember, flux: list[Trees], bias: float) -> None:
        super().__init__()
        self.goes, self.ace, self.flux, self.bias = goes, ace, nn.ModuleList(flux), bias
        self.ace_features, self.flux_inputs = AceFeatures(WINDOW), FluxInputs()
        self.first_of_ace, self.outputs = len(GOES_CHANNELS), len(OUTPUTS)
        self.register_buffer("chances", torch.tensor(CHANCES))
        # Electrons say more of whether a storm comes than of its coming within the hour.
        self.register_buffer("shares", torch.tensor([0.5, 1.0, 1.0]))
        # A correction moves a median together with its band.
        spread = [[float(at in columns) for at in range(len(OUTPUTS))] for columns in FLUXES]
        self.register_buffer("spread", torch.tensor(spread))

    def forward(self, windows: Tensor) -> Tensor:
        return self.joined(windows.to(self.shares.dtype))[0].float()

    def joined(self, windows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """OUTPUTS, the 6-hour chance of ACE alone or else 0, and GOES's features."""
        p10 = windows[:, -1, 0]
        sees, of_ace = p10.isfinite(), windows[:, :, self.first_of_ace :]
        # A member with nothing to read is skipped, and then no row uses its zeros.
        outputs = windows.new_zeros([len(windows), self.outputs])
        odds, least = torch.zeros_like(p10), torch.zeros_like(p10)
        of_goes = windows.new_zeros([len(windows), len(self.goes.networks.scaling.mean)])
        if bool(sees.any()):
            of_goes, anchors = self.goes.features(windows)
            outputs, odds, least = self.goes.from_features(windows, of_goes, anchors)
        alone = windows.new_full([len(windows), 3], -20.0)
        if bool(of_ace[:, -4:].isfinite().any()):
            features, has_ace = self.ace_features(of_ace)
            ace_odds, by_span = self.ace(features)
            alone = torch.where(has_ace[:, None], by_span, alone)
            # A failing instrument may read low, so it can take little from what GOES says.
            joined = torch.maximum((odds + ace_odds) / 2 + self.bias, odds - 1.0)
            odds = torch.where(has_ace, joined, odds)
            if bool(sees.any()):
                inputs = self.flux_inputs(outputs, p10, features, ace_odds)
                change = torch.stack([trees(inputs) for trees in self.flux], dim=1)
                outputs = outputs + (change.clamp(-1.0, 1.0) * has_ace[:, None]) @ self.spread

        own = log_odds(outputs.index_select(1, self.chances))
        hour, three, six = (own + (odds - own[:, 2])[:, None] * self.shares).unbind(1)
        by_span = torch.stack([hour, three, torch.maximum(six, least)], dim=1)
        by_span = torch.where(sees[:, None], by_span, alone)
        ordered = by_span.flip(1).cummin(dim=1)[0].flip(1)
        outputs = torch.where(sees[:, None], outputs, 0.0)
        by_ace = alone[:, 2:].sigmoid() * (alone[:, 2:] > -20.0)
        return outputs.index_copy(1, self.chances, ordered.sigmoid()), by_ace, of_goes


class Shipped(nn.Module):
    """Maps raw windows to SHIPPED_OUTPUTS."""

    def __init__(self, ensemble: Ensemble, of_p50: p50.P50Network) -> None:
        super().__init__()
        self.ensemble, self.of_p50, self.column = ensemble, of_p50, p50.COLUMN

    def forward(self, windows: Tensor) -> Tensor:
        windows = windows.to(self.ensemble.shares.dtype)
        outputs, by_ace, features = self.ensemble.joined(windows)
        fluxes = self.of_p50(features, windows[:, -1, self.column])
        fluxes = torch.where(windows[:, -1, :1].isfinite(), fluxes, 0.0)
        return torch.cat([outputs, by_ace, fluxes], dim=1).float()
