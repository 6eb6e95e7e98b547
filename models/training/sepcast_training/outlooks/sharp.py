"""What the two models of active regions share."""

import torch
from torch import Tensor, nn

from ..learning.layers import Standardise
from .run import made_up_windows

FRAMES = "sharp/sharp_*"

# For each keyword: a made-up value for checks, and whether it spans decades.
_KEYWORDS = {
    "USFLUX": (3e22, True),
    "MEANGAM": (45.0, False),
    "MEANGBT": (90.0, False),
    "MEANGBZ": (95.0, False),
    "MEANGBH": (55.0, False),
    "MEANJZD": (0.1, False),
    "TOTUSJZ": (5e13, True),
    "MEANJZH": (0.01, False),
    "TOTUSJH": (2500.0, True),
    "ABSNJZH": (400.0, True),
    "SAVNCPP": (2e13, True),
    "MEANPOT": (9000.0, True),
    "TOTPOT": (7e23, True),
    "MEANSHR": (40.0, False),
    "SHRGT45": (35.0, False),
    "R_VALUE": (4.5, False),
    "AREA_ACR": (1500.0, True),
}
KEYWORD_COUNT = len(_KEYWORDS)


class Scaling(nn.Module):
    """Logarithms of the keywords that span decades, and then standard scores."""

    floor: Tensor
    logged: Tensor

    def __init__(self, training: Tensor) -> None:
        super().__init__()
        typical, logged = zip(*_KEYWORDS.values(), strict=True)
        self.register_buffer("floor", torch.tensor(typical) / 1e4)
        self.register_buffer("logged", torch.tensor(logged))
        self.standardise = Standardise(self.compress(training))

    def compress(self, windows: Tensor) -> Tensor:
        return torch.where(self.logged, windows.maximum(self.floor).log10(), windows)

    def forward(self, windows: Tensor) -> Tensor:
        scaled: Tensor = self.standardise(self.compress(windows))
        return scaled


def check_windows(steps: int) -> Tensor:
    return made_up_windows([typical for typical, _ in _KEYWORDS.values()], steps)
