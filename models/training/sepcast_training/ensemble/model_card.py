"""The model card's scores. Each year is run through `sepcast hindcast` with its own bundle."""

import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.dataset import GOES_CHANNELS, data_files
from ..data.timeline import DAY_MINUTES, STEP_MINUTES, TIME_FORMAT, Flags, to_minutes
from ..report import Row
from ..scoring.verify import FLUX_SCORES, verify
from .calendar import Calendar
from .members import CLEAN_FROM, LeftOutYears

GOES_R = (
    *("goes-r-onsets/protons", "goes-r-onsets/xrays_1m"),
    *("goes-r/protons_2024-05", "goes-r/protons_2025-11_2026-04"),
)
WARNINGS = (
    *("hits", "false_alarms", "median_lead_min", "capped_lead_min", "calm_time_warned"),
    *("first_row_hits", "first_row_median_lead_min"),
)


def _by_year(files: Sequence[Path]) -> dict[int, pd.DataFrame]:
    table = pd.concat(map(pd.read_csv, files)).groupby("time", as_index=False).first()
    return {int(str(year)): own for year, own in table.groupby(table["time"].str[:4])}


@dataclass(frozen=True)
class YearlyBundles:
    sepcast: Path
    bundles: Mapping[LeftOutYears, Path]

    def hindcast(self, *inputs: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
        """For the years of the first of `inputs`, each joined with the others' of that year."""
        years = []
        for year in inputs[0]:
            unseen = (own for left_out, own in self.bundles.items() if year in left_out)
            bundle = next(unseen, self.bundles[()])
            with tempfile.TemporaryDirectory() as name:
                tables = [own[year] for own in inputs if year in own]
                files = [Path(name) / f"{number}.csv" for number in range(len(tables))]
                for table, file in zip(tables, files, strict=True):
                    table.to_csv(file, index=False)
                out = Path(name) / "hindcast.csv"
                command = [self.sepcast, "hindcast", *files, "--models", bundle]
                subprocess.run([*map(str, command), "--out", out], check=True)
                years.append(pd.read_csv(out))
        return pd.concat(years)

    def verify(self, cast: pd.DataFrame, observed: pd.DataFrame, channel: str) -> dict[str, Any]:
        return verify([self.sepcast, "verify", "--channel", channel], cast, observed)


def _warning_rows(label: Row, found: Mapping[str, Any]) -> Iterator[Row]:
    for kind in ("warnings", "watches"):
        baseline = found[f"{kind}_baseline"]
        rule = baseline["best_rule"]
        named = f"best rule: {rule['hold_hours']} h after {rule['pfu']:g} pfu"
        for name, scores, gain in (
            (kind, found[kind], baseline["lead_gain_min"]),
            (named, rule["scores"], None),
        ):
            row = label | {"forecaster": name, "onsets": found["onsets"]}
            yield row | {key: scores[key] for key in WARNINGS} | {"lead_gain_min": gain}


def _quiet_years(goes: pd.DataFrame, years: Sequence[int]) -> dict[int, pd.DataFrame]:
    """The whole measured day with the lowest `p10`, repeated on every day of `years`."""
    whole = goes[["time", *GOES_CHANNELS]].dropna()
    days = whole.groupby(whole["time"].str[:10])["p10"].agg(["size", "max"])
    quietest = days.loc[days["size"] == DAY_MINUTES // STEP_MINUTES, "max"].idxmin()
    day = whole[whole["time"].str.startswith(str(quietest))]
    repeated = {}
    for year in years:
        times = pd.date_range(str(year), str(year + 1), freq="5min", inclusive="left")
        rows = day.iloc[np.arange(len(times)) % len(day)]
        repeated[year] = rows.assign(time=times.strftime(TIME_FORMAT))
    return repeated


def _on_calendar(calendar: Calendar, cast: pd.DataFrame, column: str) -> Flags:
    return np.isin(calendar.minutes, to_minutes(cast["time"])[cast[column] == 1])


def _calendar_rows(
    yearly: YearlyBundles,
    calendar: Calendar,
    ace: Mapping[int, pd.DataFrame],
    goes: pd.DataFrame,
    out: Path,
) -> Iterator[Row]:
    length = sum(map(calendar.length_in_years, ace))
    alone = yearly.hindcast(ace)
    alone[["time", "watch", "p_storm_60", "p_storm_180", "p_storm_360"]].to_csv(
        out / "ace.csv", index=False
    )
    watch = _on_calendar(calendar, alone, "watch")
    scores = [calendar.score(watch, year) for year in ace]
    leads = np.concatenate([own.leads for own in scores])
    yield {
        "case": "ACE's watch alone",
        "years": length,
        "storms": len(leads),
        "hits": int((leads > 0).sum()),
        "median_lead_min": float(np.median(leads)),
        "false alarms a year": sum(own.false_alarms for own in scores) / length,
    }
    warned = _on_calendar(calendar, yearly.hindcast(_quiet_years(goes, list(ace)), ace), "warning")
    first, _ = calendar.runs(warned)
    outside = int((calendar.minutes_to_storm[first] > DAY_MINUTES).sum())
    case = "Stress test: warnings of ACE beside an unrelated quiet GOES day"
    yield {"case": case, "years": length, "false alarms a year": outside / length}


def score_years(
    yearly: YearlyBundles, root: Path, calendar: Calendar, out: Path
) -> dict[str, pd.DataFrame]:
    """Leaves each case's hindcast in `out`, for other scorers."""
    ace, test = _by_year(data_files(root / "ace")), _by_year(data_files(root / "goes/test"))
    develop = _by_year(data_files(root / "goes/develop"))
    develop = {year: own for year, own in develop.items() if CLEAN_FROM <= year < min(ace)}
    modern = _by_year([root / f"{name}.csv.gz" for name in GOES_R])
    tables: dict[str, list[Row]] = {"Warnings": [], "Flux": [], "Chances": []}
    for name, goes, others in (
        ("test", test, [ace]),
        ("test-no-ace", test, []),
        ("develop", develop, []),
        ("goes-r", modern, [ace]),
        ("goes-r-no-ace", modern, []),
    ):
        cast, observed = yearly.hindcast(goes, *others), pd.concat(goes.values())
        cast.to_csv(out / f"{name}.csv", index=False)
        for channel in ("p10", "p100") if name == "test" else ("p10",):
            label, found = (
                {"data": name, "channel": channel},
                yearly.verify(cast, observed, channel),
            )
            tables["Warnings"] += _warning_rows(label, found)
            for minutes in (30, 60):
                flux = {key: found[f"{minutes}min"][key] for key in FLUX_SCORES}
                tables["Flux"].append(label | {"minutes": minutes} | flux)
            for minutes in (60, 180, 360):
                chances = found[f"storm_{minutes}"] or {}
                brier = {key: chances.get(key) for key in ("brier", "brier_persistence")}
                tables["Chances"].append(label | {"minutes": minutes} | brier)
    tables["Calendar"] = list(_calendar_rows(yearly, calendar, ace, pd.concat(test.values()), out))
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}
