"""What followed each row. These labels are in pfu, so that they can be scaled with its window."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..data.dataset import HORIZONS_MINUTES, RISING, THRESHOLDS_PFU, Dataset
from ..data.timeline import STEP_MINUTES, Floats, Ints, sustained_flux, value_after
from .network import CROSSING_EDGES_MINUTES


@dataclass(frozen=True)
class Outcomes:
    """The targets are the channels of THRESHOLDS_PFU, and the spans end at the crossing edges."""

    later_flux: Tensor
    """[row, target, horizon]"""
    sustained_by: Tensor
    """The highest sustained flux up to each span's end, [row, target, span]."""
    has_span_end: Tensor
    """Whether there is a row at each span's end, [row, target, span]."""
    sustained_before: Tensor
    """The highest sustained flux of the past day, [row, target, 1]."""
    later_rise_rows: Tensor
    """The length of the rise under way at the valid time, or 0, [row, 1, horizon]."""


def at_horizons(minutes: Ints, values: Floats) -> Floats:
    """The value at each horizon after each row, [row, horizon]."""
    return np.stack([value_after(minutes, values, horizon) for horizon in HORIZONS_MINUTES], axis=1)


def find_outcomes(data: Dataset) -> Outcomes:
    offsets = range(STEP_MINUTES, CROSSING_EDGES_MINUTES[-1] + 1, STEP_MINUTES)
    span_ends = [offsets.index(edge) for edge in CROSSING_EDGES_MINUTES[1:]]
    later_flux, sustained_by, has_span_end, sustained_before = [], [], [], []
    for channel in THRESHOLDS_PFU:
        flux = data.flux(channel)
        later_flux.append(at_horizons(data.minutes, flux))

        sustained = sustained_flux(data.minutes, flux)
        future = np.stack(
            [value_after(data.minutes, sustained, offset) for offset in offsets], axis=1
        )
        highest_so_far = np.maximum.accumulate(np.nan_to_num(future), axis=1)
        sustained_by.append(highest_so_far[:, span_ends])
        has_span_end.append(~np.isnan(future[:, span_ends]))

        past_day = pd.Series(sustained, pd.DatetimeIndex(data.rows["time"])).rolling("24h")
        sustained_before.append(past_day.max().fillna(0.0).to_numpy()[:, None])

    rise_rows = np.nan_to_num(at_horizons(data.minutes, _rise_lengths(data)))
    return Outcomes(
        later_flux=torch.from_numpy(np.stack(later_flux, axis=1)).float(),
        sustained_by=torch.from_numpy(np.stack(sustained_by, axis=1)).float(),
        has_span_end=torch.from_numpy(np.stack(has_span_end, axis=1)),
        sustained_before=torch.from_numpy(np.stack(sustained_before, axis=1)).float(),
        later_rise_rows=torch.from_numpy(rise_rows).float()[:, None],
    )


def _rise_lengths(data: Dataset) -> Floats:
    """For each row, how many rows its run of the rising phase has. It is 0 in other phases."""
    run_number = np.cumsum(np.diff(data.phase, prepend=-1) != 0)
    return np.where(data.phase == RISING, np.bincount(run_number)[run_number], 0.0)
