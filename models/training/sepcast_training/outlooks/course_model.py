"""A storm's course from a day of GOES's rows. This code is scripted into the bundle."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data.timeline import DAY_MINUTES, FLOOR_PFU, STEP_MINUTES
from ..learning.layers import Scaling, perceptrons
from ..protons.features import Blocks, XrayFeatures, squash

STEPS = DAY_MINUTES // STEP_MINUTES
# The order of the outputs, and each one's column in a window.
CHANNELS = {"p10": 0, "p100": 2, "p50": 1}
LEVELS = ("flux_180", "flux_360", "flux_720", "flux_1440", "peak", "fluence")
LIMITS_PFU = (0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 30000)
END_OFFSET_MINUTES = 30.0


class CourseFeatures(nn.Module):
    """How high, how hard and how old the storm is, which way it is going, and its flare."""

    columns: Tensor
    ages: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("columns", torch.tensor([*CHANNELS.values()]))
        self.register_buffer("ages", torch.arange(STEPS - 1, -1, -1) / 12.0)
        self.blocks, self.xrays, self.floor = Blocks(STEPS), XrayFeatures(("xl",), STEPS), FLOOR_PFU

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The features, and each channel's newest log10 flux and that of its last 15 minutes."""
        flux = windows.index_select(2, self.columns).transpose(1, 2)
        present = flux.isfinite().to(flux.dtype)
        alive = present[:, :, -4:].amax(dim=2, keepdim=True)
        pfu = torch.nan_to_num(flux, 0.0, 0.0, 0.0).clamp(self.floor, 1e6)
        blocks = self.blocks(pfu.log10(), present * alive)
        now = blocks[:, :, :3].mean(dim=2, keepdim=True)
        # What lies under this differs between instruments, and says nothing of the storm.
        raised = torch.log10(10.0**blocks + 0.3)
        level = raised[:, :, :3].mean(dim=2, keepdim=True)
        top = pfu.amax(dim=2, keepdim=True)
        near_top = (pfu / top) ** 4
        hours_near = [
            (pfu > share * top).to(flux.dtype).sum(2, True) / 12.0 for share in (0.1, 0.5)
        ]
        per_channel = [
            alive,
            level,
            squash(raised[:, :, :1] - raised[:, :, 2:3]),
            squash(level - raised[:, :, 4:]),
            squash(raised.amax(dim=2, keepdim=True) - level),
            torch.log1p((near_top * self.ages).sum(2, True) / near_top.sum(2, True)),
            torch.log1p(torch.cat(hours_near, dim=2)) * (top > 1.0),
        ]
        hardness = level[:, 1:, 0] - level[:, :1, 0]
        hours_over = torch.log1p((pfu[:, 0] >= 10.0).to(flux.dtype).sum(1, True) / 12.0)
        flare = self.xrays(windows[:, :, 4:5].transpose(1, 2))
        others = [hardness, hours_over, flare[:, :1], flare[:, -4:], windows[:, -1, 5:6]]
        features = torch.cat([torch.cat(per_channel, dim=2).flatten(1)] + others, dim=1)  # noqa: RUF005
        return features, torch.cat([blocks[:, :, :1], now], dim=2)


def band(raw: Tensor) -> Tensor:
    """From three free numbers, the median and the distances down and up to its band's edges."""
    return torch.cat([raw[..., :1], functional.softplus(raw[..., 1:] - 0.5) + 0.02], dim=-1)


