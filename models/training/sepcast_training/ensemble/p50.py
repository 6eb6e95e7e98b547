"""The flux above 50 MeV in 30 and 60 minutes, from the features of GOES's member."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data.dataset import GOES_CHANNELS, HORIZONS_MINUTES, Dataset
from ..data.timeline import FLOOR_PFU, value_after
from ..learning.layers import Scaling, perceptrons
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import mean_where_known
from ..protons.augment import as_seen_by, draw_instruments, smoothed, with_outages
from ..protons.examples import CHUNK_ROWS, M3_FLARE_W_M2
from ..protons.features import Features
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
    later = [value_after(data.minutes, now.double().numpy(), own) for own in HORIZONS_MINUTES]
    then = torch.stack([torch.tensor(own).float() for own in later], dim=1)
    # Rows are drawn by what is known then, so that the quantiles stay true.
    before, xrays = data.windows[:, -7, COLUMN], data.windows[:, -24:, GOES_CHANNELS.index("xl")]
    rising, flaring = (now >= 0.2) & (now > 1.3 * before), (xrays >= M3_FLARE_W_M2).any(dim=1)
    rates = now.isfinite() * (0.05 + (now >= 0.5) + 2.0 * rising + 0.7 * flaring)
    drawn = torch.multinomial(rates, math.ceil(EXAMPLES * effort), replacement=True)

    extract, parts = Features(settings.channels, settings.window), []
    for rows in torch.split(drawn, CHUNK_ROWS):
        instrument = draw_instruments(len(rows), settings)
        seen = with_outages(
            as_seen_by(instrument, smoothed(data.windows[rows], settings)), settings
        )
        pfu = then[rows] * instrument.gain[:, [COLUMN]] + instrument.background[:, [COLUMN]]
        pfu[seen[:, -1, COLUMN].isnan()] = torch.nan
        parts.append((extract(seen)[0], seen[:, -1, COLUMN], pfu.clamp(min=FLOOR_PFU).log()))
    features, newest, observed = (torch.cat(part) for part in zip(*parts, strict=True))
    observed = observed.repeat_interleave(len(QUANTILES), dim=1)
    network, quantiles = P50Network(features), torch.tensor(QUANTILES * len(HORIZONS_MINUTES))

    def pinball(rows: Tensor) -> Tensor:
        errors = observed[rows].nan_to_num() - network(features[rows], newest[rows])
        return mean_where_known(errors * (quantiles - (errors < 0).float()), observed[rows])

    steps = math.ceil(STEPS * effort)
    batches = random_batches(torch.arange(len(features)), steps, 256)
    fit(network, cosine_adamw(network, steps, weight_decay=0.1), batches, pinball)
    return network
