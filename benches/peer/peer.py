"""What a user would otherwise build: pandas, PyTorch and FastAPI on the same bundles.

It does less than sepcast (no >100 MeV warnings, no storm state, no flares, no chances for the days
ahead, no database), which favours it.
"""

import argparse
import json
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from fastapi import FastAPI, Response

BATCH_ROWS = 512
HOLD_STEPS = 3
# As in sepcast's file, which has the end of one limit for each channel.
WRITTEN_OF_COURSE = "flux|peak|fluence|end_10(?:_|$)"


def forecast(bundle: Path, table: pd.DataFrame, times: pd.Index) -> pd.DataFrame:
    """The bundle's outputs at `times`. An input that the table lacks is missing."""
    # Imported here so that the server does not pay for it.
    import torch

    manifest = json.loads((bundle / "manifest.json").read_text())
    channels, steps = manifest["channels"], manifest["window"]
    load: Callable[[Path], torch.nn.Module] = torch.jit.load
    model = load(bundle / "model.pt")
    torch.set_num_threads(1)
    first_step = table.index[0] - pd.Timedelta(minutes=5 * steps)
    grid = pd.date_range(first_step, table.index[-1], freq="5min")
    values = table.reindex(grid, columns=channels).ffill(limit=HOLD_STEPS).to_numpy(np.float32)
    ends = grid.get_indexer(times)

    def forward(first: int) -> np.ndarray:
        windows = values[ends[first : first + BATCH_ROWS, None] + np.arange(1 - steps, 1)]
        unoptimised = torch.jit.optimized_execution(False)  # type: ignore[attr-defined]
        with torch.inference_mode(), unoptimised:
            return np.asarray(model(torch.from_numpy(windows)).numpy())

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outputs = np.concatenate(list(pool.map(forward, range(0, len(ends), BATCH_ROWS))))
    return pd.DataFrame(outputs, times, manifest["outputs"])


def hindcast(files: list[Path], bundles: Path, out: Path) -> None:
    table = pd.concat(pd.read_csv(file) for file in files)
    table.index = pd.DatetimeIndex(pd.to_datetime(table["time"], format="ISO8601"))
    table = table.sort_index().assign(storm_expected=0.0)
    observed = table[table["p10"] > 0]
    cast = forecast(bundles / "protons", table, observed.index)
    fluxes = [name for name in cast.columns if "_ln_" in name]
    cast[fluxes] = np.exp(cast[fluxes])
    triggers = (cast["p10_ln_60"] >= 10) | (observed["p10"] >= 10)
    cast["warning"] = triggers.astype(float).rolling("2h").max().astype(int)
    raised = observed.index[(observed["p10"] >= 1) | (cast["warning"] == 1)]
    course = forecast(bundles / "course", table, raised).filter(regex=WRITTEN_OF_COURSE)
    cast.join(10**course).set_axis(pd.Index(observed["time"])).to_csv(out)


def app() -> FastAPI:
    """Serves the forecast in PEER_FORECAST from memory, already encoded."""
    api = FastAPI()
    body = os.environ["PEER_FORECAST"].encode()

    @api.get("/v1/forecasts/latest")
    async def latest() -> Response:
        return Response(body, media_type="application/json")

    return api


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--bundles", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    hindcast(args.files, args.bundles, args.out)
