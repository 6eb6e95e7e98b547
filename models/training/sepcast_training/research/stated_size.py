"""Nedal's and Abduallah's networks at the sizes that the papers state. Each takes long."""

import copy
import logging

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data.dataset import Dataset
from ..learning.layers import Standardise
from ..learning.loop import Optimiser, fit
from ..learning.losses import mean_where_known
from ..outlooks.daily import FILES, BiLstm
from ..outlooks.region import labelled, read
from ..outlooks.run import TrainingRun, score_table
from .daily import PAPER_CHANNELS, PAPER_MSE
from .region import paper_tables

log = logging.getLogger(__name__)

DAYS, LAYERS, UNITS, BATCH, EPOCHS, PATIENCE = 270, 4, 64, 30, 50, 7


def long_windows(data: Dataset, channels: list[str]) -> Tensor:
    """Joins the binary's windows of 27 days into ones of `DAYS`."""
    days = torch.tensor((data.minutes - data.minutes[0]) // 1440)
    own = data.windows[:, :, [data.channels.index(name) for name in channels]]
    series = torch.full((int(days[-1]) + DAYS, len(channels)), torch.nan)
    series[days[:, None] + torch.arange(DAYS - own.shape[1], DAYS)] = own
    return series[days[:, None] + torch.arange(DAYS)]


def daily(run: TrainingRun) -> dict[str, pd.DataFrame]:
    """Above 10 MeV, on the paper's split: nine months to train, two to stop, and December."""
    data = run.dataset("daily", FILES)
    inputs = long_windows(data, ["log_p10", *PAPER_CHANNELS[3:]])
    observed, month = data.observed(data.outputs[::3]), data.rows["time"].dt.month
    training, stopping = (
        torch.tensor(np.flatnonzero(own)) for own in (month <= 9, month.isin([10, 11]))
    )
    network = [BiLstm(inputs.shape[2], UNITS, LAYERS), nn.Linear(2 * UNITS, 3)]
    model = nn.Sequential(Standardise(inputs[training, -1]), *network)
    algorithm = torch.optim.Adam(model.parameters())
    plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(algorithm, patience=5, min_lr=1e-6)

    def forecast(rows: Tensor) -> Tensor:
        return torch.cat([model(inputs[batch]) for batch in torch.split(rows, BATCH)])

    def loss(rows: Tensor) -> Tensor:
        errors = functional.huber_loss(
            forecast(rows), observed[rows].nan_to_num(), reduction="none"
        )
        return mean_where_known(errors, observed[rows])

    history: list[float] = []
    best = model.state_dict()
    while len(history) < run.steps(EPOCHS):
        batches = torch.split(training[torch.randperm(len(training))], BATCH)
        fit(model, Optimiser(algorithm), batches, loss)
        with torch.no_grad():
            history.append(float(loss(stopping)))
        log.info("epoch %d: a loss of %.4f in October and November", len(history), history[-1])
        plateau.step(history[-1])
        if history[-1] == min(history):
            best = copy.deepcopy(model.state_dict())
        if min(history[-PATIENCE:]) > min(history):
            break
    model.load_state_dict(best)
    with torch.no_grad():
        each_energy = forecast(torch.tensor(np.flatnonzero(month == 12))).repeat_interleave(3, 1)
    scores = run.verify("daily", data.where(month == 12).hindcast(each_energy, {}))[:3]
    epochs = pd.DataFrame({"epoch": range(1, len(history) + 1), "loss": history})
    return {"Decembers": score_table(scores).assign(paper=PAPER_MSE["p10"]), "Stopping": epochs}


def region(run: TrainingRun) -> dict[str, pd.DataFrame]:
    return paper_tables(run, labelled(read(run)), run.steps(2000), units=400, rate=1e-3)
