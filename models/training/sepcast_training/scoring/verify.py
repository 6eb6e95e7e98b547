"""Gets scores from `sepcast verify`."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.timeline import TIME_FORMAT

# The scores that manifests and reports take from `sepcast verify --json`.
WARNING_SCORES = ("hits", "false_alarms", "far", "pod_30min", "median_lead_min", "calm_time_warned")
FLUX_SCORES = (
    *("all_ratio", "band_coverage", "active_ratio"),
    *("rise_mae", "rise_ratio", "band_coverage_rise", "band_score_rise"),
)


def verify(command: Sequence[str | Path], *tables: pd.DataFrame) -> dict[str, Any]:
    """Runs a `verify` command of the binary, with `tables` as its files."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{number}.csv" for number in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            table.to_csv(file, index=False, date_format=TIME_FORMAT)
        return dict(json.loads(subprocess.check_output([*command, *files, "--json"])))


def verify_protons(sepcast: Path, channel: str, table: pd.DataFrame) -> dict[str, Any]:
    """`table` has `time`, the observed `channel`, and that channel's hindcast with no prefix."""
    hindcast = table.drop(columns=channel).set_index("time").add_prefix(prefix(channel))
    command: list[str | Path] = [sepcast, "verify", "--channel", channel]
    return verify(command, hindcast.reset_index(), table[["time", channel]])


def prefix(channel: str) -> str:
    """What a channel's columns start with in a hindcast."""
    return "" if channel == "p10" else f"{channel}_"
