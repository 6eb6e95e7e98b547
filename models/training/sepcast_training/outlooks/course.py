"""Trains a storm's course on GOES's years before 2010. A storm whose rows stop is censored."""

from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from ..data.dataset import Dataset
from ..data.timeline import DAY_MINUTES, FLOOR_PFU, minutes_since
from ..learning.loop import fit, one_cycle_adamw, random_batches
from ..learning.losses import mean_where_known, pinball
from ..learning.prediction import CHUNK_ROWS
from ..protons.augment import augmented, draw_instruments
from ..protons.settings import Settings
from ..report import markdown_table
from .course_model import (
    CHANNELS,
    END_OFFSET_MINUTES,
    LEVELS,
    LIMITS_PFU,
    STEPS,
    Course,
    CourseFeatures,
    CourseNetworks,
)
from .course_shock import learn_shocks
from .run import TrainedOutlook, TrainingRun

FILES = ["goes/develop/*"]
HELD_OUT_FROM = "2018-01-01"
# The columns of a window that come before its context.
MEASURED = 5
EXAMPLES, FOLDS, MEMBERS, WIDTH, TRAINING_STEPS, BATCH = 150_000, 4, 3, 32, 1000, 256
FEATURE_NOISE, WEIGHT_DECAY = 0.3, 0.3
# A storm's size tells of its future, so it is scaled less than for the warnings.
AUGMENTING = Settings(window=STEPS, gain_spread=0.25, cut_share=0.2)
CHANNEL_WEIGHTS = torch.tensor([1.0, 0.4, 0.4])
# How much longer a cut storm goes on: minutes for each factor of e that is left, and their spread.
DECAY_MINUTES, DECAY_SPREAD = 12.5 * 60, 0.5


@dataclass(frozen=True)
class Examples:
    fold: Tensor
    in_storm: Tensor
    features: Tensor
    now: Tensor
    change: Tensor
    """In log10, [row, channel, level], NaN where it is not known."""
    log_limit: Tensor
    """[row, channel, limit], like the one below."""
    log_end: Tensor

    def take(self, rows: Tensor) -> "Examples":
        return Examples(*(getattr(self, field.name)[rows] for field in fields(self)))


def row_weights(data: Dataset) -> Tensor:
    """Each event counts alike however long it is, and its first hours count for more."""
    flux, expected = data.windows[:, -1, 0].numpy(), data.windows[:, -1, MEASURED].numpy() == 1
    event = np.cumsum(np.diff(data.minutes, prepend=0) > DAY_MINUTES / 2)
    high = (flux >= 10) & ~expected
    before = np.r_[np.inf, minutes_since(data.minutes, high)[:-1]]
    young = high & (minutes_since(data.minutes, high & (before > DAY_MINUTES / 2)) <= 120)
    weights = np.zeros(len(flux))
    for kind, share in ((high, 1.0), (young, 0.25), (expected, 0.25), (~high & ~expected, 0.25)):
        # The least count keeps a blip of a few rows from counting as an event.
        weights += share * kind / np.bincount(event, kind).clip(min=24)[event]
    return torch.tensor(weights)


def minutes_to_ends(data: Dataset, rows: Tensor) -> Tensor:
    """[row, channel, limit]. A cut storm lasts to its last row, and then for a drawn decay."""
    last = channel_columns(data, "observed_{}_end_{}", LIMITS_PFU)[rows]
    is_seen = channel_columns(data, "{}_end_{}_seen", LIMITS_PFU)[rows]
    minutes = torch.tensor(data.minutes)
    last_row = torch.searchsorted(minutes, minutes[rows, None, None] + last.nan_to_num().long())
    flux = data.windows[:, -1][
        last_row.clamp(max=len(minutes) - 1), torch.tensor([*CHANNELS.values()])[:, None]
    ]
    left = (flux / torch.tensor(LIMITS_PFU)).log().nan_to_num().clamp(min=0.2)
    decay = DECAY_MINUTES * left * torch.exp(DECAY_SPREAD * torch.randn(left.shape))
    return last + decay * (is_seen == 0)


def channel_columns(data: Dataset, pattern: str, names: tuple[object, ...]) -> Tensor:
    columns = [pattern.format(channel, name) for channel in CHANNELS for name in names]
    return data.columns(columns).reshape(-1, len(CHANNELS), len(names))


def draw_examples(data: Dataset, count: int) -> Examples:
    drawn = torch.multinomial(row_weights(data), count, replacement=True).sort().values
    parts = []
    for rows in torch.split(drawn, CHUNK_ROWS):
        windows, instrument = data.windows[rows], draw_instruments(len(rows), AUGMENTING)
        measured = augmented(windows[:, :, :MEASURED], instrument, AUGMENTING)
        features, log_flux = CourseFeatures()(torch.cat([measured, windows[:, :, MEASURED:]], 2))
        # An absent channel has no flux to count from.
        log_flux[measured[:, -1, [*CHANNELS.values()]].isnan()] = torch.nan
        gain = instrument.gain[:, [*CHANNELS.values()], None]
        background = instrument.background[:, [*CHANNELS.values()], None]
        parts.append((features, log_flux[:, :, 1], gain, background))
    features, now, gain, background = (torch.cat(part) for part in zip(*parts, strict=True))

    seconds = torch.tensor([60.0 * DAY_MINUTES if name == "fluence" else 1.0 for name in LEVELS])
    later = (
        (channel_columns(data, "observed_{}_{}", LEVELS)[drawn] / seconds * gain + background)
        .clamp(min=FLOOR_PFU)
        .log10()
    )
    return Examples(
        fold=torch.tensor(data.years % FOLDS)[drawn],
        in_storm=data.windows[drawn, -1, 0] >= 10,
        features=features,
        now=now.nan_to_num(),
        change=later - now[:, :, None],
        log_limit=(torch.tensor(LIMITS_PFU) * gain + background).log10(),
        log_end=(minutes_to_ends(data, drawn) + END_OFFSET_MINUTES).log10() + 0 * now[:, :, None],
    )


