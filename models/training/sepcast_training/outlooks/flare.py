"""A region's largest flare, from a mixed LSTM (Jiao and others, 2020)."""

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.calibration import Calibration
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import base_rate, cross_entropy, mean_where_known
from ..learning.prediction import out_of_fold, predict
from . import sharp
from .run import TrainedOutlook, TrainingRun

FILES = [sharp.FRAMES, "sharp/harps", "sharp/harp_noaa", "flares/goes_flares"]
HELD_OUT_FROM = "2015-01-01"
USUAL_LOG_PEAK = -5.7


class MixedLstm(nn.Module):
    """One LSTM for both whether a region flares and how strongly."""

    def __init__(self, inputs: int, layers: int, outputs: int) -> None:
        super().__init__()
        dropout = 0.3 if layers > 1 else 0.0
        self.lstm = nn.LSTM(inputs, 30, layers, batch_first=True, dropout=dropout)
        self.head = nn.Sequential(nn.ReLU(), nn.Linear(30, outputs))

    def forward(self, steps: Tensor) -> Tensor:
        outputs: Tensor = self.head(self.lstm(steps)[0][:, -1])
        return outputs


class Readout(nn.Module):
    """Probabilities for the chances, and log10 W/m2 for the peaks."""

    is_peak: Tensor

    def __init__(self, calibration: Calibration, is_peak: Tensor) -> None:
        super().__init__()
        self.calibration, self.usual = calibration, USUAL_LOG_PEAK
        self.register_buffer("is_peak", is_peak)

    def forward(self, scores: Tensor) -> Tensor:
        return torch.where(self.is_peak, scores + self.usual, self.calibration(scores))


def split(data: Dataset) -> tuple[Dataset, Dataset]:
    """No region that is tested is trained on, and no training label reaches into the test years."""
    last_seen = data.rows.groupby("subject")["time"].transform("max")
    early = last_seen + pd.Timedelta(hours=48) < HELD_OUT_FROM
    return data.where(early & (data.rows["weight"] > 0)), data.between(HELD_OUT_FROM, None)


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("flare", FILES)
    training, test = split(data)
    scaling = sharp.Scaling(training.windows)
    inputs, observed = scaling(training.windows), training.observed(data.outputs)
    weights = training.columns(["weight"])
    is_peak = torch.tensor([name.startswith("log_peak") for name in data.outputs])

    def fit_on(chosen: Tensor) -> nn.Module:
        network, pool = MixedLstm(inputs.shape[2], 1, len(data.outputs)), chosen.nonzero()[:, 0]

        def loss(rows: Tensor) -> Tensor:
            # Frames of one region are much alike, and without noise the network learns them.
            noise = 0.2 * torch.randn(len(rows), 1, inputs.shape[2])
            scores, seen = network(inputs[rows] + noise), observed[rows]
            misses = (scores + USUAL_LOG_PEAK - seen.nan_to_num()).square()
            losses = torch.where(is_peak, misses, cross_entropy(scores, seen))
            return mean_where_known(losses, seen, weights[rows])

        steps = run.steps(1200)
        optimiser = cosine_adamw(network, steps, weight_decay=0.1)
        fit(network, optimiser, random_batches(pool, steps, 128), loss)
        return network

    first_seen = training.rows.groupby("subject")["time"].transform("min")
    folds = torch.tensor(first_seen.dt.year.clip(lower=2011).to_numpy())
    ensemble, unseen = out_of_fold(inputs, folds, fit_on)
    calibration = Calibration(unseen, observed.masked_fill(is_peak, 0.0), weights[:, 0])
    model = nn.Sequential(scaling, ensemble, Readout(calibration, is_peak))
    # A calibrated chance has its best TSS when it warns from the base rate up.
    levels = {
        name: float(base_rate(observed[:, at], weights[:, 0]))
        for at, name in enumerate(data.outputs)
        if "mx" in name
    }
    scores = run.verify("flare", test.hindcast(predict(model, test.windows), levels))
    check = sharp.check_windows(inputs.shape[1])
    return TrainedOutlook("flare-mixed-lstm", model, data, HELD_OUT_FROM, levels, scores, check)
