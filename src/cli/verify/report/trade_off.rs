//! The plot of lead against false alarms, for the model and for the flux rule at several levels.

use maud::{Markup, html};
use plotters::prelude::*;

use super::plot::{Axis, GREY, MODEL, Plot, Point};
use crate::{
    domain::{counted, figure},
    skill::{Rule, Scores, TrackRecord, WarningScores},
};

/// The rule's levels, as shares of the threshold.
const RULE_LEVELS: [f64; 7] = [1.0, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3];

struct Marker {
    colour: RGBColor,
    false_alarms: f64,
    median_lead_min: f64,
    label: String,
}

impl Marker {
    fn new(colour: RGBColor, name: &str, scores: &WarningScores) -> Self {
        Self {
            colour,
            false_alarms: scores.false_alarms as f64,
            median_lead_min: scores.median_lead_min.unwrap_or(0.0),
            label: format!("{name} ({})", counted(scores.hits, "hit")),
        }
    }

    fn point(&self) -> Point {
        (self.false_alarms, self.median_lead_min)
    }
}

pub fn render(record: &TrackRecord, scores: &Scores) -> anyhow::Result<Markup> {
    let hold_hours = scores.warnings_baseline.best_rule.hold_hours;
    let mut markers = Vec::new();
    for level in RULE_LEVELS {
        let rule = Rule::scored_on(record, level * record.limit.threshold_pfu, hold_hours);
        let name = format!("The rule at {} pfu", figure(rule.pfu));
        markers.push(Marker::new(GREY, &name, &rule.scores));
    }
    let rule_line: Vec<Point> = markers.iter().map(Marker::point).collect();
    markers.push(Marker::new(MODEL, "Warnings", &scores.warnings));
    if let Some(watches) = &scores.watches {
        markers.push(Marker::new(MODEL, "With watches", watches));
    }
    let markers = merge_overlapping(markers);

    let most_false_alarms = markers.iter().map(|marker| marker.false_alarms).fold(1.0, f64::max);
    let longest_lead = markers.iter().map(|marker| marker.median_lead_min).fold(1.0, f64::max);
    let plot = Plot {
        description: "Median lead against false alarms",
        width: 420,
        height: 300,
        x: Axis {
            title: "False alarms",
            range: 0.0..1.05 * most_false_alarms,
            tick_label: f64::to_string,
        },
        y: Axis {
            title: "Median lead, minutes",
            range: 0.0..1.15 * longest_lead,
            tick_label: f64::to_string,
        },
    };
    let image = plot.render(|chart| {
        chart.draw_series(LineSeries::new(rule_line, GREY))?;
        // A number stands for each label, since words would run into each other and off the plot.
        for (index, marker) in markers.iter().enumerate() {
            let font = ("sans-serif", 15).into_font().color(&marker.colour);
            let number = Text::new((index + 1).to_string(), (4, -15), font);
            let dot = Circle::new((0, 0), 4, marker.colour.filled());
            chart.draw_series([EmptyElement::at(marker.point()) + dot + number])?;
        }
        Ok(())
    })?;
    Ok(html! { (image) ol { @for marker in &markers { li { (marker.label) } } } })
}

/// Markers at the same point become one. The order is reversed, so that the model's come first
/// and keep their colour.
fn merge_overlapping(markers: Vec<Marker>) -> Vec<Marker> {
    let mut merged: Vec<Marker> = Vec::new();
    for marker in markers.into_iter().rev() {
        match merged.iter_mut().find(|other| other.point() == marker.point()) {
            Some(other) => other.label += &format!("; {}", marker.label),
            None => merged.push(marker),
        }
    }
    merged
}
