"""Three days of proton flux from a bidirectional LSTM (Nedal and others, 2023)."""

import math

import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.layers import Ensemble, Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import mean_where_known
from ..learning.prediction import predict
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = ["daily/omni_daily", "daily/goes15_xray_daily", "daily/swpc_dsd_daily"]
HELD_OUT_FROM = "2014-01-01"
# A window and its targets span 30 days, so rows this far apart share no day.
TRAINING_END = "2013-12-03"
MEMBERS = 5
# Longer training learns single storms by heart, and cross-validates worse.
STEPS = 250
# By channel: how far a window's level is shifted at random, so that it cannot date the window.
LEVEL_SHIFTS = (0, 0, 0, 0.5, 0.5, 0, 30, 40, 50, 1.5, 0, 0)


def excess(windows: Tensor) -> Tensor:
    """The protons above the window's lowest, since each spacecraft has its own quiet level."""
    protons = windows[:, :, :3]
    return protons - protons.nan_to_num(9.0).amin(1, keepdim=True)


def features(windows: Tensor) -> Tensor:
    above = excess(windows)
    change = above - torch.cat([above[:, :1], above[:, :-1]], 1)
    peakedness = windows[:, :, 5:6] - windows[:, :, :1]
    context = [windows[:, :, 3:5], windows[:, :, 6:10], windows[:, :, 10:].log1p()]
    return torch.cat([above, change, peakedness] + context, 2)  # noqa: RUF005 (TorchScript)


class BiLstm(nn.Module):
    def __init__(self, inputs: int, hidden: int, layers: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, hidden, layers, batch_first=True, bidirectional=True)

    def forward(self, steps: Tensor) -> Tensor:
        _, (last, _) = self.lstm(steps)
        return torch.cat([last[-2], last[-1]], 1)


class Network(nn.Module):
    """Forecasts how much of today's excess decays, and what is added to it."""

    def __init__(self, training: Tensor) -> None:
        super().__init__()
        examples = features(training)
        width = examples.shape[2]
        self.standardise = Standardise(examples)
        self.history = BiLstm(width, 8, 1)
        self.head = nn.Sequential(
            nn.Linear(16 + 2 * width, 48), nn.SiLU(), nn.Dropout(0.1), nn.Linear(48, 18)
        )

    def forward(self, windows: Tensor) -> Tensor:
        steps = self.standardise(features(windows))
        summary = torch.cat([self.history(steps), steps[:, -2:].flatten(1)], 1)
        decay, added = self.head(summary).view(-1, 2, 3, 3).unbind(1)
        today = windows[:, -1:, :3]
        return torch.flatten(today - decay.sigmoid() * excess(windows)[:, -1:] + 0.2 * added, 1)


def with_outages(windows: Tensor) -> Tensor:
    """Drops inputs as live feeds do: the wind's older days, whole feeds, or their last day."""
    windows, (count, steps, _) = windows.clone(), windows.shape
    day = torch.arange(steps)
    windows[:, :, 8:10][day < torch.randint(-steps, steps, (count, 1))] = math.nan
    for feed in ([3, 4], [6, 7, 10, 11], [8, 9]):
        draw = torch.rand(count, 1)
        lost = (draw < 0.05) | ((draw < 0.1) & (day == steps - 1))
        windows[:, :, feed] = windows[:, :, feed].masked_fill(lost[:, :, None], math.nan)
    return windows


def fit_network(data: Dataset, steps: int) -> nn.Module:
    network, observed = Network(data.windows), data.observed(data.outputs)

    def loss(rows: Tensor) -> Tensor:
        shifts = torch.tensor(LEVEL_SHIFTS) * torch.randn(len(rows), 1, len(LEVEL_SHIFTS))
        errors = network(with_outages(data.windows[rows] + shifts)) - observed[rows].nan_to_num()
        return mean_where_known(errors.square(), observed[rows])

    optimiser = cosine_adamw(network, steps, learning_rate=5e-3, weight_decay=0.1)
    fit(network, optimiser, random_batches(torch.arange(len(observed)), steps, 128), loss)
    return network


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("daily", FILES)
    training, test = data.between(None, TRAINING_END), data.between(HELD_OUT_FROM, None)
    model = Ensemble(fit_network(training, run.steps(STEPS)) for _ in range(MEMBERS))
    scores = run.verify("daily", test.hindcast(predict(model, test.windows), {}))
    check = made_up_windows([1.0, 0.5, -0.5, -6, -7, 1.5, 120, 80, 450, 6, 1, 0], 27)
    check[1, :, 3:5] = check[1, :20, 8:10] = check[1, 4] = math.nan
    return TrainedOutlook("daily-bilstm", model, data, HELD_OUT_FROM, {}, scores, check)
