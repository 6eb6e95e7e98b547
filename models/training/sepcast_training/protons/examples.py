"""Training examples: features of augmented windows, with the targets that go with them."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..data.dataset import HORIZONS_MINUTES, RISING, THRESHOLDS_PFU, Dataset
from ..data.timeline import FLOOR_PFU, STEP_MINUTES, Flags, Floats, sustained_flux, value_after
from .augment import Instrument, as_seen_by, draw_instruments, smoothed, with_outages
from .features import Features
from .network import CROSSING_EDGES_MINUTES
from .settings import Settings

CHUNK_ROWS = 2048
M3_FLARE_W_M2 = 3e-5
FAST_RISE_ROWS = 48
TARGET_WEIGHTS = (1.0, 0.3)


@dataclass(frozen=True)
class Examples:
    row: Tensor
    """The dataset row that each example varies."""
    features: Tensor
    phase: Tensor
    weight: Tensor
    """Undoes the thinning of quiet rows, so that probabilities stay calibrated."""
    change: Tensor
    """Of ln flux, [row, target, horizon]."""
    change_weight: Tensor
    storm_by: Tensor
    """1 where a storm row comes by a span's end, [row, target, span]."""
    storm_weight: Tensor

    def outside(self, held_out: Flags) -> Tensor:
        """The examples that come from no held-out row of the dataset."""
        return torch.nonzero(~torch.tensor(held_out)[self.row])[:, 0]

    def take(self, rows: Tensor) -> "Examples":
        return Examples(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Outcomes:
    """What surrounded each row, in pfu, so that it can be rescaled with the row's window."""

    flux_then: Tensor
    """[row, target, horizon]"""
    sustained_by: Tensor
    """The highest sustained flux up to each span's end, [row, target, span]."""
    seen_to: Tensor
    """Whether the data reach each span's end."""
    sustained_before: Tensor
    """The highest sustained flux of the past day, [row, target, 1]."""
    rise_rows_then: Tensor
    """The length of the rise under way at the valid time, or 0, [row, 1, horizon]."""


def find_outcomes(data: Dataset) -> Outcomes:
    def at_horizons(values: Floats) -> Floats:
        return np.stack([value_after(data.minutes, values, m) for m in HORIZONS_MINUTES], axis=1)

    ahead = range(STEP_MINUTES, CROSSING_EDGES_MINUTES[-1] + 1, STEP_MINUTES)
    ends = [ahead.index(edge) for edge in CROSSING_EDGES_MINUTES[1:]]
    per_target = []
    for flux in map(data.flux, THRESHOLDS_PFU):
        sustained = sustained_flux(data.minutes, flux)
        future = np.stack([value_after(data.minutes, sustained, m) for m in ahead], axis=1)
        highest = np.maximum.accumulate(np.nan_to_num(future), axis=1)
        past = pd.Series(sustained, pd.DatetimeIndex(data.rows["time"])).rolling("24h").max()
        before = past.fillna(0.0).to_numpy()[:, None]
        per_target.append((at_horizons(flux), highest[:, ends], ~np.isnan(future[:, ends]), before))
    then, by, seen, earlier = (
        torch.from_numpy(np.stack(part, axis=1)).float() for part in zip(*per_target, strict=True)
    )
    rise_rows = torch.from_numpy(at_horizons(_rise_lengths(data))).nan_to_num().float()
    return Outcomes(then, by, seen > 0, earlier, rise_rows[:, None])


def _rise_lengths(data: Dataset) -> Floats:
    """For each row, how many rows its run of the rising phase has. 0 in other phases."""
    run = np.cumsum(np.diff(data.phase, prepend=-1) != 0)
    return np.where(data.phase == RISING, np.bincount(run)[run], 0.0)


def sampling_rates(data: Dataset, outcomes: Outcomes) -> Tensor:
    """How often each row is drawn, relative to a row on or just before a rise."""
    now = data.columns(["p10"])[:, 0]
    coming = outcomes.sustained_by[:, 0, CROSSING_EDGES_MINUTES.index(180) - 1]
    rising = (outcomes.rise_rows_then > 0).any(dim=2)[:, 0] | (coming > (2 * now).clamp(min=1.0))
    notable = now >= 1.0
    if "xl" in data.channels:
        xrays = data.windows[:, -24:, data.channels.index("xl")]
        notable |= (xrays >= M3_FLARE_W_M2).any(dim=1)
    return torch.where(rising, 1.0, torch.where(notable, 0.35, 0.06))


def draw_examples(data: Dataset, settings: Settings) -> Examples:
    outcomes = find_outcomes(data)
    rates = sampling_rates(data, outcomes)
    count = min(settings.examples, settings.copies_per_row * len(rates))
    drawn = torch.multinomial(rates, count, replacement=True).sort().values
    extract = Features(settings.channels, settings.window)

    instrument = draw_instruments(count, settings)
    parts = []
    for chunk in torch.split(torch.arange(count), CHUNK_ROWS):
        detector = Instrument(instrument.gain[chunk], instrument.background[chunk])
        seen = as_seen_by(detector, smoothed(data.windows[drawn[chunk]], settings))
        parts.append(extract(with_outages(seen, settings)))
    features, anchors = (torch.cat(part) for part in zip(*parts, strict=True))

    def rescaled(pfu: Tensor) -> Tensor:
        return _rescale_targets(pfu[drawn], instrument, settings)

    weight = 1.0 / rates[drawn]
    weight /= weight.mean()
    thresholds = torch.tensor([*THRESHOLDS_PFU.values()]).view(1, -1, 1)
    change = rescaled(outcomes.flux_then).clamp(min=FLOOR_PFU).log() - anchors[:, :, None]
    emphasis = _flux_emphasis(anchors[:, :1, None], outcomes.rise_rows_then[drawn], settings)
    storm_by = rescaled(outcomes.sustained_by) >= thresholds
    # A storm's tail lingers near the threshold far longer than its onset does.
    novelty = torch.where(rescaled(outcomes.sustained_before) >= thresholds, 0.15, 1.0)
    row_weight = weight.view(-1, 1, 1) * torch.tensor(TARGET_WEIGHTS).view(1, -1, 1)
    return Examples(
        row=drawn,
        features=features,
        phase=torch.tensor(data.phase)[drawn],
        weight=weight,
        change=change.nan_to_num(),
        change_weight=row_weight * emphasis * change.isfinite(),
        storm_by=storm_by.float(),
        storm_weight=row_weight * novelty * (storm_by | outcomes.seen_to[drawn]),
    )


def _flux_emphasis(ln_p10: Tensor, rise_rows: Tensor, settings: Settings) -> Tensor:
    """How much a flux error counts: little at background, most early in a fast rise."""
    activity = 0.15 + 1.85 * torch.sigmoid(3.0 * (ln_p10 + 0.3))
    # Skill is averaged over storms, so a day-long rise should not outweigh ten fast ones.
    brevity = torch.where(rise_rows > 0, (FAST_RISE_ROWS / rise_rows).clamp(max=1.0), 0.0)
    under_2_pfu = torch.sigmoid(3.0 * (0.7 - ln_p10))
    rise_weight = (
        settings.rise_weight + (settings.onset_weight - settings.rise_weight) * under_2_pfu
    )
    return activity * (1.0 + (rise_weight - 1.0) * brevity)


def _rescale_targets(pfu: Tensor, instrument: Instrument, settings: Settings) -> Tensor:
    channels = settings.channels
    columns = [channels.index(name if name in channels else "p10") for name in THRESHOLDS_PFU]
    return pfu * instrument.gain[:, columns, None] + instrument.background[:, columns, None]
