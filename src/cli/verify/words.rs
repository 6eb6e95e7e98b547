//! The scores' keys in words, for the report's readers.

/// Each key of the JSON and of the terminal's tables, its name, and what it means where that is not plain.
const WORDS: &[(&str, &str, &str)] = &[
    (
        "rule",
        "Rule",
        "The plain flux rule with the most lead and no more false alarms, chosen with hindsight.",
    ),
    ("best rule", "Best rule", ""),
    ("rows_covered", "Share of rows covered", ""),
    ("hits", "Storms warned of", "A warning stood at least 5 minutes before the storm's start."),
    ("misses", "Storms missed", ""),
    ("false_alarms", "False alarms", ""),
    ("pod", "Share warned of", "Storms warned of, over all storms: the probability of detection."),
    ("far", "False alarm ratio", "False alarms, over false alarms and storms warned of."),
    ("pod_30min", "Share warned of 30 min ahead", ""),
    ("median_lead_min", "Median lead, min", "From the warning to the start, with 0 for a miss."),
    (
        "capped_lead_min",
        "Capped mean lead, min",
        "The mean lead, with each counted as 3 hours at most.",
    ),
    ("calm_time_warned", "Share of calm time warned", "Calm time has had no storm for a day."),
    (
        "first_row_hits",
        "Warned of in time, live",
        "Before the first row at the threshold, after the feed's delay.",
    ),
    ("first_row_median_lead_min", "Median lead, live, min", ""),
    ("lead_gain_min", "Gain on the rule, min", "The capped mean lead, less that of the best rule."),
    (
        "rise_mae",
        "Error while rising",
        "The mean absolute error of ln flux, from a storm's onset to its first-day peak.",
    ),
    ("rise_mae_persistence", "  of persistence", ""),
    (
        "rise_ratio",
        "Error ratio, rising",
        "The error over that of persistence, which says that nothing changes. Under 1 is better.",
    ),
    ("active_ratio", "Error ratio, raised flux", ""),
    ("all_ratio", "Error ratio, all rows", ""),
    ("rows_forecast", "Share of rows forecast", ""),
    (
        "band_score_rise",
        "Band score, rising",
        "Rewards a band that is narrow and holds the truth. Lower is better.",
    ),
    ("band_coverage", "Share within the band", "It should be near 0.9."),
    ("band_coverage_rise", "  while rising", ""),
    ("base_rate", "How often it happened", ""),
    ("brier", "Brier score", "The mean squared error of a chance. Lower is better."),
    ("brier_persistence", "  of persistence", ""),
    (
        "brier_skill",
        "Brier skill",
        "1 is perfect, and 0 is no better than always giving the usual rate.",
    ),
    ("flux_180", "Flux in 3 h", ""),
    ("flux_360", "Flux in 6 h", ""),
    ("flux_720", "Flux in 12 h", ""),
    ("flux_1440", "Flux in 24 h", ""),
    ("peak_at_start", "Peak, as told at the start", ""),
    ("fluence_1440", "Next day's fluence", ""),
    ("end_hours", "Time of the end", ""),
];

/// Any other cell stays as it is.
pub fn name_of(cell: &str) -> &str {
    WORDS.iter().find(|own| own.0 == cell).map_or(cell, |own| own.1)
}

pub fn meanings() -> impl Iterator<Item = (&'static str, &'static str)> {
    WORDS.iter().map(|&(_, name, meaning)| (name, meaning)).filter(|own| !own.1.is_empty())
}
