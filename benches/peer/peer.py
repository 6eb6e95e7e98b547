"""What a user would otherwise build: pandas, PyTorch and FastAPI on the same bundle.

It does less than sepcast (no >100 MeV warnings, no storm state, no database), which favours it.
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


def hindcast(files: list[Path], bundle: Path, out: Path) -> None:
    # Imported here so that the server does not pay for it.
    import torch

    manifest = json.loads((bundle / "manifest.json").read_text())
    channels, steps = manifest["channels"], manifest["window"]
    load: Callable[[Path], torch.nn.Module] = torch.jit.load
    model = load(bundle / "model.pt")
    torch.set_num_threads(1)

    wanted = ["time", *channels]
    table = pd.concat(pd.read_csv(file, usecols=lambda name: name in wanted) for file in files)
    table = table.reindex(columns=wanted)
    table.index = pd.DatetimeIndex(pd.to_datetime(table["time"], format="ISO8601"))
    table = table.sort_index()
    observed = table[table["p10"] > 0]
    grid = pd.date_range(
        table.index[0] - pd.Timedelta(minutes=5 * steps), table.index[-1], freq="5min"
    )
    values = table[channels].reindex(grid).ffill(limit=HOLD_STEPS).to_numpy(np.float32)
    ends = grid.get_indexer(observed.index)

    def forward(first: int) -> np.ndarray:
        windows = values[ends[first : first + BATCH_ROWS, None] + np.arange(1 - steps, 1)]
        unoptimised = torch.jit.optimized_execution(False)  # type: ignore[attr-defined]
        with torch.inference_mode(), unoptimised:
            return np.asarray(model(torch.from_numpy(windows)).numpy())

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outputs = np.concatenate(list(pool.map(forward, range(0, len(ends), BATCH_ROWS))))
    cast = pd.DataFrame(outputs, observed.index, manifest["outputs"])
    fluxes = [name for name in cast.columns if "_ln_" in name]
    cast[fluxes] = np.exp(cast[fluxes])
    triggers = (cast["p10_ln_60"] >= 10) | (observed["p10"] >= 10)
    cast["warning"] = triggers.astype(float).rolling("2h").max().astype(int)
    cast.set_axis(pd.Index(observed["time"])).to_csv(out)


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
    parser.add_argument("--bundle", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    hindcast(args.files, args.bundle, args.out)
