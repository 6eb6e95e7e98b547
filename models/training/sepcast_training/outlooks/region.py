"""Whether a region's flare brings a storm: a biLSTM with attention (Abduallah and others, 2022)."""

from collections.abc import Callable

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.calibration import Calibration, logistic_regression
from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import balancing_weights, cross_entropy, mean_where_known
from ..learning.prediction import out_of_fold, predict
from . import sharp
from .flare_storm import connection
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = [sharp.FRAMES, "flares/abduallah_f_s_events", "flares/abduallah_fc_s_events"]
CONTEXT_FILES = ["sharp/harps", "sharp/harp_noaa", "official/srs_regions", "flares/goes_flares"]
YEARS = (2011, 2012, 2013, 2014, 2015, 2017)
HELD_OUT_FROM = "2018-01-01"
STEPS = 200
CHANCES = [f"{problem}_{hours}" for hours in range(12, 73, 12) for problem in ("f_s", "fc_s")]


class Scaling(nn.Module):
    """The keywords, and then the region's longitude and its flares of the last days."""

    def __init__(self, training: Tensor) -> None:
        super().__init__()
        # The context is stressed, or the blur of training would drown its few columns.
        self.count, self.stress = sharp.KEYWORD_COUNT, 3.0
        self.keywords = sharp.Scaling(training[..., : self.count])
        self.context = Standardise(self.compress(training))

    def compress(self, windows: Tensor) -> Tensor:
        longitude, flares = windows[..., self.count], windows[..., self.count + 1 :]
        return torch.cat([connection(longitude)[..., None], flares.clamp(min=0.0).log1p()], -1)

    def forward(self, windows: Tensor) -> Tensor:
        keywords = self.keywords(windows[..., : self.count])
        return torch.cat([keywords, self.stress * self.context(self.compress(windows))], -1)


class AttentiveBiLstm(nn.Module):
    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, hidden, batch_first=True, bidirectional=True)
        self.attention = nn.Sequential(
            nn.Linear(4 * hidden, hidden), nn.Tanh(), nn.Linear(hidden, 1, bias=False)
        )
        self.head = nn.Linear(2 * hidden, len(CHANCES))

    def forward(self, steps: Tensor) -> Tensor:
        states = self.lstm(steps)[0]
        pairs = torch.cat([states, states[:, -1:].expand_as(states)], 2)
        logits: Tensor = self.head((self.attention(pairs).softmax(1) * states).sum(1))
        return logits


class WithBaseline(nn.Module):
    """A network's chances, and then those of a logistic regression on the newest frame."""

    def __init__(self, network: nn.Module, windows: Tensor, observed: Tensor) -> None:
        super().__init__()
        self.network, self.scaling = network, Scaling(windows)
        newest = self.scaling(windows[:, -1])
        columns = zip(observed.T, balancing_weights(observed).T, strict=True)
        fits = torch.stack([logistic_regression(newest, *pair, 0.1) for pair in columns])
        self.baseline = nn.Linear(newest.shape[1], len(CHANCES))
        self.baseline.load_state_dict({"weight": fits[:, :-1], "bias": fits[:, -1]})

    def forward(self, windows: Tensor) -> Tensor:
        logistic = self.baseline(self.scaling(windows[:, -1])).sigmoid()
        return torch.cat([self.network(windows), logistic], 1)


def read(run: TrainingRun) -> Dataset:
    """Each row is in the year in which its region was first seen."""
    data = run.dataset("region", [*FILES, *run.optional_files(CONTEXT_FILES)])
    data.rows["year"] = data.rows.groupby("subject")["time"].transform("min").dt.year
    return data.where(data.rows["year"].isin(YEARS))


def labelled(data: Dataset) -> Dataset:
    """The rows before a listed flare."""
    return data.where(data.rows["observed_f_s_72"].notna())


def fit_network(
    inputs: Tensor, observed: Tensor, steps: int, hidden: int, noise: float, rate: float = 5e-3
) -> nn.Module:
    network, weights = AttentiveBiLstm(inputs.shape[2], hidden), balancing_weights(observed)

    def loss(rows: Tensor) -> Tensor:
        noisy = inputs[rows] + noise * torch.randn(len(rows), 1, inputs.shape[2])
        losses = cross_entropy(network(noisy), observed[rows])
        return mean_where_known(losses, observed[rows], weights[rows])

    optimiser = cosine_adamw(network, steps, learning_rate=rate)
    fit(network, optimiser, random_batches(torch.arange(len(inputs)), steps, 64), loss)
    return network


def fit_shipped(data: Dataset, steps: int) -> tuple[nn.Module, dict[str, float]]:
    """The model, calibrated on its own years left out in turn, and its levels."""
    scaling = Scaling(data.windows)
    inputs, observed = scaling(data.windows), data.observed(CHANCES)
    # Some twenty regions hold all the events, so the network is tiny and its inputs are blurred.
    ensemble, unseen = out_of_fold(
        inputs,
        data.columns(["year"])[:, 0],
        lambda rows: fit_network(inputs[rows], observed[rows], steps, 8, noise=1.0),
    )
    calibration = Calibration(unseen, observed)
    model = WithBaseline(nn.Sequential(scaling, ensemble, calibration), data.windows, observed)
    # Both weigh the classes equally, so both warn from a score of 0 up.
    levels = calibration(torch.zeros(len(CHANCES))).tolist() + [0.5] * len(CHANCES)
    return model, dict(zip(data.outputs, levels, strict=True))


def each_year_left_out(
    data: Dataset, hindcast: Callable[[Dataset, Dataset], pd.DataFrame]
) -> pd.DataFrame:
    year = data.rows["year"]
    parts = [hindcast(data.where(year != out), data.where(year == out)) for out in year.unique()]
    return pd.concat(parts, ignore_index=True)


def shipped_hindcast(data: Dataset, steps: int) -> pd.DataFrame:
    def hindcast(training: Dataset, test: Dataset) -> pd.DataFrame:
        model, levels = fit_shipped(labelled(training), steps)
        return test.hindcast(predict(model, test.windows), levels)

    return each_year_left_out(data, hindcast)


def train(run: TrainingRun) -> TrainedOutlook:
    data, steps = read(run), run.steps(STEPS)
    scores = run.verify("region", shipped_hindcast(data, steps))
    model, levels = fit_shipped(labelled(data), steps)
    length = data.windows.shape[1]
    check = torch.cat([sharp.check_windows(length), made_up_windows([30, 4, 1, 9, 2], length)], 2)
    check[1, :, sharp.KEYWORD_COUNT :] = torch.nan
    return TrainedOutlook(
        "region-attentive-bilstm", model, data, HELD_OUT_FROM, levels, scores, check
    )
