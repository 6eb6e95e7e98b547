"""Nedal and others (2023): a bidirectional LSTM for each energy's daily flux."""

import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data.dataset import Dataset
from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import mean_where_known
from ..learning.prediction import predict
from ..outlooks.daily import FILES, HELD_OUT_FROM, STEPS, TRAINING_END, BiLstm, fit_network
from ..outlooks.run import TrainingRun, score_table

PAPER_CHANNELS = [
    *("log_p10", "log_p30", "log_p60", "log_xl", "log_xs"),
    *("f107", "sunspots", "wind_speed", "wind_field"),
]
PAPER_MSE = {
    "p10": (0.015, 0.030, 0.050),
    "p30": (0.009, 0.029, 0.048),
    "p60": (0.007, 0.020, 0.034),
}


def _paper_forecast(training: Dataset, test: Dataset, energy: str, steps: int) -> Tensor:
    """One model per energy, with the paper's inputs and loss, and no persistence built in."""
    channels = [training.channels.index(name) for name in PAPER_CHANNELS]
    inputs = training.windows[:, :, channels]
    observed = training.observed([f"log_{energy}_{day}" for day in (1, 2, 3)])
    model = nn.Sequential(Standardise(inputs), BiLstm(len(channels), 32, 2), nn.Linear(64, 3))

    def loss(rows: Tensor) -> Tensor:
        seen = observed[rows]
        errors = functional.huber_loss(model(inputs[rows]), seen.nan_to_num(), reduction="none")
        return mean_where_known(errors, seen)

    batches = random_batches(torch.arange(len(inputs)), steps, 30)
    fit(model, cosine_adamw(model, steps), batches, loss)
    return predict(model, test.windows[:, :, channels])


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data = run.dataset("daily", FILES)
    month = data.rows["time"].dt.month
    splits = {
        "9-2-1 months": (data.where(month <= 9), data.where(month == 12)),
        "held-out years": (data.between(None, TRAINING_END), data.between(HELD_OUT_FROM, None)),
    }
    tables = {}
    for name, (training, test) in splits.items():
        forecasts = [_paper_forecast(training, test, e, run.steps(1200)) for e in PAPER_MSE]
        hindcast = test.hindcast(torch.stack(forecasts, 2).flatten(1), {})
        tables[f"The paper's method, {name}"] = score_table(run.verify("daily", hindcast))
    tables["The paper's method, 9-2-1 months"]["paper"] = sum(PAPER_MSE.values(), ())

    training, test = splits["9-2-1 months"]
    forecast = predict(fit_network(training, run.steps(STEPS)), test.windows)
    scores = run.verify("daily", test.hindcast(forecast, {}))
    return tables | {"One shipped network, 9-2-1 months": score_table(scores)}
