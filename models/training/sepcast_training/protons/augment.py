"""Variations of measured windows: other instruments, short histories and missing channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ..data.dataset import XRAY_CHANNELS
from .settings import Settings

MAX_ADDED_BACKGROUND_PFU = 0.25
BACKGROUND_NOISE = 0.08
ECLIPSE_STEPS = 14


@dataclass(frozen=True)
class Instrument:
    """How a made-up detector reads: `gain * flux + background`, per [row, channel]."""

    gain: Tensor
    background: Tensor

    def take(self, rows: Tensor) -> "Instrument":
        return Instrument(self.gain[rows], self.background[rows])


def _draw_rows(rows: int, share: float) -> Tensor:
    """A mask [row, 1, 1] that holds about `share` of the rows."""
    return torch.rand(rows, 1, 1) < share


def _is_among(channels: Sequence[str], names: Sequence[str]) -> Tensor:
    return torch.tensor([name in names for name in channels])


def _is_proton(channels: Sequence[str]) -> Tensor:
    return torch.tensor([name.startswith("p") for name in channels])


def draw_instruments(rows: int, settings: Settings) -> Instrument:
    """Scaling an event moves it across the threshold, so each one teaches many crossings."""
    channels = settings.channels
    channel_offset = 0.3 * torch.randn(rows, len(channels))
    ln_particle_gain = settings.gain_spread * (torch.randn(rows, 1) + channel_offset)
    ln_xray_gain = settings.xray_gain_spread * (torch.randn(rows, 1) + channel_offset)
    ln_gain = torch.where(_is_among(channels, XRAY_CHANNELS), ln_xray_gain, ln_particle_gain)

    background_pfu = MAX_ADDED_BACKGROUND_PFU * torch.rand(rows, 1)
    background_pfu = background_pfu * (torch.rand(rows, 1) < settings.background_share)
    # GOES-R's high-energy channels rest five times higher than its predecessors', p10 does not.
    p10_share = torch.rand(rows, 1)
    high_energy_share = 0.8 + 0.2 * torch.rand(rows, len(channels))
    share = torch.where(_is_among(channels, ["p10"]), p10_share, high_energy_share)
    return Instrument(ln_gain.exp(), background_pfu * share * _is_proton(channels))


def augmented(windows: Tensor, instrument: Instrument, settings: Settings) -> Tensor:
    """The windows as `instrument` would read them, through a feed that has outages."""
    windows = smoothed(windows, settings)
    windows = as_seen_by(instrument, windows)
    return with_outages(windows, settings)


def smoothed(windows: Tensor, settings: Settings) -> Tensor:
    """Averages each proton row with its neighbours. The newest has no later one, and stays."""
    middle = windows[:, 1:-1]
    mean = (windows[:, :-2] * middle * middle * windows[:, 2:]) ** 0.25
    chosen = _draw_rows(len(windows), settings.smooth_share)
    middle = torch.where(chosen & _is_proton(settings.channels) & mean.isfinite(), mean, middle)
    return torch.cat([windows[:, :1], middle, windows[:, -1:]], dim=1)


def as_seen_by(instrument: Instrument, windows: Tensor) -> Tensor:
    noise = 1.0 + BACKGROUND_NOISE * torch.randn(*windows.shape[:2], 1)
    return windows * instrument.gain[:, None] + instrument.background[:, None] * noise


def with_outages(windows: Tensor, settings: Settings) -> Tensor:
    """Hides what the live feed can lack. The newest `p10` always stays."""
    rows, steps, channels = windows.shape
    age = torch.arange(steps - 1, -1, -1).view(1, -1, 1)
    is_xray = _is_among(settings.channels, XRAY_CHANNELS)
    is_optional = ~_is_among(settings.channels, ["p10"])

    is_cut_short = _draw_rows(rows, settings.cut_share)
    oldest_kept = torch.randint(steps, (rows, 1, 1))
    lost_steps = is_cut_short & (age > oldest_kept)
    gap_end = torch.randint(steps + ECLIPSE_STEPS, (rows, 1, 1)) - ECLIPSE_STEPS
    in_gap = (age >= gap_end) & (age < gap_end + ECLIPSE_STEPS)
    lost_steps |= _draw_rows(rows, 0.03) & in_gap & (age > 0)
    lost_xrays = _draw_rows(rows, settings.drop_xrays_share) | (_draw_rows(rows, 0.1) & in_gap)
    lost_channels = _draw_rows(rows, 0.03) | (torch.rand(rows, 1, channels) < 0.02)

    # A late X-ray bin reaches the model as a repeat of the one before it.
    is_late = _draw_rows(rows, 0.1) & (age == 0) & is_xray
    windows = torch.where(is_late, windows[:, -2:-1], windows)
    lost = lost_steps | (lost_xrays & is_xray) | (lost_channels & is_optional)
    return windows.masked_fill(lost, torch.nan)
