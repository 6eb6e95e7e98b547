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


def _chance(rows: int, share: float) -> Tensor:
    return torch.rand(rows, 1, 1) < share


def _among(channels: Sequence[str], names: Sequence[str]) -> Tensor:
    return torch.tensor([name in names for name in channels])


def draw_instruments(rows: int, settings: Settings) -> Instrument:
    """Scaling an event moves it across the threshold, so each one teaches many crossings."""
    channels = settings.channels
    own_gain = 0.3 * torch.randn(rows, len(channels))
    ln_gain = settings.gain_spread * (torch.randn(rows, 1) + own_gain)
    xray_gain = settings.xray_gain_spread * (torch.randn(rows, 1) + own_gain)
    ln_gain = torch.where(_among(channels, XRAY_CHANNELS), xray_gain, ln_gain)

    # GOES-R's high-energy channels rest five times higher than its predecessors', p10 does not.
    level = MAX_ADDED_BACKGROUND_PFU * torch.rand(rows, 1)
    level = level * (torch.rand(rows, 1) < settings.background_share)
    protons = torch.tensor([name.startswith("p") for name in channels])
    portion = torch.where(
        _among(channels, ["p10"]), torch.rand(rows, 1), 0.8 + 0.2 * torch.rand(rows, len(channels))
    )
    return Instrument(ln_gain.exp(), level * portion * protons)


def smoothed(windows: Tensor, settings: Settings) -> Tensor:
    """Averages each proton row with its neighbours. The newest has no later one, and stays."""
    protons = torch.tensor([name.startswith("p") for name in settings.channels])
    middle = windows[:, 1:-1]
    mean = (windows[:, :-2] * middle * middle * windows[:, 2:]) ** 0.25
    chosen = _chance(len(windows), settings.smooth_share) & protons & mean.isfinite()
    return torch.cat([windows[:, :1], torch.where(chosen, mean, middle), windows[:, -1:]], dim=1)


def as_seen_by(instrument: Instrument, windows: Tensor) -> Tensor:
    noise = 1.0 + BACKGROUND_NOISE * torch.randn(*windows.shape[:2], 1)
    return windows * instrument.gain[:, None] + instrument.background[:, None] * noise


def with_outages(windows: Tensor, settings: Settings) -> Tensor:
    """Hides what the live feed can lack. The newest `p10` always stays."""
    rows, steps, _ = windows.shape
    age = torch.arange(steps - 1, -1, -1).view(1, -1, 1)
    xrays = _among(settings.channels, XRAY_CHANNELS)
    optional = ~_among(settings.channels, ["p10"])

    def steps_below(limit: int) -> Tensor:
        return torch.randint(limit, (rows, 1, 1))

    cut = _chance(rows, settings.cut_share) & (age > steps_below(steps))
    gap_end = steps_below(steps + ECLIPSE_STEPS) - ECLIPSE_STEPS
    gap = (age >= gap_end) & (age < gap_end + ECLIPSE_STEPS)
    cut |= _chance(rows, 0.03) & gap & (age > 0)
    no_xrays = _chance(rows, settings.drop_xrays_share) | (_chance(rows, 0.1) & gap)
    absent = _chance(rows, 0.03) | (torch.rand(rows, 1, len(optional)) < 0.02)

    # A late X-ray bin reaches the model as a repeat of the one before it.
    late = _chance(rows, 0.1) & (age == 0) & xrays
    windows = torch.where(late, windows[:, -2:-1], windows)
    return windows.masked_fill(cut | (no_xrays & xrays) | (absent & optional), torch.nan)
