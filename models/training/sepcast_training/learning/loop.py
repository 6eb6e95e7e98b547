"""Fitting, scaling, calibration and thresholds, as all four products use them."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from . import device


def fit(
    model: nn.Module,
    loss_of: Callable[[Tensor], Tensor],
    rows: int,
    steps: int,
    *,
    batch: int = 128,
    rate: float = 3e-3,
    decay: float = 0.01,
) -> nn.Module:
    """`loss_of` takes the numbers of a batch's rows."""
    with device.fitting(model):
        optimiser = torch.optim.AdamW(model.parameters(), lr=rate, weight_decay=decay)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
        model.train()
        for _ in range(steps):
            optimiser.zero_grad()
            device.backward(lambda: loss_of(torch.randint(rows, (batch,))))
            nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimiser.step()
            schedule.step()
    return model.eval()
