"""Torres's inputs: the ln intensities of the past hours, and optionally delayed phases."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn import functional

from ...data.dataset import PHASES, Dataset
from ...data.timeline import FLOOR_PFU, STEP_MINUTES, Ints, value_after

# The GOES archive has no precursor electrons, so the faster protons stand in for them.
PARTICLES = ("p10", "p50", "p100")
PARTICLE_STEPS = 25
XRAY_STEPS = 61
XRAY_FLOOR_W_M2 = 1e-8
PHASE_DELAY_STEPS = 6
LN_SCALE = 3.0


@dataclass(frozen=True)
class InputSet:
    xrays: bool
    phases: bool

    @property
    def channels(self) -> tuple[str, ...]:
        return (*PARTICLES, "xs") if self.xrays else PARTICLES

    @property
    def steps(self) -> int:
        return XRAY_STEPS if self.xrays else PARTICLE_STEPS


def delayed_phases(data: Dataset, rows: Ints, steps: int) -> Tensor:
    """One-hot phases [row, step, phase], where a change shows only once it is 30 minutes old."""
    ages = np.maximum(np.arange(steps - 1, -1, -1), PHASE_DELAY_STEPS)
    phase = data.phase.astype(np.float32)
    past = np.stack([value_after(data.minutes, phase, -age * STEP_MINUTES)[rows] for age in ages])
    known = pd.DataFrame(past).ffill().bfill().fillna(0).to_numpy(np.int64).T
    return functional.one_hot(torch.tensor(known), len(PHASES)).float()


def sequences(data: Dataset, rows: Ints, inputs: InputSet, cut_share: float = 0.0) -> Tensor:
    """[row, step, input]. A missing step repeats its neighbour, and an absent channel its floor.

    `cut_share` of the windows lose a random part of their history, so that its length, which
    differs between storm and flare slices, teaches nothing.
    """
    columns = [data.channels.index(name) for name in inputs.channels]
    floors = torch.tensor(
        [XRAY_FLOOR_W_M2 if name == "xs" else FLOOR_PFU for name in inputs.channels]
    )
    flux = data.windows[rows, -inputs.steps :][:, :, columns]
    first_kept = torch.randint(inputs.steps, (len(rows), 1)) * (
        torch.rand(len(rows), 1) < cut_share
    )
    flux[torch.arange(inputs.steps) < first_kept] = torch.nan

    ln_flux = (flux / floors).clamp(min=1.0).log()
    for step in range(1, inputs.steps):
        ln_flux[:, step] = torch.where(
            ln_flux[:, step].isnan(), ln_flux[:, step - 1], ln_flux[:, step]
        )
    for step in reversed(range(inputs.steps - 1)):
        ln_flux[:, step] = torch.where(
            ln_flux[:, step].isnan(), ln_flux[:, step + 1], ln_flux[:, step]
        )
    scaled = ln_flux.nan_to_num() / LN_SCALE - 1.0
    if not inputs.phases:
        return scaled
    return torch.cat([scaled, delayed_phases(data, rows, inputs.steps)], dim=2)
