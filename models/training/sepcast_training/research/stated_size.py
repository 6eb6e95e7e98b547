"""Nedal's and Abduallah's networks at the sizes that the papers state. Each takes long."""

import copy
import logging
from collections.abc import Callable

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..data.timeline import DAY_MINUTES
from ..learning.layers import Standardise
from ..learning.loop import Optimiser, fit
from ..learning.prediction import predict
from ..outlooks.daily import FILES, BiLstm
from ..outlooks.region import labelled, read
from ..outlooks.run import TrainingRun, score_table
from .daily import BATCH, OTHER_CHANNELS, PAPER_MSE, paper_loss
from .region import paper_tables

log = logging.getLogger(__name__)

WINDOW_DAYS = 270
LAYERS = 4
UNITS = 64
EPOCHS = 50
PATIENCE_EPOCHS = 7


def long_windows(data: Dataset, channels: list[str]) -> Tensor:
    """Joins the binary's windows of 27 days into ones of `WINDOW_DAYS`."""
    days = torch.tensor((data.minutes - data.minutes[0]) // DAY_MINUTES)
    short_windows = data.windows[:, :, [data.channels.index(name) for name in channels]]
    short_steps = torch.arange(WINDOW_DAYS - short_windows.shape[1], WINDOW_DAYS)
    series = torch.full((int(days[-1]) + WINDOW_DAYS, len(channels)), torch.nan)
    series[days[:, None] + short_steps] = short_windows
    return series[days[:, None] + torch.arange(WINDOW_DAYS)]


def _fit_with_early_stopping(
    model: nn.Module,
    loss: Callable[[Tensor], Tensor],
    training_rows: Tensor,
    validation_rows: Tensor,
    epochs: int,
) -> list[float]:
    """Leaves the weights of the best epoch in `model`, and returns each epoch's validation loss."""
    algorithm = torch.optim.Adam(model.parameters())
    plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(algorithm, patience=5, min_lr=1e-6)
    losses: list[float] = []
    best_weights = model.state_dict()
    for epoch in range(1, epochs + 1):
        shuffled = training_rows[torch.randperm(len(training_rows))]
        fit(model, Optimiser(algorithm), torch.split(shuffled, BATCH), loss, on_cpu=True)
        with torch.no_grad():
            losses.append(float(loss(validation_rows)))
        log.info("epoch %d: a loss of %.4f in October and November", epoch, losses[-1])
        plateau.step(losses[-1])
        if losses[-1] == min(losses):
            best_weights = copy.deepcopy(model.state_dict())
        if min(losses[-PATIENCE_EPOCHS:]) > min(losses):
            break
    model.load_state_dict(best_weights)
    return losses


def daily(run: TrainingRun) -> dict[str, pd.DataFrame]:
    """Forecasts >10 MeV on the paper's split: nine months to train, two to stop, and December."""
    data = run.dataset("daily", FILES)
    inputs = long_windows(data, ["log_p10", *OTHER_CHANNELS])
    observed = data.observed([f"log_p10_{day}" for day in (1, 2, 3)])
    month = data.rows["time"].dt.month
    training_rows = torch.tensor(np.flatnonzero(month <= 9))
    validation_rows = torch.tensor(np.flatnonzero(month.isin([10, 11])))
    test_rows = torch.tensor(np.flatnonzero(month == 12))
    model = nn.Sequential(
        Standardise(inputs[training_rows, -1]),
        BiLstm(inputs.shape[2], UNITS, LAYERS),
        nn.Linear(2 * UNITS, 3),
    )

    def loss(rows: Tensor) -> Tensor:
        forecast = torch.cat([model(inputs[batch]) for batch in torch.split(rows, BATCH)])
        return paper_loss(forecast, observed[rows])

    losses = _fit_with_early_stopping(
        model, loss, training_rows, validation_rows, run.steps(EPOCHS)
    )
    # `verify` needs all three energies, so each gets this forecast and only the first is kept.
    forecast = predict(model, inputs[test_rows], BATCH).repeat_interleave(3, dim=1)
    scores = run.verify("daily", data.where(month == 12).hindcast(forecast, {}))[:3]
    return {
        "Decembers": score_table(scores).assign(paper=PAPER_MSE["p10"]),
        "Stopping": pd.DataFrame({"epoch": range(1, len(losses) + 1), "loss": losses}),
    }


def region(run: TrainingRun) -> dict[str, pd.DataFrame]:
    return paper_tables(run, labelled(read(run)), run.steps(2000), units=400, learning_rate=1e-3)
