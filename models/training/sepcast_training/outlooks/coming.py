"""The chance of a new storm within three days, as a sum of risks with one for each cause."""

import math

import pandas as pd
import torch
from torch import Tensor, nn

from ..data.dataset import Dataset
from ..learning.loop import Optimiser, fit
from ..learning.losses import mean_where_known
from ..learning.prediction import predict
from . import flare_storm
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = [*flare_storm.FILES, "cme/donki_cmes"]
SCORED_FROM, SCORED_UNTIL = 2010, 2025
# The shipped bundle has learnt from every year before this.
HELD_OUT_FROM = "2025-01-01"
EDGES_HOURS = (0, 6, 12, 24, 48, 72, 96)
STEPS = 250
RIDGE = 2e-4
# The columns of a window that each part fills, and what they hold without it.
PARTS = {
    "SWPC": (slice(1, 6), math.nan),
    "recent storms": (slice(6, 7), 0.0),
    "flaring": (slice(7, 8), math.nan),
    "ACE": (slice(8, 9), math.nan),
    "flares' chances": (slice(9, 13), 0.0),
    "CMEs' chances": (slice(13, 16), 0.0),
}


def general_state(inputs: Tensor) -> Tensor:
    """Each is near 0 in middling times. What is missing is 0, with a flag of its own."""
    official = inputs[:, 1:6].clamp(0.01, 0.6).log()
    official = official - torch.tensor([-4.0, -4.0, -4.0, -1.5, -3.5]).to(inputs)
    flaring, ace = torch.log1p(inputs[:, 7:8]) - 1.0, inputs[:, 8:9].clamp(1e-4, 0.03).log() + 8.0
    lacks_official = official[:, :1].isnan()
    each = [
        official[:, :3].mean(1, True),
        official[:, 3:],
        inputs[:, 6:7].clamp(max=1.5),
        flaring,
        ace / 2.0,
        flaring * lacks_official,
    ]
    flags = torch.cat([lacks_official, flaring.isnan(), ace.isnan()], 1).to(inputs)
    return torch.cat([torch.cat(each, 1).nan_to_num(), flags], 1)


class Coming(nn.Module):
    """The product's outputs. No risk is negative, so no chance falls as its span grows."""

    edges: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("edges", torch.tensor(EDGES_HOURS).float())
        spans, signs = len(EDGES_HOURS) - 1, general_state(torch.zeros(1, 16)).shape[1]
        self.level = nn.Parameter(torch.full((spans,), -7.8))
        # How the general state counts: throughout, and in the first hours alone.
        self.lasting, self.passing = (nn.Parameter(torch.zeros(signs)) for _ in range(2))
        # The log share of each cause's risk that falls in each span.
        self.shares = nn.Parameter(torch.zeros(8, spans))
        # Where ACE sees, it soon tells whether an eruption sent particles.
        self.beside_ace = nn.Parameter(torch.zeros(8, 1))

    def risks(self, windows: Tensor) -> Tensor:
        """[row, cause, span], with the general state as the first cause."""
        inputs, starts, hours = windows[:, 0], self.edges[:-1], self.edges.diff()
        signs = general_state(inputs)
        passing = (signs @ self.passing)[:, None] * torch.exp(-starts / 24.0)
        general = (
            torch.exp((self.level + (signs @ self.lasting)[:, None] + passing).clamp(max=-4.0))
            * hours
        )
        particles = -torch.log1p(-inputs[:, 8:9].nan_to_num().clamp(0.0, 0.95))
        causes = torch.cat([particles, inputs[:, 9:].clamp(0.0, 3.0)], dim=1)
        # Learning starts from causes whose risk fades as they age, and as time goes on.
        ages = torch.tensor([0.0, 0.0, 1.0, 2.0, 3.5, 1.0, 2.0, 3.5]).to(inputs)[:, None]
        shares = self.shares + self.beside_ace * inputs[:, 8, None, None].isfinite()
        timing = torch.exp(shares - 1.0 - ages - starts.sqrt() / 3.0)
        return torch.cat([general[:, None], causes[:, :, None] * timing], dim=1)

    def forward(self, windows: Tensor) -> Tensor:
        risks = self.risks(windows)
        by_span = risks.sum(dim=1)
        midnights = (24.0 - windows[:, 0, :1]) + torch.arange(4).to(windows) * 24.0
        passed = ((midnights[:, :, None] - self.edges[:-1]) / self.edges.diff()).clamp(0.0, 1.0)
        by_day = (passed * by_span[:, None]).sum(dim=2).diff(dim=1)
        day = risks[:, :, :3].sum(dim=2)
        shares = torch.stack([day[:, 1], day[:, 2:6].sum(1), day[:, 6:].sum(1)], dim=1) / day.sum(
            1, True
        )
        return torch.cat(
            [-torch.expm1(-torch.cat([by_span.cumsum(dim=1)[:, :5], by_day], dim=1)), shares], dim=1
        )


