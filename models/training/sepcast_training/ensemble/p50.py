"""The flux above 50 MeV in 30 and 60 minutes, from the features of GOES's member."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data.dataset import GOES_CHANNELS, HORIZONS_MINUTES, Dataset
from ..data.timeline import FLOOR_PFU
from ..learning.layers import Scaling, perceptrons
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import mean_where_known, pinball
from ..learning.prediction import CHUNK_ROWS
from ..protons.augment import augmented, draw_instruments
from ..protons.examples import had_large_flare
from ..protons.features import Features
from ..protons.labels import at_horizons
from ..protons.network import QUANTILES
from ..protons.settings import Settings

COLUMN = GOES_CHANNELS.index("p50")
OUTPUTS = [
    f"p50_{name}_{minutes}" for minutes in HORIZONS_MINUTES for name in ("ln_low", "ln", "ln_high")
]
EXAMPLES, STEPS, WIDTH = 150_000, 4000, 48


class P50Network(nn.Module):
    def __init__(self, sample: Tensor) -> None:
        super().__init__()
        self.scaling, self.floor = Scaling(sample), FLOOR_PFU
        self.network = perceptrons(1, sample.shape[1], WIDTH, len(OUTPUTS))

    def forward(self, features: Tensor, newest_pfu: Tensor) -> Tensor:
        raw = self.network(self.scaling(features)[None])[0].unflatten(1, [-1, 3])
        below, median, above = raw.unbind(2)
        low, high = functional.softplus(below - 1.0), functional.softplus(above - 1.0)
        change = torch.stack([median - low, median, median + high], dim=2).flatten(1)
        return change + newest_pfu.nan_to_num(1.0).clamp(self.floor, 1e6).log()[:, None]


def fit_p50(data: Dataset, effort: float) -> P50Network:
    settings, now = Settings(), data.windows[:, -1, COLUMN]
    later_pfu = torch.tensor(at_horizons(data.minutes, now.double().numpy())).float()
    # Rows are drawn by what is known then, so that the quantiles stay true.
    rising = (now >= 0.2) & (now > 1.3 * data.windows[:, -7, COLUMN])
    rates = now.isfinite() * (0.05 + (now >= 0.5) + 2.0 * rising + 0.7 * had_large_flare(data))
    drawn = torch.multinomial(rates, math.ceil(EXAMPLES * effort), replacement=True)

    extract, parts = Features(settings.channels, settings.window), []
    for rows in torch.split(drawn, CHUNK_ROWS):
        instrument = draw_instruments(len(rows), settings)
        windows = augmented(data.windows[rows], instrument, settings)
        newest = windows[:, -1, COLUMN]
        pfu = later_pfu[rows] * instrument.gain[:, [COLUMN]] + instrument.background[:, [COLUMN]]
        pfu[newest.isnan()] = torch.nan
        parts.append((extract(windows).features, newest, pfu.clamp(min=FLOOR_PFU).log()))
    features, newest, observed = (torch.cat(part) for part in zip(*parts, strict=True))
    observed = observed.repeat_interleave(len(QUANTILES), dim=1)
    network, quantiles = P50Network(features), torch.tensor(QUANTILES * len(HORIZONS_MINUTES))

    def loss(rows: Tensor) -> Tensor:
        errors = observed[rows].nan_to_num() - network(features[rows], newest[rows])
        return mean_where_known(pinball(errors, quantiles), observed[rows])

    steps = math.ceil(STEPS * effort)
    batches = random_batches(torch.arange(len(features)), steps, 256)
    fit(network, cosine_adamw(network, steps, weight_decay=0.1), batches, loss)
    return network
