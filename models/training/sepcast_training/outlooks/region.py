"""Whether a region's flare brings a storm: a biLSTM with attention (Abduallah and others, 2022)."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.calibration import Calibration, logistic_regression
from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import balancing_weights, cross_entropy, mean_where_known
from ..learning.prediction import fit_folds, predict
from . import sharp
from .flare_storm import magnetic_connection
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = [sharp.FRAMES, "flares/abduallah_f_s_events", "flares/abduallah_fc_s_events"]
CONTEXT_FILES = ["sharp/harps", "sharp/harp_noaa", "official/srs_regions", "flares/goes_flares"]
YEARS = (2011, 2012, 2013, 2014, 2015, 2017)
HELD_OUT_FROM = "2018-01-01"
STEPS = 200
BATCH = 64
# The context is scaled up, or the noise of training would hide its few columns.
CONTEXT_GAIN = 3.0
# The names are the paper's: a storm given a flare, and given a flare with a CME.
CHANCES = [f"{problem}_{hours}" for hours in range(12, 73, 12) for problem in ("f_s", "fc_s")]


class RegionScaling(nn.Module):
    """Scales the keywords, and then the region's longitude and its flares of the last days."""

    def __init__(self, training_windows: Tensor) -> None:
        super().__init__()
        self.keyword_count = len(sharp.KEYWORDS)
        self.context_gain = CONTEXT_GAIN
        self.scale_keywords = sharp.KeywordScaling(training_windows[..., : self.keyword_count])
        self.scale_context = Standardise(self.context(training_windows))

    def context(self, windows: Tensor) -> Tensor:
        connection = magnetic_connection(windows[..., self.keyword_count])
        flare_counts = windows[..., self.keyword_count + 1 :]
        return torch.cat([connection[..., None], flare_counts.clamp(min=0.0).log1p()], dim=-1)

    def forward(self, windows: Tensor) -> Tensor:
        keywords = self.scale_keywords(windows[..., : self.keyword_count])
        context = self.context_gain * self.scale_context(self.context(windows))
        return torch.cat([keywords, context], dim=-1)


class AttentiveBiLstm(nn.Module):
    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, hidden, batch_first=True, bidirectional=True)
        self.attention = nn.Sequential(
            nn.Linear(4 * hidden, hidden), nn.Tanh(), nn.Linear(hidden, 1, bias=False)
        )
        self.head = nn.Linear(2 * hidden, len(CHANCES))

    def forward(self, steps: Tensor) -> Tensor:
        states, _ = self.lstm(steps)
        beside_last_state = torch.cat([states, states[:, -1:].expand_as(states)], dim=2)
        step_weights = self.attention(beside_last_state).softmax(dim=1)
        logits: Tensor = self.head((step_weights * states).sum(dim=1))
        return logits


class WithBaseline(nn.Module):
    """A network's chances, and then those of a logistic regression on the newest frame."""

    def __init__(self, network: nn.Module, windows: Tensor, observed: Tensor) -> None:
        super().__init__()
        self.network = network
        self.scaling = RegionScaling(windows)
        newest = self.scaling(windows[:, -1])
        coefficients, intercepts = [], []
        for outcome, weights in zip(observed.T, balancing_weights(observed).T, strict=True):
            regression = logistic_regression(newest, outcome, weights, ridge=0.1)
            coefficients.append(regression.coefficients)
            intercepts.append(regression.intercept)
        self.baseline = nn.Linear(newest.shape[1], len(CHANCES))
        self.baseline.load_state_dict(
            {"weight": torch.stack(coefficients), "bias": torch.stack(intercepts)}
        )

    def forward(self, windows: Tensor) -> Tensor:
        baseline_chances = self.baseline(self.scaling(windows[:, -1])).sigmoid()
        return torch.cat([self.network(windows), baseline_chances], dim=1)


@dataclass(frozen=True)
class RegionModel:
    model: nn.Module
    levels: dict[str, float]


def read(run: TrainingRun) -> Dataset:
    """Adds the column `year`, in which the row's region was first seen."""
    data = run.dataset("region", [*FILES, *run.optional_files(CONTEXT_FILES)])
    data.rows["year"] = data.rows.groupby("subject")["time"].transform("min").dt.year
    return data.where(data.rows["year"].isin(YEARS))


def labelled(data: Dataset) -> Dataset:
    """The rows before a listed flare."""
    return data.where(data.rows["observed_f_s_72"].notna())


def fit_network(
    inputs: Tensor, observed: Tensor, steps: int, *, hidden: int, noise: float, learning_rate: float
) -> nn.Module:
    network = AttentiveBiLstm(inputs.shape[2], hidden)
    weights = balancing_weights(observed)

    def loss(rows: Tensor) -> Tensor:
        noisy = inputs[rows] + noise * torch.randn(len(rows), 1, inputs.shape[2])
        losses = cross_entropy(network(noisy), observed[rows])
        return mean_where_known(losses, observed[rows], weights[rows])

    optimiser = cosine_adamw(network, steps, learning_rate=learning_rate)
    fit(network, optimiser, random_batches(torch.arange(len(inputs)), steps, BATCH), loss)
    return network


def fit_shipped(data: Dataset, steps: int) -> RegionModel:
    """Fits the shipped kind of model, and calibrates it on its own years left out in turn."""
    data = labelled(data)
    scaling = RegionScaling(data.windows)
    inputs, observed = scaling(data.windows), data.observed(CHANCES)

    def fit_on(rows: Tensor) -> nn.Module:
        # Some twenty regions hold all the events, so the network is tiny and its inputs are noisy.
        return fit_network(
            inputs[rows], observed[rows], steps, hidden=8, noise=1.0, learning_rate=5e-3
        )

    folds = fit_folds(inputs, data.column("year"), fit_on)
    calibration = Calibration(folds.unseen_scores, observed)
    model = WithBaseline(nn.Sequential(scaling, folds.model, calibration), data.windows, observed)
    # The network and the baseline weigh the classes equally, so both warn from a score of 0 up.
    network_levels = calibration(torch.zeros(len(CHANCES))).tolist()
    baseline_levels = [0.5] * len(CHANCES)
    return RegionModel(
        model, dict(zip(data.outputs, network_levels + baseline_levels, strict=True))
    )


def hindcast_years_left_out(
    data: Dataset, fit_on: Callable[[Dataset], RegionModel]
) -> pd.DataFrame:
    """Each year's hindcast, by a model that `fit_on` made from the other years."""
    hindcasts = []
    for year in data.rows["year"].unique():
        held_out = data.rows["year"] == year
        fitted = fit_on(data.where(~held_out))
        test = data.where(held_out)
        hindcasts.append(test.hindcast(predict(fitted.model, test.windows), fitted.levels))
    return pd.concat(hindcasts, ignore_index=True)


def check_windows(steps: int) -> Tensor:
    """Two made-up windows. The second has no context."""
    context = made_up_windows([30, 4, 1, 9, 2], steps)
    context[1] = torch.nan
    return torch.cat([sharp.check_windows(steps), context], dim=2)


def train(run: TrainingRun) -> TrainedOutlook:
    data, steps = read(run), run.steps(STEPS)
    hindcast = hindcast_years_left_out(data, lambda training: fit_shipped(training, steps))
    fitted = fit_shipped(data, steps)
    return TrainedOutlook(
        name="region-attentive-bilstm",
        model=fitted.model,
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=check_windows(data.windows.shape[1]),
        levels=fitted.levels,
        scores=run.verify("region", hindcast),
    )
