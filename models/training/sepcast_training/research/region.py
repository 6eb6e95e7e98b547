"""Abduallah and others (2022): a biLSTM with attention, scored a year at a time."""

import pandas as pd
import torch
from torch import Tensor, nn

from ..dataset import Dataset
from ..outlooks import region
from ..outlooks.learning import predict
from ..outlooks.region import CHANCES, WithBaseline, fit_network
from ..outlooks.workshop import Workshop, score_table
from .metrics import tss_and_f1

PAPER_TSS = [0.441, 0.737, 0.428, 0.515, 0.529, 0.567, 0.412, 0.592, 0.416, 0.590, 0.509, 0.703]
PAPER_DROPS = ("AREA_ACR", "TOTUSJZ", "USFLUX")


class PaperScaling(nn.Module):
    """The paper's keywords, each scaled from 0 to 1."""

    def __init__(self, training: Dataset) -> None:
        super().__init__()
        self.kept = [at for at, name in enumerate(training.channels) if name not in PAPER_DROPS]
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


def study(shop: Workshop) -> dict[str, pd.DataFrame]:
    data = region.labelled(shop)

    def paper_hindcast(training: Dataset, test: Dataset) -> pd.DataFrame:
        scaling, observed = PaperScaling(training), training.observed(CHANCES)
        network = fit_network(scaling(training.windows), observed, shop.steps(600), 32, noise=0.0)
        chances = nn.Sequential(scaling, network, nn.Sigmoid())
        model = WithBaseline(chances, training.windows, observed)
        return test.hindcast(predict(model, test.windows), dict.fromkeys(data.outputs, 0.5))

    paper = region.each_year_left_out(data, paper_hindcast)
    shipped = region.shipped_hindcast(data, shop.steps(region.STEPS))
    means = {
        "output": CHANCES,
        "paper": PAPER_TSS,
        "its method": [_mean_over_years(paper, chance, chance) for chance in CHANCES],
        "shipped recipe": [_mean_over_years(shipped, chance, chance) for chance in CHANCES],
        "logistic": [_mean_over_years(shipped, f"logistic_{c}", c) for c in CHANCES],
    }
    pooled = [score for score in shop.verify("region", paper) if score["measure"] == "tss"]
    return {
        "TSS, mean (sd) over the years left out": pd.DataFrame(means),
        "The paper's method, all years pooled": score_table(pooled),
    }
