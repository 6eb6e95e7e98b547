"""Whether a CME brings a storm, from a perceptron (Torres 2020, chapter 3)."""

import math

import torch
from torch import Tensor, nn

from ..learning.calibration import Calibration
from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import cross_entropy
from ..learning.prediction import fit_folds, predict
from ..scoring.levels import best_f1_level
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = ["cme/donki_cmes"]
HELD_OUT_FROM = "2021-01-01"
# The storm list ends here, so later CMEs are not known to be harmless.
LABELS_END = "2026-01-19"
HIDDEN_UNITS = 30
NEGATIVES_PER_POSITIVE = 3
RIDGE = 0.03
FOLDS = 5
STEPS = 600
BATCH = 256


def perceptron(inputs: int, outputs: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Linear(inputs, HIDDEN_UNITS), nn.ReLU(), nn.Linear(HIDDEN_UNITS, outputs)
    )


def oversampled(observed: Tensor) -> Tensor:
    """Row numbers, with the storms repeated until there is one for every three others."""
    storms = (observed == 1).nonzero()[:, 0]
    others = (observed == 0).nonzero()[:, 0]
    if len(storms) == 0:
        raise ValueError("a training span has no CME with a storm")
    repeats = max(1, round(len(others) / NEGATIVES_PER_POSITIVE / len(storms)))
    return torch.cat([others, storms.repeat(repeats)])


def fit_network(windows: Tensor, observed: Tensor, steps: int) -> nn.Module:
    network = nn.Sequential(Standardise(windows), nn.Flatten(), perceptron(windows.shape[2]))
    layers = [layer for layer in network.modules() if isinstance(layer, nn.Linear)]

    def loss(rows: Tensor) -> Tensor:
        penalty = sum(layer.weight.square().sum() for layer in layers)
        return cross_entropy(network(windows[rows]), observed[rows]).mean() + RIDGE * penalty

    optimiser = cosine_adamw(network, steps, learning_rate=0.01, weight_decay=0.0)
    fit(network, optimiser, random_batches(oversampled(observed[:, 0]), steps, BATCH), loss)
    return network


def check_windows() -> Tensor:
    """Two made-up CMEs. The second lacks two of its inputs."""
    windows = made_up_windows([3.1, 45, 10, 40, -11, -0.5], 1)
    windows[1, 0, [3, 5]] = math.nan
    return windows


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("cme", FILES).between(None, LABELS_END)
    training, test = data.between(None, HELD_OUT_FROM), data.between(HELD_OUT_FROM, None)
    observed = training.observed(data.outputs)

    def fit_on(rows: Tensor) -> nn.Module:
        return fit_network(training.windows[rows], observed[rows], run.steps(STEPS))

    folds = fit_folds(training.windows, torch.tensor(training.years % FOLDS), fit_on)
    calibration = Calibration(folds.unseen_scores, observed)
    model = nn.Sequential(folds.model, calibration)
    levels = {"storm": best_f1_level(calibration(folds.unseen_scores)[:, 0], observed[:, 0])}
    return TrainedOutlook(
        name="cme-perceptron",
        model=model,
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=check_windows(),
        levels=levels,
        scores=run.verify("cme", test.hindcast(predict(model, test.windows), levels)),
    )
