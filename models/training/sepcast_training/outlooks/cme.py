"""Whether a CME brings a storm, from a perceptron (Torres 2020, chapter 3)."""

import math

import torch
from torch import Tensor, nn

from ..learning.calibration import Calibration
from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import cross_entropy
from ..learning.prediction import out_of_fold, predict
from ..scoring.levels import best_f1_level
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = ["cme/donki_cmes"]
HELD_OUT_FROM = "2021-01-01"
# The storm list ends here, so later CMEs are not known to be harmless.
LABELS_END = "2026-01-19"
HIDDEN = 30
NEGATIVES_PER_POSITIVE = 3
RIDGE = 0.03


def perceptron(inputs: int, outputs: int = 1) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, outputs))


def oversampled(observed: Tensor) -> Tensor:
    """Row numbers, with the storms repeated until there is one for every three others."""
    storms, others = (observed == 1).nonzero()[:, 0], (observed == 0).nonzero()[:, 0]
    if len(storms) == 0:
        raise ValueError("a training span has no CME with a storm")
    repeats = max(1, round(len(others) / NEGATIVES_PER_POSITIVE / len(storms)))
    return torch.cat([others, storms.repeat(repeats)])


def fit_live(windows: Tensor, observed: Tensor, steps: int) -> nn.Module:
    model = nn.Sequential(Standardise(windows), nn.Flatten(), perceptron(windows.shape[2]))
    pool = oversampled(observed[:, 0])
    layers = [layer for layer in model.modules() if isinstance(layer, nn.Linear)]

    def loss(rows: Tensor) -> Tensor:
        penalty = sum(layer.weight.square().sum() for layer in layers)
        return cross_entropy(model(windows[rows]), observed[rows]).mean() + RIDGE * penalty

    optimiser = cosine_adamw(model, steps, learning_rate=0.01, weight_decay=0.0)
    fit(model, optimiser, random_batches(pool, steps, 256), loss)
    return model


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("cme", FILES).between(None, LABELS_END)
    training, test = data.between(None, HELD_OUT_FROM), data.between(HELD_OUT_FROM, None)
    windows, observed = training.windows, training.observed(data.outputs)
    folds = torch.tensor(training.rows["time"].dt.year.to_numpy() % 5)
    ensemble, unseen = out_of_fold(
        windows, folds, lambda rows: fit_live(windows[rows], observed[rows], run.steps(600))
    )
    calibration = Calibration(unseen, observed)
    level = best_f1_level(calibration(unseen)[:, 0], observed[:, 0])
    model, levels = nn.Sequential(ensemble, calibration), {"storm": level}
    scores = run.verify("cme", test.hindcast(predict(model, test.windows), levels))
    check = made_up_windows([3.1, 45, 10, 40, -11, -0.5], 1)
    check[1, 0, [3, 5]] = math.nan
    return TrainedOutlook("cme-perceptron", model, data, HELD_OUT_FROM, levels, scores, check)
