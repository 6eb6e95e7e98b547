"""Three days of proton flux from a bidirectional LSTM (Nedal and others, 2023)."""

import math

import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.layers import MeanOfModels, Standardise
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
BATCH = 128
# Each channel's level is shifted at random by about this much, so that it cannot date the window.
LEVEL_SHIFTS = (0, 0, 0, 0.5, 0.5, 0, 30, 40, 50, 1.5, 0, 0)
# Each feed fills these channels.
XRAY_COLUMNS = [3, 4]
SOLAR_INDEX_COLUMNS = [6, 7, 10, 11]
WIND_COLUMNS = [8, 9]


def proton_excess(windows: Tensor) -> Tensor:
    """The protons above the window's lowest, since each spacecraft has its own quiet level."""
    protons = windows[:, :, :3]
    return protons - protons.nan_to_num(9.0).amin(dim=1, keepdim=True)


def features(windows: Tensor) -> Tensor:
    protons, xrays, p10_peak, activity, flare_counts = torch.split(windows, [3, 2, 1, 4, 2], dim=2)
    excess = proton_excess(windows)
    change = excess - torch.cat([excess[:, :1], excess[:, :-1]], dim=1)
    peakedness = p10_peak - protons[:, :, :1]
    return torch.cat([excess, change, peakedness, xrays, activity, flare_counts.log1p()], dim=2)


class BiLstm(nn.Module):
    """Gives the top layer's last state in each direction."""

    def __init__(self, inputs: int, hidden: int, layers: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, hidden, layers, batch_first=True, bidirectional=True)

    def forward(self, steps: Tensor) -> Tensor:
        _, (last_states, _) = self.lstm(steps)
        forwards, backwards = last_states[-2], last_states[-1]
        return torch.cat([forwards, backwards], dim=1)


class DailyNetwork(nn.Module):
    """Forecasts how much of today's excess decays, and what is added to it."""

    def __init__(self, training_windows: Tensor) -> None:
        super().__init__()
        training_features = features(training_windows)
        width = training_features.shape[2]
        self.standardise = Standardise(training_features)
        self.history = BiLstm(width, hidden=8, layers=1)
        self.head = nn.Sequential(
            nn.Linear(16 + 2 * width, 48), nn.SiLU(), nn.Dropout(0.1), nn.Linear(48, 18)
        )

    def forward(self, windows: Tensor) -> Tensor:
        days = self.standardise(features(windows))
        summary = torch.cat([self.history(days), days[:, -2:].flatten(1)], dim=1)
        # Both are [row, day ahead, energy].
        decay, added = self.head(summary).view(-1, 2, 3, 3).unbind(1)
        today, excess_today = windows[:, -1:, :3], proton_excess(windows)[:, -1:]
        return torch.flatten(today - decay.sigmoid() * excess_today + 0.2 * added, 1)


def with_outages(windows: Tensor) -> Tensor:
    """Drops inputs as live feeds do: the wind's older days, whole feeds, or their last day."""
    windows = windows.clone()
    rows, days, _ = windows.shape
    day = torch.arange(days)

    def drop(columns: list[int], lost: Tensor) -> None:
        windows[:, :, columns] = windows[:, :, columns].masked_fill(lost[:, :, None], math.nan)

    drop(WIND_COLUMNS, day < torch.randint(-days, days, (rows, 1)))
    for columns in (XRAY_COLUMNS, SOLAR_INDEX_COLUMNS, WIND_COLUMNS):
        draw = torch.rand(rows, 1)
        drop(columns, (draw < 0.05) | ((draw < 0.1) & (day == days - 1)))
    return windows


def fit_network(data: Dataset, steps: int) -> nn.Module:
    network = DailyNetwork(data.windows)
    observed = data.observed(data.outputs)

    def loss(rows: Tensor) -> Tensor:
        shifts = torch.tensor(LEVEL_SHIFTS) * torch.randn(len(rows), 1, len(LEVEL_SHIFTS))
        errors = network(with_outages(data.windows[rows] + shifts)) - observed[rows].nan_to_num()
        return mean_where_known(errors.square(), observed[rows])

    optimiser = cosine_adamw(network, steps, learning_rate=5e-3, weight_decay=0.1)
    fit(network, optimiser, random_batches(torch.arange(len(observed)), steps, BATCH), loss)
    return network


def check_windows() -> Tensor:
    """Two made-up windows. The second lacks the X-rays, most of the wind, and one whole day."""
    windows = made_up_windows([1.0, 0.5, -0.5, -6, -7, 1.5, 120, 80, 450, 6, 1, 0], 27)
    windows[1, :, XRAY_COLUMNS] = math.nan
    windows[1, :20, WIND_COLUMNS] = math.nan
    windows[1, 4] = math.nan
    return windows


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("daily", FILES)
    training, test = data.between(None, TRAINING_END), data.between(HELD_OUT_FROM, None)
    model = MeanOfModels([fit_network(training, run.steps(STEPS)) for _ in range(MEMBERS)])
    return TrainedOutlook(
        name="daily-bilstm",
        model=model,
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=check_windows(),
        scores=run.verify("daily", test.hindcast(predict(model, test.windows), {})),
    )
