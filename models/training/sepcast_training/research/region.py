"""Abduallah and others (2022): a biLSTM with attention, scored a year at a time."""

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..outlooks import region, sharp
from ..outlooks.region import CHANCES, RegionModel, WithBaseline
from ..outlooks.run import TrainingRun, score_table
from .metrics import tss

PAPER_TSS = [0.441, 0.737, 0.428, 0.515, 0.529, 0.567, 0.412, 0.592, 0.416, 0.590, 0.509, 0.703]
UNUSED_KEYWORDS = ("AREA_ACR", "TOTUSJZ", "USFLUX")
BY_YEAR = "TSS, mean (sd) over the years left out"


class PaperScaling(nn.Module):
    """The paper's keywords, each scaled from 0 to 1."""

    def __init__(self, training: Dataset) -> None:
        super().__init__()
        used = [name for name in sharp.KEYWORDS if name not in UNUSED_KEYWORDS]
        self.columns = [training.channels.index(name) for name in used]
        self.low = training.windows.amin(dim=(0, 1))
        self.high = training.windows.amax(dim=(0, 1))

    def forward(self, windows: Tensor) -> Tensor:
        scaled = (windows - self.low) / (self.high - self.low).clamp(min=1e-9)
        return scaled[:, :, self.columns]


def _tss_over_years(hindcast: pd.DataFrame, prefix: str = "") -> list[str]:
    """The paper's measure of each chance, over the years that have both outcomes."""
    cells = []
    for chance in CHANCES:
        by_year = []
        for _, rows in hindcast.groupby("year"):
            verdicts = torch.tensor(rows[f"{prefix}{chance}_yes"].to_numpy(float))
            observed = torch.tensor(rows[f"observed_{chance}"].to_numpy(float))
            by_year.append(tss(verdicts, observed))
        scores = pd.Series(by_year)
        cells.append(f"{scores.mean():.2f} ({scores.std():.2f})")
    return cells


def paper_tables(
    run: TrainingRun, data: Dataset, steps: int, *, units: int, learning_rate: float
) -> dict[str, pd.DataFrame]:
    def fit_as_in_paper(training: Dataset) -> RegionModel:
        scaling = PaperScaling(training)
        inputs, observed = scaling(training.windows), training.observed(CHANCES)
        network = region.fit_network(
            inputs, observed, steps, hidden=units, noise=0.0, learning_rate=learning_rate
        )
        chances = nn.Sequential(scaling, network, nn.Sigmoid())
        model = WithBaseline(chances, training.windows, observed)
        return RegionModel(model, levels=dict.fromkeys(data.outputs, 0.5))

    hindcast = region.hindcast_years_left_out(data, fit_as_in_paper)
    pooled = [score for score in run.verify("region", hindcast) if score["measure"] == "tss"]
    by_year = {"output": CHANCES, "paper": PAPER_TSS, "its method": _tss_over_years(hindcast)}
    return {
        BY_YEAR: pd.DataFrame(by_year),
        "The paper's method, all years pooled": score_table(pooled),
    }


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data = region.labelled(region.read(run))
    tables = paper_tables(run, data, run.steps(600), units=32, learning_rate=5e-3)
    steps = run.steps(region.STEPS)
    shipped = region.hindcast_years_left_out(
        data, lambda training: region.fit_shipped(training, steps)
    )
    tables[BY_YEAR]["shipped recipe"] = _tss_over_years(shipped)
    tables[BY_YEAR]["logistic"] = _tss_over_years(shipped, "logistic_")
    return tables
