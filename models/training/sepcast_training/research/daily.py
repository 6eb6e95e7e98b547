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
from ..outlooks import daily
from ..outlooks.run import TrainingRun, score_table

PROTON_CHANNELS = ("log_p10", "log_p30", "log_p60")
OTHER_CHANNELS = ("log_xl", "log_xs", "f107", "sunspots", "wind_speed", "wind_field")
# The paper gives these errors for 1, 2 and 3 days ahead.
PAPER_MSE = {
    "p10": (0.015, 0.030, 0.050),
    "p30": (0.009, 0.029, 0.048),
    "p60": (0.007, 0.020, 0.034),
}
STEPS = 1200
BATCH = 30


def paper_loss(forecast: Tensor, observed: Tensor) -> Tensor:
    losses = functional.huber_loss(forecast, observed.nan_to_num(), reduction="none")
    return mean_where_known(losses, observed)


def _paper_forecast(training: Dataset, test: Dataset, energy: str, steps: int) -> Tensor:
    """One energy's model has the paper's inputs and loss, and no persistence built in."""
    columns = [training.channels.index(name) for name in PROTON_CHANNELS + OTHER_CHANNELS]
    inputs = training.windows[:, :, columns]
    observed = training.observed([f"log_{energy}_{day}" for day in (1, 2, 3)])
    model = nn.Sequential(
        Standardise(inputs), daily.BiLstm(len(columns), hidden=32, layers=2), nn.Linear(64, 3)
    )

    def loss(rows: Tensor) -> Tensor:
        return paper_loss(model(inputs[rows]), observed[rows])

    batches = random_batches(torch.arange(len(inputs)), steps, BATCH)
    fit(model, cosine_adamw(model, steps), batches, loss)
    return predict(model, test.windows[:, :, columns])


def _paper_scores(run: TrainingRun, training: Dataset, test: Dataset) -> pd.DataFrame:
    forecasts = [_paper_forecast(training, test, energy, run.steps(STEPS)) for energy in PAPER_MSE]
    by_day_and_energy = torch.stack(forecasts, dim=2).flatten(1)
    return score_table(run.verify("daily", test.hindcast(by_day_and_energy, {})))


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data = run.dataset("daily", daily.FILES)
    month = data.rows["time"].dt.month
    nine_months, decembers = data.where(month <= 9), data.where(month == 12)
    early_years = data.between(None, daily.TRAINING_END)
    held_out_years = data.between(daily.HELD_OUT_FROM, None)

    on_months = _paper_scores(run, nine_months, decembers)
    on_months["paper"] = [*PAPER_MSE["p10"], *PAPER_MSE["p30"], *PAPER_MSE["p60"]]
    on_years = _paper_scores(run, early_years, held_out_years)
    shipped = daily.fit_network(nine_months, run.steps(daily.STEPS))
    shipped_hindcast = decembers.hindcast(predict(shipped, decembers.windows), {})
    return {
        "The paper's method, 9-2-1 months": on_months,
        "The paper's method, held-out years": on_years,
        "One shipped network, 9-2-1 months": score_table(run.verify("daily", shipped_hindcast)),
    }
