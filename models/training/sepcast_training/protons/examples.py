"""Training examples: features of augmented windows, with the targets that go with them."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor

from ..data.dataset import THRESHOLDS_PFU, Dataset
from ..data.timeline import FLOOR_PFU, Flags
from ..learning.prediction import CHUNK_ROWS
from .augment import Instrument, augmented, draw_instruments
from .features import Features
from .labels import Outcomes, find_outcomes
from .network import CROSSING_EDGES_MINUTES
from .settings import Settings

M3_FLARE_W_M2 = 3e-5
FAST_RISE_ROWS = 48
# The errors of `p10` and of `p100` count this much.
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
    """The change in ln flux, [row, target, horizon]."""
    change_weight: Tensor
    storm_by: Tensor
    """1 where a storm row comes by a span's end, [row, target, span]."""
    storm_weight: Tensor

    def outside(self, held_out: Flags) -> Tensor:
        """The numbers of the examples that come from no held-out row of the dataset."""
        return torch.nonzero(~torch.tensor(held_out)[self.row])[:, 0]

    def take(self, rows: Tensor) -> "Examples":
        return Examples(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})


def had_large_flare(data: Dataset) -> Tensor:
    """Whether each window has an M3 flare or more in its last two hours."""
    xrays = data.windows[:, -24:, data.channels.index("xl")]
    return (xrays >= M3_FLARE_W_M2).any(dim=1)


def sampling_rates(data: Dataset, outcomes: Outcomes) -> Tensor:
    """How often each row is drawn, relative to a row on or just before a rise."""
    p10 = data.column("p10")
    p10_within_180 = outcomes.sustained_by[:, 0, CROSSING_EDGES_MINUTES.index(180) - 1]
    will_double = p10_within_180 > (2 * p10).clamp(min=1.0)
    near_rise = (outcomes.later_rise_rows > 0).any(dim=2)[:, 0] | will_double
    is_active = p10 >= 1.0
    if "xl" in data.channels:
        is_active |= had_large_flare(data)
    return torch.where(near_rise, 1.0, torch.where(is_active, 0.35, 0.06))


def draw_examples(data: Dataset, settings: Settings) -> Examples:
    outcomes = find_outcomes(data)
    rates = sampling_rates(data, outcomes)
    count = min(settings.examples, settings.copies_per_row * len(rates))
    drawn = torch.multinomial(rates, count, replacement=True).sort().values
    instrument = draw_instruments(count, settings)

    extract = Features(settings.channels, settings.window)
    chunks = []
    for chunk in torch.split(torch.arange(count), CHUNK_ROWS):
        windows = augmented(data.windows[drawn[chunk]], instrument.take(chunk), settings)
        chunks.append(extract(windows))
    features = torch.cat([chunk.features for chunk in chunks])
    ln_newest = torch.cat([chunk.ln_newest for chunk in chunks])[:, :, None]

    weight = 1.0 / rates[drawn]
    weight /= weight.mean()
    target_weight = weight.view(-1, 1, 1) * torch.tensor(TARGET_WEIGHTS).view(1, -1, 1)

    later_flux = _as_read_by(instrument, outcomes.later_flux[drawn], settings)
    change = later_flux.clamp(min=FLOOR_PFU).log() - ln_newest
    emphasis = _flux_emphasis(ln_newest[:, :1], outcomes.later_rise_rows[drawn], settings)

    thresholds = torch.tensor([*THRESHOLDS_PFU.values()]).view(1, -1, 1)
    storm_by = _as_read_by(instrument, outcomes.sustained_by[drawn], settings) >= thresholds
    is_storm_known = storm_by | outcomes.has_span_end[drawn]
    had_storm = _as_read_by(instrument, outcomes.sustained_before[drawn], settings) >= thresholds
    # A storm's tail lingers near the threshold far longer than its onset does.
    tail_discount = torch.where(had_storm, 0.15, 1.0)
    return Examples(
        row=drawn,
        features=features,
        phase=torch.tensor(data.phase)[drawn],
        weight=weight,
        change=change.nan_to_num(),
        change_weight=target_weight * emphasis * change.isfinite(),
        storm_by=storm_by.float(),
        storm_weight=target_weight * tail_discount * is_storm_known,
    )


def _flux_emphasis(ln_p10: Tensor, rise_rows: Tensor, settings: Settings) -> Tensor:
    """How much a flux error counts: little at background, most early in a fast rise."""
    activity = 0.15 + 1.85 * torch.sigmoid(3.0 * (ln_p10 + 0.3))
    # Skill is averaged over storms, so a day-long rise should not outweigh ten fast ones.
    brevity = torch.where(rise_rows > 0, (FAST_RISE_ROWS / rise_rows).clamp(max=1.0), 0.0)
    under_2_pfu = torch.sigmoid(3.0 * (0.7 - ln_p10))
    onset_extra = (settings.onset_weight - settings.rise_weight) * under_2_pfu
    rise_weight = settings.rise_weight + onset_extra
    return activity * (1.0 + (rise_weight - 1.0) * brevity)


def _as_read_by(instrument: Instrument, pfu: Tensor, settings: Settings) -> Tensor:
    """Scales labels [row, target, any] like their windows. A target with no input follows `p10`."""
    channels = settings.channels
    columns = [channels.index(name if name in channels else "p10") for name in THRESHOLDS_PFU]
    return pfu * instrument.gain[:, columns, None] + instrument.background[:, columns, None]