class CourseNetworks(nn.Module):
    """An ensemble whose members each give the levels, and the end of any threshold."""

    def __init__(self, sample: Tensor, members: int, width: int) -> None:
        super().__init__()
        self.members, self.channels, self.levels, self.summary = (
            members,
            len(CHANNELS),
            len(LEVELS),
            6,
        )
        self.scaling = Scaling(sample)
        channel_outputs = 3 * self.levels + self.summary
        self.body = perceptrons(members, sample.shape[1], width, self.channels * channel_outputs)
        self.end = perceptrons(members, self.summary + 3 + self.levels, 16, 3)

    def forward(self, features: Tensor, now: Tensor, log_limits: Tensor) -> tuple[Tensor, Tensor]:
        """The means of `by_member`, for the same rows."""
        changes, ends = self.by_member(
            self.scaling(features).expand(self.members, -1, -1),
            now.expand(self.members, -1, -1),
            log_limits.expand(self.members, -1, -1, -1),
        )
        return changes.mean(0), ends.mean(0)

    def by_member(self, scaled: Tensor, now: Tensor, log_limits: Tensor) -> tuple[Tensor, Tensor]:
        """All are [member, row, ...]. `now` is [channel] and `log_limits` [channel, limit].

        Gives the bands of the changes in log10 flux, and of the log10 of each end's minutes.
        """
        raw = self.body(scaled).unflatten(2, [self.channels, -1])
        changes = band(raw[..., self.summary :].unflatten(3, [self.levels, 3]))
        over = now[..., None] - log_limits
        storm_inputs = torch.cat([raw[..., : self.summary] * 3.0, changes[..., 0].detach()], dim=3)
        limit_inputs = torch.stack(
            [over, functional.softplus(3.0 * over) / 3.0, log_limits / 2.0], dim=4
        )
        inputs = torch.cat(
            [storm_inputs[:, :, :, None].expand(-1, -1, -1, over.shape[3], -1), limit_inputs], dim=4
        )
        ends = band(self.end(inputs.flatten(1, 3)).view(limit_inputs.shape) * 2.0)
        # A decay of 35 hours for each tenfold is where learning starts.
        usual = torch.log10(400.0 + 2100.0 * limit_inputs[..., 1:2])
        return changes, torch.cat([ends[..., :1] + usual, ends[..., 1:]], dim=4)


def shock_features(windows: Tensor) -> Tensor:
    """Whether a CME is due now, whether it is due in a day, and its speed. All 0 without one."""
    hours, speed = windows[:, -1, 6], windows[:, -1, 7]
    due = [torch.exp(-(((hours - ahead) / 12.0) ** 2)) for ahead in (0.0, 24.0)]
    return torch.stack(due + [speed.clamp(max=2500.0) / 1000.0], dim=1).nan_to_num()  # noqa: RUF005


class Course(nn.Module):
    """Maps windows to log10 of each median, low and high, in the order of the product's outputs."""

    limits: Tensor
    widening: Tensor
    in_units: Tensor
    shock_weights: Tensor

    def __init__(self, networks: list[CourseNetworks], widening: Tensor) -> None:
        """`widening` scales the bands' halves: [channel, the levels and then the end, 2]."""
        super().__init__()
        self.features, self.networks = CourseFeatures(), nn.ModuleList(networks)
        self.register_buffer("limits", torch.tensor(LIMITS_PFU).log10())
        self.register_buffer("widening", widening)
        self.register_buffer("shock_weights", torch.zeros(3, len(CHANNELS), len(LEVELS)))
        seconds = [math.log10(60 * DAY_MINUTES) * (name == "fluence") for name in LEVELS]
        self.register_buffer("in_units", torch.tensor(seconds)[:, None])
        self.peak, self.offset = LEVELS.index("peak"), END_OFFSET_MINUTES

    def forward(self, windows: Tensor) -> Tensor:
        features, log_flux = self.features(windows.to(self.limits.dtype))
        newest, now = log_flux.unbind(2)
        all_changes, all_ends = [], []
        for network in self.networks:
            changes, ends = network(features, now, self.limits.expand(len(now), 3, -1))
            all_changes.append(changes)
            all_ends.append(ends)
        levels = (
            self.edges(torch.stack(all_changes).mean(0), self.widening[:, :-1])
            + now[:, :, None, None]
        )
        levels = (
            levels
            + torch.einsum("rs,scl->rcl", shock_features(windows.to(levels)), self.shock_weights)[
                ..., None
            ]
        )
        # The peak counts the newest row, and no later flux is expected above it.
        peak = levels[:, :, : self.peak + 1].amax(dim=2).maximum(newest[:, :, None])
        levels = torch.cat(
            [levels[:, :, : self.peak], peak[:, :, None], levels[:, :, self.peak + 1 :]], dim=2
        )
        ends = self.edges(torch.stack(all_ends).mean(0), self.widening[:, -1:])
        # Of the limits that the flux is over, a lower one cannot end sooner.
        over = (self.limits <= newest[:, :, None])[..., None]
        ends = torch.where(
            over, torch.where(over, ends, 0.0).flip(2).cummax(dim=2)[0].flip(2), ends
        )
        minutes = (10.0**ends - self.offset).clamp(1.0, 30_000.0).log10()
        return (
            torch.cat([levels.clamp(-2.0, 6.0) + self.in_units, minutes], dim=2).flatten(1).float()
        )

    def edges(self, bands: Tensor, widening: Tensor) -> Tensor:
        median, down, up = bands.unbind(-1)
        return torch.stack(
            [median, median - down * widening[..., 0], median + up * widening[..., 1]], dim=-1
        )