def without(windows: Tensor, part: str, rows: Tensor | slice = slice(None)) -> Tensor:
    columns, absent = PARTS[part]
    windows = windows.clone()
    windows[rows, :, columns] = absent
    return windows


def fit_risks(data: Dataset, steps: int) -> Coming:
    """On every rare row and a tenth of the rest, with parts taken away at random."""
    came = data.observed(data.outputs[:5])
    rare = (came[:, -1] == 1) | (data.windows[:, 0, 8:].nan_to_num().sum(1) > 0.03)
    rows = torch.nonzero(~came[:, -1].isnan() & (rare | (torch.rand(len(came)) < 0.1)))[:, 0]
    windows, came, weights = (
        data.windows[rows],
        came[rows],
        torch.where(rare[rows], 1.0, 10.0)[:, None],
    )
    for part in ("SWPC", "flaring", "ACE"):
        windows = without(windows, part, torch.rand(len(rows)) < 0.1)
    model = Coming()
    algorithm = torch.optim.LBFGS(model.parameters(), max_iter=steps, line_search_fn="strong_wolfe")
    # Each span has its own risk, and counts only where no earlier one had the storm.
    first = came.diff(dim=1, prepend=torch.zeros(len(came), 1))
    at_risk = weights * (came - first == 0)

    def loss(_: Tensor) -> Tensor:
        risk = model.risks(windows).sum(dim=1)[:, :5]
        surprise = mean_where_known(
            torch.where(first == 1, -torch.log(-torch.expm1(-risk)), risk), came, at_risk
        )
        prior = (
            model.lasting.square().sum()
            + model.passing.square().sum()
            + model.shares.square().sum() / 20
            + model.beside_ace.square().sum() / 100
        )
        # The fourth day is never scored, and goes on as the third.
        return 100 * (surprise + RIDGE * (prior + 10 * model.level.diff().square().sum()))

    fit(model, Optimiser(algorithm), [torch.arange(len(rows))], loss, on_cpu=True)
    return model


def years_left_out(data: Dataset, steps: int) -> pd.DataFrame:
    """Each scored year's hindcast, by a model that has seen no year of its fifth of them."""
    years, parts = pd.Series(data.years), []
    for fold in range(5):
        scored = years.isin(range(SCORED_FROM + fold, SCORED_UNTIL, 5))
        test = data.where(scored)
        parts.append(
            test.hindcast(predict(fit_risks(data.where(~scored), steps), test.windows), {})
        )
    return pd.concat(parts).sort_values("time")


def read(run: TrainingRun) -> Dataset:
    """ACE's chances are those of `make train`, from bundles that had not seen their years."""
    particles = run.years / "ace.csv"
    if not particles.exists():
        raise FileNotFoundError(f"there is no {particles}; the ensemble command writes it")
    return run.dataset("coming", FILES, [particles]).between(
        flare_storm.TRAINING_FROM, HELD_OUT_FROM
    )


def train(run: TrainingRun) -> TrainedOutlook:
    data, steps = read(run), run.steps(STEPS)
    scores = run.verify("coming", years_left_out(data, steps))
    check = made_up_windows([12, 0.1, 0.1, 0.05, 0.5, 0.1, 0.3, 8, 0.02, *[0.05] * 7], 1)
    for part in ("SWPC", "ACE"):
        check = without(check, part, slice(1, 2))
    return TrainedOutlook(
        "coming-risks", fit_risks(data, steps), data, HELD_OUT_FROM, {}, scores, check
    )
