"""What the two models of active regions share."""

import torch
from torch import Tensor, nn

from ..learning.layers import Standardise
from .run import made_up_windows

FRAMES = "sharp/sharp_*"

# These values are typical of a large region, and in the order of a window's channels.
KEYWORDS = {
    "USFLUX": 3e22,
    "MEANGAM": 45.0,
    "MEANGBT": 90.0,
    "MEANGBZ": 95.0,
    "MEANGBH": 55.0,
    "MEANJZD": 0.1,
    "TOTUSJZ": 5e13,
    "MEANJZH": 0.01,
    "TOTUSJH": 2500.0,
    "ABSNJZH": 400.0,
    "SAVNCPP": 2e13,
    "MEANPOT": 9000.0,
    "TOTPOT": 7e23,
    "MEANSHR": 40.0,
    "SHRGT45": 35.0,
    "R_VALUE": 4.5,
    "AREA_ACR": 1500.0,
}
SPANNING_DECADES = {
    "USFLUX",
    "TOTUSJZ",
    "TOTUSJH",
    "ABSNJZH",
    "SAVNCPP",
    "MEANPOT",
    "TOTPOT",
    "AREA_ACR",
}


class KeywordScaling(nn.Module):
    """Takes logarithms of the keywords that span decades, and then standardises all."""

    floor: Tensor
    spans_decades: Tensor

    def __init__(self, training_windows: Tensor) -> None:
        super().__init__()
        self.register_buffer("floor", torch.tensor(list(KEYWORDS.values())) / 1e4)
        self.register_buffer(
            "spans_decades", torch.tensor([name in SPANNING_DECADES for name in KEYWORDS])
        )
        self.standardise = Standardise(self.logarithms(training_windows))

    def logarithms(self, windows: Tensor) -> Tensor:
        return torch.where(self.spans_decades, windows.maximum(self.floor).log10(), windows)

    def forward(self, windows: Tensor) -> Tensor:
        scaled: Tensor = self.standardise(self.logarithms(windows))
        return scaled


def check_windows(steps: int) -> Tensor:
    return made_up_windows(list(KEYWORDS.values()), steps)
