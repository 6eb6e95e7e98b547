"""Whether a flare brings a storm, and how large: regressions for each state of knowledge."""

import math

import torch
from sklearn.linear_model import QuantileRegressor
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.calibration import logistic_regression
from ..learning.layers import Standardise
from ..learning.prediction import predict
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = [
    *("flare-lists/ssw_2010_2018", "flare-lists/ngdc_1990_2017", "flare-lists/ssw_2003_2023"),
    *("flare-lists/swpc_events", "cme/sep_events_srag", "official/swpc_daily_forecasts"),
]
# Before this the lists give no fluence, and time a flare's end by another rule.
TRAINING_FROM = "1997-01-01"
HELD_OUT_FROM = "2010-01-01"
RIDGE = 3e-3
LOG_PEAK, LOG_FLUENCE, LONGITUDE, BURST, BURST_SPEED = 0, 3, 4, 5, 6


def connection(longitude: Tensor) -> Tensor:
    """From -1 at the east limb to 1 at the Earth's footpoint, and 0 where it is not known."""
    return (2 * torch.exp(-(((longitude - 57.0) / 75.0) ** 2)) - 1).nan_to_num()


def features(windows: Tensor) -> Tensor:
    """Each part that may be missing is 0 then, which is what is expected without it."""
    peak, rise, length, fluence, longitude, burst, speed, earlier, flares, storms, swpc = windows[
        :, 0
    ].unbind(1)
    size, rise = (peak + 5.0).clamp(0.0, 2.3), rise.clamp(0.5, 1.8)
    # A typical fluence, from the rise alone and from the whole length.
    expected = peak + rise + 1.85
    fluence = torch.where(fluence.isnan(), peak + length.clamp(0.7, 2.5) + 1.53, fluence)
    each = [
        size,
        rise,
        (fluence - expected).clamp(-1.0, 1.0).nan_to_num(),
        connection(longitude),
        connection(earlier) * longitude.isnan(),
        (burst - torch.sigmoid(1.6 * size - 2.2)).nan_to_num(),
        (speed - 2.9).clamp(-0.4, 0.4).nan_to_num(),
        flares,
        storms.clamp(max=1.5),
        (swpc.clamp(0.01, 0.5).log() + 3.5).nan_to_num(),
    ]
    return torch.stack(each, dim=1)


class FlareStorm(nn.Module):
    """The product's outputs. The last two are baselines."""

    chance: Tensor
    by_class: Tensor
    size: Tensor
    margins: Tensor

    def __init__(self, data: Dataset) -> None:
        super().__init__()
        own, (came, peak) = features(data.windows), data.observed(["storm", "log_peak"]).unbind(1)
        self.standardise = Standardise(own)
        scaled, weights = self.standardise(own), torch.ones(len(own))
        self.register_buffer("chance", logistic_regression(scaled, came, weights, RIDGE))
        self.register_buffer("by_class", logistic_regression(scaled[:, :1], came, weights, 1e-6))
        scaled, peak = scaled[came == 1], peak[came == 1]
        median = QuantileRegressor(alpha=0.03).fit(scaled, peak)
        self.register_buffer("size", torch.tensor([*median.coef_, median.intercept_]).float())
        errors = peak - torch.tensor(median.predict(scaled)).float()
        self.register_buffer("margins", errors.quantile(torch.tensor([0.5, 0.04, 0.96])))
        self.usual = float(peak.median())

    def forward(self, windows: Tensor) -> Tensor:
        scaled = self.standardise(features(windows))
        chance = torch.sigmoid(scaled @ self.chance[:-1] + self.chance[-1]).clamp(max=0.95)
        # A storm is at 10 pfu or more.
        peaks = ((scaled @ self.size[:-1] + self.size[-1])[:, None] + self.margins).clamp(1.0, 5.0)
        by_class = torch.sigmoid(scaled[:, 0] * self.by_class[0] + self.by_class[1])
        baselines = torch.stack([by_class, torch.full_like(chance, self.usual)], dim=1)
        return torch.cat([chance[:, None], peaks, baselines], dim=1)


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("flare_storm", FILES).between(TRAINING_FROM, None)
    # Two rows for each flare, however often its news changed in between.
    data = data.where((data.rows["at_peak"] == 1) | (data.rows["updated"] == 1))
    training, test = data.between(None, HELD_OUT_FROM), data.between(HELD_OUT_FROM, None)
    model = FlareStorm(training)
    scores = run.verify("flare_storm", test.hindcast(predict(model, test.windows), {}))
    check = made_up_windows([-4.0, 1.3, 1.7, -0.7, 50, 1, 3.0, 30, 1, 0.3, 0.1], 1)
    check[1, 0, 2:8] = math.nan
    return TrainedOutlook("flare-storm-logistic", model, data, HELD_OUT_FROM, {}, scores, check)
