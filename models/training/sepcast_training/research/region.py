"""Abduallah and others (2022): a biLSTM with attention, scored a year at a time."""

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.prediction import predict
from ..outlooks import region
from ..outlooks.region import CHANCES, WithBaseline, fit_network
from ..outlooks.run import TrainingRun, score_table
from ..outlooks.sharp import KEYWORD_COUNT
from .metrics import tss_and_f1

PAPER_TSS = [0.441, 0.737, 0.428, 0.515, 0.529, 0.567, 0.412, 0.592, 0.416, 0.590, 0.509, 0.703]
PAPER_DROPS = ("AREA_ACR", "TOTUSJZ", "USFLUX")
BY_YEAR = "TSS, mean (sd) over the years left out"


class PaperScaling(nn.Module):
    """The paper's keywords, each scaled from 0 to 1."""

    def __init__(self, training: Dataset) -> None:
        super().__init__()
        keywords = training.channels[:KEYWORD_COUNT]
        self.kept = [at for at, name in enumerate(keywords) if name not in PAPER_DROPS]
        self.low, self.high = training.windows.amin((0, 1)), training.windows.amax((0, 1))

    def forward(self, windows: Tensor) -> Tensor:
        return ((windows - self.low) / (self.high - self.low).clamp(min=1e-9))[:, :, self.kept]


def _mean_over_years(hindcast: pd.DataFrame, output: str, chance: str) -> str:
    """The paper's measure, over the years that have both outcomes."""
    years = [
        torch.tensor(year[[f"{output}_yes", f"observed_{chance}"]].to_numpy()).T
        for _, year in hindcast.groupby("year")
    ]
    scores = pd.Series([tss_and_f1(verdicts, seen)[0] for verdicts, seen in years])
    return f"{scores.mean():.2f} ({scores.std():.2f})"


def _by_year(hindcast: pd.DataFrame, prefix: str = "") -> list[str]:
    return [_mean_over_years(hindcast, prefix + chance, chance) for chance in CHANCES]


def paper_tables(
    run: TrainingRun, data: Dataset, steps: int, units: int, rate: float
) -> dict[str, pd.DataFrame]:
    def hindcast(training: Dataset, test: Dataset) -> pd.DataFrame:
        scaling, observed = PaperScaling(training), training.observed(CHANCES)
        network = fit_network(scaling(training.windows), observed, steps, units, 0.0, rate)
        chances = nn.Sequential(scaling, network, nn.Sigmoid())
        model = WithBaseline(chances, training.windows, observed)
        return test.hindcast(predict(model, test.windows), dict.fromkeys(data.outputs, 0.5))

    paper = region.each_year_left_out(data, hindcast)
    pooled = [score for score in run.verify("region", paper) if score["measure"] == "tss"]
    means = {"output": CHANCES, "paper": PAPER_TSS, "its method": _by_year(paper)}
    return {
        BY_YEAR: pd.DataFrame(means),
        "The paper's method, all years pooled": score_table(pooled),
    }


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data = region.labelled(region.read(run))
    tables = paper_tables(run, data, run.steps(600), units=32, rate=5e-3)
    shipped = region.shipped_hindcast(data, run.steps(region.STEPS))
    tables[BY_YEAR]["shipped recipe"] = _by_year(shipped)
    tables[BY_YEAR]["logistic"] = _by_year(shipped, "logistic_")
    return tables
