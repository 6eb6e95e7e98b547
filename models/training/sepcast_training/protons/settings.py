"""The choices that shape the proton networks. The defaults are those of the shipped ones."""

from dataclasses import dataclass

from ..data.dataset import GOES_CHANNELS

WINDOW_STEPS = range(12, 289)


@dataclass(frozen=True)
class Settings:
    channels: tuple[str, ...] = GOES_CHANNELS
    window: int = 48
    """Steps of 5 minutes."""
    folds: int = 4
    members: int = 5
    width: int = 48

    examples: int = 800_000
    """Augmented windows drawn from the data, at most `copies_per_row` times its rows."""
    copies_per_row: int = 4
    steps: int = 2500
    batch: int = 512
    learning_rate: float = 4e-3
    weight_decay: float = 0.25
    feature_noise: float = 0.15
    """Noise on the scaled features keeps the networks from learning the few storms by heart."""

    rise_weight: float = 1.5
    """How much more a flux error counts when the valid time lies on a fast rise."""
    onset_weight: float = 9.0
    """The same while `p10` is still under 2 pfu."""

    gain_spread: float = 0.5
    """Standard deviation of the ln factor by which a window's particle fluxes are scaled."""
    xray_gain_spread: float = 0.4
    background_share: float = 0.35
    """Share of windows given another instrument's background."""
    smooth_share: float = 0.35
    """Share of windows whose protons are made less noisy, as GOES-R's are."""
    cut_share: float = 0.4
    """Share of windows whose history is cut short."""
    drop_xrays_share: float = 0.25

    def __post_init__(self) -> None:
        if "p10" not in self.channels:
            raise ValueError(f"the channels must include p10, not only {','.join(self.channels)}")
        if self.window not in WINDOW_STEPS:
            raise ValueError(f"the window must have 12 to 288 steps, not {self.window}")
        if min(self.members, self.steps) < 1:
            raise ValueError("members and steps must be at least 1")
