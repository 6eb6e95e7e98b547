//! The scores' keys in words, for the report's readers.

pub struct Leader {
    /// The score's key in the JSON and in the terminal's tables.
    key: &'static str,
    pub name: &'static str,
    /// `None` where the name says enough.
    pub meaning: Option<&'static str>,
}

impl Leader {
    const fn named(key: &'static str, name: &'static str) -> Self {
        Self { key, name, meaning: None }
    }

    const fn explained(key: &'static str, name: &'static str, meaning: &'static str) -> Self {
        Self { key, name, meaning: Some(meaning) }
    }
}

pub const TERMS: &[Leader] = &[
    Leader::explained(
        "rule",
        "Rule",
        "The plain flux rule with the most lead and no more false alarms, chosen with hindsight.",
    ),
    Leader::named("best rule", "Best rule"),
    Leader::named("rows_covered", "Share of rows covered"),
    Leader::explained(
        "hits",
        "Storms warned of",
        "A warning stood at least 5 minutes before the storm's start.",
    ),
    Leader::named("misses", "Storms missed"),
    Leader::named("false_alarms", "False alarms"),
    Leader::explained(
        "pod",
        "Share warned of",
        "Storms warned of, over all storms: the probability of detection.",
    ),
    Leader::explained(
        "far",
        "False alarm ratio",
        "False alarms, over false alarms and storms warned of.",
    ),
    Leader::named("pod_30min", "Share warned of 30 min ahead"),
    Leader::explained(
        "median_lead_min",
        "Median lead, min",
        "From the warning to the start, with 0 for a miss.",
    ),
    Leader::explained(
        "capped_lead_min",
        "Capped mean lead, min",
        "The mean lead, with each counted as 3 hours at most.",
    ),
    Leader::explained(
        "calm_time_warned",
        "Share of calm time warned",
        "Calm time has had no storm for a day.",
    ),
    Leader::explained(
        "first_row_hits",
        "Warned of in time, live",
        "Before the first row at the threshold, after the feed's delay.",
    ),
    Leader::named("first_row_median_lead_min", "Median lead, live, min"),
    Leader::explained(
        "lead_gain_min",
        "Gain on the rule, min",
        "The capped mean lead, less that of the best rule.",
    ),
    Leader::explained(
        "rise_mae",
        "Error while rising",
        "The mean absolute error of ln flux, from a storm's onset to its first-day peak.",
    ),
    Leader::named("rise_mae_persistence", "  of persistence"),
    Leader::explained(
        "rise_ratio",
        "Error ratio, rising",
        "The error over that of persistence, which says that nothing changes. Under 1 is better.",
    ),
    Leader::named("active_ratio", "Error ratio, raised flux"),
    Leader::named("all_ratio", "Error ratio, all rows"),
    Leader::named("rows_forecast", "Share of rows forecast"),
    Leader::explained(
        "band_score_rise",
        "Band score, rising",
        "Rewards a band that is narrow and holds the truth. Lower is better.",
    ),
    Leader::explained("band_coverage", "Share within the band", "It should be near 0.9."),
    Leader::named("band_coverage_rise", "  while rising"),
    Leader::named("base_rate", "How often it happened"),
    Leader::explained(
        "brier",
        "Brier score",
        "The mean squared error of a chance. Lower is better.",
    ),
    Leader::named("brier_persistence", "  of persistence"),
    Leader::explained(
        "brier_skill",
        "Brier skill",
        "1 is perfect, and 0 is no better than always giving the usual rate.",
    ),
    Leader::named("flux_180", "Flux in 3 h"),
    Leader::named("flux_360", "Flux in 6 h"),
    Leader::named("flux_720", "Flux in 12 h"),
    Leader::named("flux_1440", "Flux in 24 h"),
    Leader::named("peak_at_start", "Peak, as told at the start"),
    Leader::named("fluence_1440", "Next day's fluence"),
    Leader::named("end_hours", "Time of the end"),
];

/// The name of the score whose key is `cell`. Any other cell stays as it is.
pub fn name_of(cell: &str) -> &str {
    TERMS.iter().find(|term| term.key == cell).map_or(cell, |term| term.name)
}
