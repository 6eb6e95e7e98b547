"""The shipped model: a phase model that softly gates one intensity model per phase."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data.dataset import HORIZONS_MINUTES, PHASES, THRESHOLDS_PFU
from ..learning.layers import Scaling, perceptrons
from .features import Features, WindowFeatures

QUANTILES = (0.05, 0.5, 0.95)
# The time to the next storm row is forecast as a hazard in each of these spans.
CROSSING_EDGES_MINUTES = (0, 10, 30, 60, 90, 120, 180, 360)
TARGET_OUTPUTS = (
    "ln_30",
    "ln_60",
    "ln_low_30",
    "ln_high_30",
    "ln_low_60",
    "ln_high_60",
    "storm_60",
    "storm_180",
    "crossing_minutes",
    "storm_360",
)


def _output_names() -> list[str]:
    names = [f"phase_{phase}" for phase in PHASES]
    for channel in THRESHOLDS_PFU:
        names += [f"{channel}_{output}" for output in TARGET_OUTPUTS]
    return names


OUTPUTS = _output_names()


class MemberForecasts(NamedTuple):
    phase_logits: Tensor
    """[member, row, phase]"""
    change: Tensor
    """The change in ln flux, [member, row, target, horizon, quantile]."""
    ln_calm: Tensor
    """The ln chance of no storm by each span's end, [member, row, target, span]."""


class Forecaster(nn.Module):
    """Maps raw windows [row, step, channel] to OUTPUTS, averaged over an ensemble."""

    span_middles: Tensor

    def __init__(
        self, channels: Sequence[str], window: int, sample: Tensor, members: int, width: int
    ) -> None:
        """`sample` holds training features, which set the scaling."""
        super().__init__()
        edges = torch.tensor(CROSSING_EDGES_MINUTES).float()
        self.register_buffer("span_middles", (edges[:-1] + edges[1:]) / 2)
        self.members = members
        self.targets = len(THRESHOLDS_PFU)
        self.flux_outputs = len(HORIZONS_MINUTES) * len(QUANTILES)
        self.span_ending_at_60 = CROSSING_EDGES_MINUTES.index(60) - 1
        self.spans_in_180 = CROSSING_EDGES_MINUTES.index(180)
        outputs = self.targets * (self.flux_outputs + len(edges) - 1)

        self.features = Features(channels, window)
        self.scaling = Scaling(sample)
        self.phase_model = perceptrons(members, sample.shape[1], width, len(PHASES))
        self.intensity_models = nn.ModuleDict(
            {phase: perceptrons(members, sample.shape[1], width, outputs) for phase in PHASES}
        )

    def member_forecasts(self, scaled: Tensor) -> MemberForecasts:
        """`scaled` holds the features, [member, row, feature]."""
        phase_logits = self.phase_model(scaled)
        gate = phase_logits.softmax(dim=2).unsqueeze(3)
        by_phase = [model(scaled) for model in self.intensity_models.values()]
        mixed = (gate * torch.stack(by_phase, dim=2)).sum(dim=2).unflatten(2, [self.targets, -1])

        raw = mixed[:, :, :, : self.flux_outputs].unflatten(3, [-1, 3])
        below, median, above = raw.unbind(4)
        low = median - functional.softplus(below - 1.0)
        high = median + functional.softplus(above - 1.0)
        # Storms are rare, so an untrained model starts from a low hazard.
        hazards = mixed[:, :, :, self.flux_outputs :] * 3.0 - 4.0
        ln_calm = -functional.softplus(hazards.clamp(min=-20.0)).cumsum(dim=3)
        return MemberForecasts(phase_logits, torch.stack([low, median, high], dim=4), ln_calm)

    def forward(self, windows: Tensor) -> Tensor:
        return self.from_features(self.features(windows.to(self.span_middles.dtype))).float()

    def from_features(self, window: WindowFeatures) -> Tensor:
        scaled = self.scaling(window.features).expand(self.members, -1, -1)
        forecasts = self.member_forecasts(scaled)
        phase = forecasts.phase_logits.softmax(dim=2).mean(dim=0)

        ln_flux = forecasts.change.mean(dim=0) + window.ln_newest[:, :, None, None]
        low, median, high = ln_flux.unbind(3)
        bands = torch.stack([low, high], dim=3).flatten(2)

        storm_by = -torch.expm1(forecasts.ln_calm).mean(dim=0)
        within_60 = storm_by[:, :, self.span_ending_at_60]
        within_180 = storm_by[:, :, self.spans_in_180 - 1]
        within_360 = storm_by[:, :, -1]
        # The crossing time is the mean one, given that a storm comes within 3 hours.
        storm_in = torch.diff(storm_by, dim=2, prepend=torch.zeros_like(storm_by[:, :, :1]))
        weighted_minutes = (storm_in * self.span_middles)[:, :, : self.spans_in_180]
        crossing_minutes = weighted_minutes.sum(dim=2) / within_180
        storm = torch.stack([within_60, within_180, crossing_minutes, within_360], dim=2)

        # The order is that of TARGET_OUTPUTS.
        by_target = torch.cat([median, bands, storm], dim=2)
        return torch.cat([phase, by_target.flatten(1)], dim=1)