def in_widths(bands: Tensor, observed: Tensor) -> Tensor:
    """How far `observed` is from the median, in widths of that side of the band."""
    distance = observed - bands[..., 0]
    return distance / torch.where(distance < 0, bands[..., 1], bands[..., 2])


def band_loss(bands: Tensor, observed: Tensor) -> Tensor:
    median, down, up = bands.unbind(-1)
    errors = observed.nan_to_num()[..., None] - torch.stack(
        [median - down, median, median + up], -1
    )
    losses = pinball(errors, torch.tensor([0.05, 0.5, 0.95])).sum(-1)
    return mean_where_known(losses, observed, CHANNEL_WEIGHTS[:, None])


def loss(networks: CourseNetworks, batch: Examples) -> Tensor:
    scaled = networks.scaling(batch.features)
    noise = FEATURE_NOISE * torch.randn(scaled.shape[1:])
    # Two limits a row are enough: ones that have an end, and high ones first.
    order = torch.rand(batch.log_end.shape) + 0.15 * torch.arange(len(LIMITS_PFU))
    limits = order.masked_fill(batch.log_end.isnan(), 0.0).topk(2).indices
    changes, ends = networks.by_member(scaled + noise, batch.now, batch.log_limit.gather(3, limits))
    return band_loss(changes, batch.change) + band_loss(ends, batch.log_end.gather(3, limits))


def fit_networks(examples: Examples, steps: int) -> CourseNetworks:
    networks = CourseNetworks(examples.features, MEMBERS, WIDTH)
    optimiser = one_cycle_adamw(
        networks, steps, learning_rate=6e-3, weight_decay=WEIGHT_DECAY, warm_up_share=0.3
    )
    batches = random_batches(torch.arange(len(examples.fold)), steps, MEMBERS, BATCH)
    fit(networks, optimiser, batches, lambda rows: loss(networks, examples.take(rows)))
    return networks


def widening(changes: Tensor, ends: Tensor, examples: Examples) -> Tensor:
    """What makes each side of each band miss 5% of storm rows, from forecasts of unseen years."""
    sides = torch.tensor([0.05, 0.95])
    level_widths = in_widths(changes, examples.change)[examples.in_storm].nanquantile(sides, dim=0)
    widths = in_widths(ends, examples.log_end)
    widths[(examples.log_limit > examples.now[..., None]) | ~examples.in_storm[:, None, None]] = (
        torch.nan
    )
    end_widths = widths.transpose(0, 1).flatten(1).nanquantile(sides, dim=1)
    return (
        torch.cat([level_widths, end_widths[..., None]], 2)
        .abs()
        .permute(1, 2, 0)
        .nan_to_num(1.0)
        .clamp(0.7, 2.0)
    )


def check_windows() -> Tensor:
    """Made up: an expected storm's rise, a decay before a shock, and `p10` alone."""
    hours = torch.linspace(-24, 0, STEPS)[:, None]
    shape = torch.tensor([1.0, 0.1, 0.02, 1e-7, 1e-6, 0.0, torch.nan, torch.nan])
    rising, falling = shape * (0.2 + 8 * torch.exp(hours)), shape * 300 * torch.exp(-hours / 15)
    rising[:, MEASURED] = 1.0
    falling[:, -2:] = torch.tensor([15.0, 1400.0])
    alone = falling.index_fill(1, torch.arange(1, 5), torch.nan)
    return torch.stack([rising, falling, alone])


def fit_folds(examples: Examples, steps: int) -> tuple[list[CourseNetworks], Tensor, Tensor]:
    """The networks of each fold left out, and what they say of that fold's examples."""
    networks = [fit_networks(examples.take(examples.fold != fold), steps) for fold in range(FOLDS)]
    changes, ends = torch.empty(*examples.change.shape, 3), torch.empty(*examples.log_end.shape, 3)
    for fold, network in enumerate(networks):
        for rows in torch.split(torch.nonzero(examples.fold == fold)[:, 0], CHUNK_ROWS):
            held_out = examples.take(rows)
            with torch.no_grad():
                changes[rows], ends[rows] = network(
                    held_out.features, held_out.now, held_out.log_limit
                )
    return networks, changes, ends


def train(run: TrainingRun) -> TrainedOutlook:
    data = run.dataset("course", FILES)
    examples = draw_examples(data, run.steps(EXAMPLES))
    networks, changes, ends = fit_folds(examples, run.steps(TRAINING_STEPS))
    model = Course(networks, widening(changes, ends, examples)).double()
    print(markdown_table(learn_shocks(run, model)))
    return TrainedOutlook(
        name="course-quantiles",
        model=model,
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=check_windows(),
    )
