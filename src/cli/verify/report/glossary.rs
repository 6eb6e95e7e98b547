//! The scores' keys in words, for the report's readers.

pub struct Term {
    /// The score's key in the JSON and in the terminal's tables.
    key: &'static str,
    pub name: &'static str,
    /// `None` where the name says enough.
    pub meaning: Option<&'static str>,
}

impl Term {
    const fn named(key: &'static str, name: &'static str) -> Self {
        Self { key, name, meaning: None }
    }

    const fn explained(key: &'static str, name: &'static str, meaning: &'static str) -> Self {
        Self { key, name, meaning: Some(meaning) }
    }
}

pub const TERMS: &[Term] = &[
    Term::explained(
        "rule",
        "Rule",
        "The plain flux rule with the most lead and no more false alarms, chosen with hindsight.",
    ),
    Term::named("best rule", "Best rule"),
    Term::named("rows_covered", "Share of rows covered"),
    Term::explained(
        "hits",
        "Storms warned of",
        "A warning stood at least 5 minutes before the storm's start.",
    ),
    Term::named("misses", "Storms missed"),
    Term::named("false_alarms", "False alarms"),
    Term::explained(
        "pod",
        "Share warned of",
        "Storms warned of, over all storms: the probability of detection.",
    ),
    Term::explained(
        "far",
        "False alarm ratio",
        "False alarms, over false alarms and storms warned of.",
    ),
    Term::named("pod_30min", "Share warned of 30 min ahead"),
    Term::explained(
        "median_lead_min",
        "Median lead, min",
        "From the warning to the start, with 0 for a miss.",
    ),
    Term::explained(
        "capped_lead_min",
        "Capped mean lead, min",
        "The mean lead, with each counted as 3 hours at most.",
    ),
    Term::explained(
        "calm_time_warned",
        "Share of calm time warned",
        "Calm time has had no storm for a day.",
    ),
    Term::explained(
        "first_row_hits",
        "Warned of in time, live",
        "Before the first row at the threshold, after the feed's delay.",
    ),
    Term::named("first_row_median_lead_min", "Median lead, live, min"),
    Term::explained(
        "lead_gain_min",
        "Gain on the rule, min",
        "The capped mean lead, less that of the best rule.",
    ),
    Term::explained(
        "rise_mae",
        "Error while rising",
        "The mean absolute error of ln flux, from a storm's onset to its first-day peak.",
    ),
    Term::named("rise_mae_persistence", "  of persistence"),
    Term::explained(
        "rise_ratio",
        "Error ratio, rising",
        "The error over that of persistence, which says that nothing changes. Under 1 is better.",
    ),
    Term::named("active_ratio", "Error ratio, raised flux"),
    Term::named("all_ratio", "Error ratio, all rows"),
    Term::named("rows_forecast", "Share of rows forecast"),
    Term::explained(
        "band_score_rise",
        "Band score, rising",
        "Rewards a band that is narrow and holds the truth. Lower is better.",
    ),
    Term::explained("band_coverage", "Share within the band", "It should be near 0.9."),
    Term::named("band_coverage_rise", "  while rising"),
    Term::named("base_rate", "How often it happened"),
    Term::explained("brier", "Brier score", "The mean squared error of a chance. Lower is better."),
    Term::named("brier_persistence", "  of persistence"),
    Term::explained(
        "brier_skill",
        "Brier skill",
        "1 is perfect, and 0 is no better than always giving the usual rate.",
    ),
    Term::named("flux_180", "Flux in 3 h"),
    Term::named("flux_360", "Flux in 6 h"),
    Term::named("flux_720", "Flux in 12 h"),
    Term::named("flux_1440", "Flux in 24 h"),
    Term::named("peak_at_start", "Peak, as told at the start"),
    Term::named("fluence_1440", "Next day's fluence"),
    Term::named("end_hours", "Time of the end"),
];

/// The name of the score whose key is `cell`. Any other cell stays as it is.
pub fn name_of(cell: &str) -> &str {
    TERMS.iter().find(|term| term.key == cell).map_or(cell, |term| term.name)
}
