"""Trains a proton bundle of networks: it cross-validates, chooses levels, and fits every year."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..bundle import write_bundle
from ..data.dataset import HORIZONS_MINUTES, THRESHOLDS_PFU, XRAY_CHANNELS, proton_dataset
from ..data.truth import Truth
from ..scoring.levels import most_useful_levels
from ..scoring.warning_rule import Levels
from .crossval import out_of_fold_forecasts, summarise, year_folds
from .examples import draw_examples
from .fitting import fit_forecaster
from .network import OUTPUTS
from .settings import Settings

log = logging.getLogger(__name__)


def quiet_window(channels: Sequence[str], window: int) -> Tensor:
    """A made-up window at background, for a bundle's check."""
    step = torch.arange(1 - window, 1).float().view(-1, 1)
    is_xray = torch.tensor([name in XRAY_CHANNELS for name in channels])
    is_p10 = torch.tensor([name == "p10" for name in channels])
    background = torch.where(is_xray, 5e-7, torch.where(is_p10, 0.2, 0.05))
    return background * (1.0 + 0.1 * torch.sin(1.7 * step))


def rising_window(channels: Sequence[str], window: int) -> Tensor:
    """A made-up window whose particles rise fast after a flare, for a bundle's check."""
    step = torch.arange(1 - window, 1).float().view(-1, 1)
    is_xray = torch.tensor([name in XRAY_CHANNELS for name in channels])
    flare = 1.0 + 200.0 * torch.exp(-(((step + 10.0) / 5.0) ** 2))
    rise = 1.0 + 30.0 * torch.exp(step / 3.0)
    return quiet_window(channels, window) * torch.where(is_xray, flare, rise)


def check_windows(channels: Sequence[str], window: int) -> Tensor:
    quiet, rising = quiet_window(channels, window), rising_window(channels, window)
    p10_alone = rising.masked_fill(torch.tensor([name != "p10" for name in channels]), torch.nan)
    single_row = quiet.clone()
    single_row[:-1] = torch.nan
    return torch.stack([quiet, rising, p10_alone, single_row])


def describe(
    name: str, channels: Sequence[str], window: int, levels: Sequence[Levels]
) -> dict[str, Any]:
    """What the daemon needs of a proton bundle's manifest."""
    estimates = []
    for channel in THRESHOLDS_PFU:
        estimates.append(
            {
                "channel": channel,
                "quantity": "storm",
                "minutes": 360,
                "output": f"{channel}_storm_360",
                "scale": "probability",
            }
        )
    return {
        "product": "protons",
        "name": name,
        "channels": channels,
        "window": window,
        "horizons_minutes": HORIZONS_MINUTES,
        "outputs": OUTPUTS,
        "estimates": estimates,
        "thresholds": [asdict(channel_levels) for channel_levels in levels],
    }


def train(
    sepcast: Path, files: Sequence[Path], settings: Settings, seed: int, name: str, out: Path
) -> None:
    data = proton_dataset(sepcast, files, settings.channels, settings.window)
    torch.manual_seed(seed)
    examples = draw_examples(data, settings)
    log.info("cross-validating on %d examples from %d rows", len(examples.row), len(data.minutes))
    forecasts = out_of_fold_forecasts(data, examples, settings, year_folds(data, settings.folds))
    levels, scores = {}, {}
    for channel in THRESHOLDS_PFU:
        truth = Truth(data, channel)
        levels[channel] = most_useful_levels(truth, forecasts)
        scores[channel] = summarise(sepcast, truth, forecasts, levels[channel])
    log.info("fitting on every year")
    model = fit_forecaster(examples, torch.arange(len(examples.row)), settings)
    description = describe(name, settings.channels, settings.window, list(levels.values())) | {
        "training": {
            "data": "measured windows, augmented",
            "labels": "rule-derived",
            "rows": len(data.minutes),
            "years": np.unique(data.years).tolist(),
            "seed": seed,
            "settings": asdict(settings),
        },
        "scores": {
            "method": "out-of-fold forecasts of whole years, on which the levels were also chosen",
            **scores,
        },
    }
    # In double precision, results do not depend on the batch, the processor or the device.
    write_bundle(
        out, model.double(), description, check_windows(settings.channels, settings.window)
    )
    log.info("wrote %s", out)
