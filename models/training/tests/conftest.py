import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from sepcast_training.data.dataset import proton_dataset
from sepcast_training.data.timeline import TIME_FORMAT
from sepcast_training.data.truth import Truth

REPOSITORY = Path(__file__).resolve().parents[3]

torch.set_num_threads(1)


@pytest.fixture(scope="session")
def shipped_bundle() -> Path:
    return REPOSITORY / "models/bundles/protons"


@pytest.fixture(scope="session")
def sepcast() -> Path:
    if "SEPCAST_BIN" not in os.environ:
        pytest.skip("SEPCAST_BIN does not name the sepcast binary")
    return Path(os.environ["SEPCAST_BIN"])


@pytest.fixture(scope="session")
def shared() -> Path:
    folder = REPOSITORY.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the measured data in ../shared is absent")
    return folder


@pytest.fixture
def timeline(sepcast, tmp_path):
    """The truth of one `p10` value per 5 minutes, as the binary labels it."""

    def truth(flux) -> Truth:
        times = pd.date_range("2001-01-01", periods=len(flux), freq="5min").strftime(TIME_FORMAT)
        pd.DataFrame({"time": times, "p10": flux}).to_csv(tmp_path / "flux.csv", index=False)
        return Truth(proton_dataset(sepcast, [tmp_path / "flux.csv"], ["p10"], 1), "p10")

    return truth


def simulated_storm(start: str, peak_pfu: float) -> pd.DataFrame:
    """A day with a flare at 08:00, then electrons, then protons."""
    hours = np.arange(288) / 12
    noise = np.exp(0.05 * np.random.default_rng(int(peak_pfu)).standard_normal(288))

    def pulse(begins: float, width: float) -> np.ndarray:
        age = np.maximum(hours - begins, 0) / width
        return age**2 * np.exp(2 - 2 * age) * noise

    protons, electrons, flare = peak_pfu * pulse(9, 3), pulse(8.4, 2), pulse(8, 0.2)
    return pd.DataFrame(
        {
            "time": pd.date_range(start, periods=288, freq="5min").strftime(TIME_FORMAT),
            "p10": 0.2 * noise + protons,
            "p50": 0.07 * noise + protons / 10,
            "p100": 0.03 * noise + protons / 40,
            "xs": 1e-8 + 2e-5 * flare,
            "xl": 1e-6 + 1e-4 * flare,
            "e_0p5": 1.0 + 900 * electrons,
            "e_1p8": 0.02 + 30 * electrons,
            "e_4p4": 0.004 + 2 * electrons,
        }
    )


@pytest.fixture(scope="session")
def simulated_data(tmp_path_factory) -> Path:
    """A data folder of made-up storms. It tests the code and backs no figure."""
    root = tmp_path_factory.mktemp("simulated")
    for folder in ("goes/develop", "goes/test", "ephin", "joined"):
        (root / folder).mkdir(parents=True)
    for year, peak_pfu in ((2001, 80), (2002, 300), (2011, 150), (2012, 60)):
        storm, name = simulated_storm(f"{year}-03-01", peak_pfu), f"{year}.csv.gz"
        storm.to_csv(root / "joined" / name, index=False)
        folder = root / ("goes/develop" if year < 2010 else "goes/test")
        storm.filter(regex="^(time|p|x)").to_csv(folder / name, index=False)
        if year >= 2010:
            storm.filter(regex="^(time|e_)").to_csv(root / "ephin" / name, index=False)
    return root
