"""Whether a flare brings a storm, and how large, from regressions on what is known of it."""

import math

import torch
from sklearn.linear_model import QuantileRegressor
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.calibration import Regression, logistic_regression
from ..learning.layers import Standardise
from ..learning.prediction import predict
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = [
    "flare-lists/ssw_2010_2018",
    "flare-lists/ngdc_1990_2017",
    "flare-lists/ssw_2003_2023",
    "flare-lists/swpc_events",
    "cme/sep_events_srag",
    "official/swpc_daily_forecasts",
]
# Before this the lists give no fluence, and time a flare's end by another rule.
TRAINING_FROM = "1997-01-01"
HELD_OUT_FROM = "2010-01-01"
RIDGE = 3e-3
# These quantiles of the errors give the peak's median, low and high.
PEAK_QUANTILES = (0.5, 0.04, 0.96)


def magnetic_connection(longitude: Tensor) -> Tensor:
    """From -1 at the east limb to 1 at the Earth's footpoint, and 0 where it is not known."""
    return (2 * torch.exp(-(((longitude - 57.0) / 75.0) ** 2)) - 1).nan_to_num()


def features(windows: Tensor) -> Tensor:
    """A feature whose input is missing is 0, which is what is expected without that input."""
    (
        log_peak,
        log_rise_minutes,
        log_minutes,
        log_fluence,
        longitude,
        burst,
        log_burst_speed,
        earlier_longitude,
        earlier_flares,
        recent_storms,
        swpc_protons,
    ) = windows[:, 0].unbind(1)
    size = (log_peak + 5.0).clamp(0.0, 2.3)
    log_rise_minutes = log_rise_minutes.clamp(0.5, 1.8)
    fluence_from_rise = log_peak + log_rise_minutes + 1.85
    fluence_from_length = log_peak + log_minutes.clamp(0.7, 2.5) + 1.53
    log_fluence = torch.where(log_fluence.isnan(), fluence_from_length, log_fluence)
    usual_burst_chance = torch.sigmoid(1.6 * size - 2.2)
    columns = [
        size,
        log_rise_minutes,
        (log_fluence - fluence_from_rise).clamp(-1.0, 1.0).nan_to_num(),
        magnetic_connection(longitude),
        magnetic_connection(earlier_longitude) * longitude.isnan(),
        (burst - usual_burst_chance).nan_to_num(),
        (log_burst_speed - 2.9).clamp(-0.4, 0.4).nan_to_num(),
        earlier_flares,
        recent_storms.clamp(max=1.5),
        (swpc_protons.clamp(0.01, 0.5).log() + 3.5).nan_to_num(),
    ]
    return torch.stack(columns, dim=1)


class FittedLine(nn.Module):
    """Applies a regression to [row, feature]."""

    coefficients: Tensor
    intercept: Tensor

    def __init__(self, regression: Regression) -> None:
        super().__init__()
        self.register_buffer("coefficients", regression.coefficients)
        self.register_buffer("intercept", regression.intercept)

    def forward(self, inputs: Tensor) -> Tensor:
        return inputs @ self.coefficients + self.intercept


class FlareStorm(nn.Module):
    """The product's outputs. The last two are baselines."""

    peak_margins: Tensor

    def __init__(self, training: Dataset) -> None:
        super().__init__()
        unscaled = features(training.windows)
        self.standardise = Standardise(unscaled)
        scaled = self.standardise(unscaled)
        storm_came, log_peak = training.observed(["storm", "log_peak"]).unbind(1)
        weights = torch.ones(len(scaled))
        self.storm_odds = FittedLine(logistic_regression(scaled, storm_came, weights, RIDGE))
        size_alone = scaled[:, :1]
        self.odds_by_class = FittedLine(logistic_regression(size_alone, storm_came, weights, 1e-6))

        scaled, log_peak = scaled[storm_came == 1], log_peak[storm_came == 1]
        median = QuantileRegressor(alpha=0.03).fit(scaled, log_peak)
        coefficients, intercept = torch.tensor(median.coef_), torch.tensor(median.intercept_)
        self.log_peak = FittedLine(Regression(coefficients.float(), intercept.float()))
        errors = log_peak - torch.tensor(median.predict(scaled)).float()
        self.register_buffer("peak_margins", errors.quantile(torch.tensor(PEAK_QUANTILES)))
        self.usual_log_peak = float(log_peak.median())

    def forward(self, windows: Tensor) -> Tensor:
        scaled = self.standardise(features(windows))
        chance = torch.sigmoid(self.storm_odds(scaled)).clamp(max=0.95)
        # A storm is at 10 pfu or more.
        log_peaks = (self.log_peak(scaled)[:, None] + self.peak_margins).clamp(1.0, 5.0)
        by_class = torch.sigmoid(self.odds_by_class(scaled[:, :1]))
        baselines = torch.stack([by_class, torch.full_like(chance, self.usual_log_peak)], dim=1)
        return torch.cat([chance[:, None], log_peaks, baselines], dim=1)


def check_windows() -> Tensor:
    """Two made-up flares. The second has not ended, and has no position or burst."""
    windows = made_up_windows([-4.0, 1.3, 1.7, -0.7, 50, 1, 3.0, 30, 1, 0.3, 0.1], 1)
    windows[1, 0, 2:8] = math.nan
    return windows


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("flare_storm", FILES).between(TRAINING_FROM, None)
    # Each flare keeps two rows, however often its news changed in between.
    data = data.where((data.rows["at_peak"] == 1) | (data.rows["updated"] == 1))
    training, test = data.between(None, HELD_OUT_FROM), data.between(HELD_OUT_FROM, None)
    model = FlareStorm(training)
    return TrainedOutlook(
        name="flare-storm-logistic",
        model=model,
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=check_windows(),
        scores=run.verify("flare_storm", test.hindcast(predict(model, test.windows), {})),
    )
