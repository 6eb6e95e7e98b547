"""A region's largest flare, from a mixed LSTM (Jiao and others, 2020)."""

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.calibration import Calibration
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import base_rate, cross_entropy, mean_where_known
from ..learning.prediction import fit_folds, predict
from . import sharp
from .run import TrainedOutlook, TrainingRun

FILES = [sharp.FRAMES, "sharp/harps", "sharp/harp_noaa", "flares/goes_flares"]
HELD_OUT_FROM = "2015-01-01"
USUAL_LOG_PEAK = -5.7
HIDDEN_UNITS = 30
STEPS = 1200
BATCH = 128


class MixedLstm(nn.Module):
    """One LSTM for both whether a region flares and how strongly."""

    def __init__(self, inputs: int, layers: int, outputs: int) -> None:
        super().__init__()
        dropout = 0.3 if layers > 1 else 0.0
        self.lstm = nn.LSTM(inputs, HIDDEN_UNITS, layers, batch_first=True, dropout=dropout)
        self.head = nn.Sequential(nn.ReLU(), nn.Linear(HIDDEN_UNITS, outputs))

    def forward(self, steps: Tensor) -> Tensor:
        states, _ = self.lstm(steps)
        outputs: Tensor = self.head(states[:, -1])
        return outputs


class OutputUnits(nn.Module):
    """Turns scores into probabilities for the chances, and into log10 W/m2 for the peaks."""

    is_peak: Tensor

    def __init__(self, calibration: Calibration, is_peak: Tensor) -> None:
        super().__init__()
        self.calibration = calibration
        self.usual_log_peak = USUAL_LOG_PEAK
        self.register_buffer("is_peak", is_peak)

    def forward(self, scores: Tensor) -> Tensor:
        return torch.where(self.is_peak, scores + self.usual_log_peak, self.calibration(scores))


def training_and_test(data: Dataset) -> tuple[Dataset, Dataset]:
    """No region that is tested is trained on, and no training label reaches into the test years."""
    last_seen = data.rows.groupby("subject")["time"].transform("max")
    ends_in_time = last_seen + pd.Timedelta(hours=48) < HELD_OUT_FROM
    return data.where(ends_in_time & (data.rows["weight"] > 0)), data.between(HELD_OUT_FROM, None)


def fit_network(
    inputs: Tensor, observed: Tensor, weights: Tensor, is_peak: Tensor, steps: int
) -> nn.Module:
    network = MixedLstm(inputs.shape[2], layers=1, outputs=observed.shape[1])

    def loss(rows: Tensor) -> Tensor:
        # Frames of one region are much alike, and without noise the network learns them.
        noise = 0.2 * torch.randn(len(rows), 1, inputs.shape[2])
        scores = network(inputs[rows] + noise)
        peak_losses = (scores + USUAL_LOG_PEAK - observed[rows].nan_to_num()).square()
        losses = torch.where(is_peak, peak_losses, cross_entropy(scores, observed[rows]))
        return mean_where_known(losses, observed[rows], weights[rows, None])

    optimiser = cosine_adamw(network, steps, weight_decay=0.1)
    fit(network, optimiser, random_batches(torch.arange(len(inputs)), steps, BATCH), loss)
    return network


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("flare", FILES)
    training, test = training_and_test(data)
    scaling = sharp.KeywordScaling(training.windows)
    inputs = scaling(training.windows)
    observed = training.observed(data.outputs)
    weights = training.column("weight")
    is_peak = torch.tensor([name.startswith("log_peak") for name in data.outputs])

    def fit_on(rows: Tensor) -> nn.Module:
        return fit_network(inputs[rows], observed[rows], weights[rows], is_peak, run.steps(STEPS))

    # A region's fold is the year in which it appeared. The short 2010 joins 2011.
    first_seen = training.rows.groupby("subject")["time"].transform("min")
    folds = fit_folds(inputs, torch.tensor(first_seen.dt.year.clip(lower=2011).to_numpy()), fit_on)
    calibration = Calibration(folds.unseen_scores, observed.masked_fill(is_peak, 0.0), weights)
    model = nn.Sequential(scaling, folds.model, OutputUnits(calibration, is_peak))

    # A calibrated chance has its best TSS when it warns from the base rate up.
    levels = {}
    for column, name in enumerate(data.outputs):
        if "mx" in name:
            levels[name] = float(base_rate(observed[:, column], weights))
    return TrainedOutlook(
        name="flare-mixed-lstm",
        model=model,
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=sharp.check_windows(inputs.shape[1]),
        levels=levels,
        scores=run.verify("flare", test.hindcast(predict(model, test.windows), levels)),
    )
