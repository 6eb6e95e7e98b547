//! The next 24 hours as a SEP Scoreboard submission. SPHINX scores a model by one window, so this
//! is a file and a model of its own.

use serde_json::{Value, json};

use super::{ChannelForecast, Run};
use crate::domain::{
    Band, DAY_MINUTES, GO_CHANCE, Pfu, Quantity, STEP_MINUTES, Span, Time, days, iso, minutes,
};

impl Run<'_> {
    pub fn day_file_name(&self) -> String {
        self.file_name().replacen('.', "_24h.", 1)
    }

    /// A channel with neither a chance for the day nor a course has no block.
    pub fn day_file(&self) -> Value {
        let mut file = json!(self.file());
        let submission = &mut file["sep_forecast_submission"];
        let mut blocks = Vec::new();
        for (index, channel) in self.channels.iter().enumerate() {
            blocks.extend(self.day_block(&submission["forecasts"][index], channel));
        }
        submission["model"]["short_name"] = json!(format!("{}_24h", self.short_name()));
        submission["forecasts"] = json!(blocks);
        file
    }

    /// `hour_block` is the channel's block in the file for the next hour.
    fn day_block(&self, hour_block: &Value, channel: &ChannelForecast) -> Option<Value> {
        let estimates = &channel.estimates;
        let threshold = channel.limit.threshold_pfu;
        let chance = estimates.chance_over(threshold, Span::next(DAY_MINUTES));
        if chance.is_none() && estimates.peak().is_none() {
            return None;
        }
        let is_clear = channel.is_clear(chance);
        let mut block = json!({
            "energy_channel": hour_block["energy_channel"],
            "species": hour_block["species"],
            "location": hour_block["location"],
            "prediction_window": {
                "start_time": hour_block["prediction_window"]["start_time"],
                "end_time": iso(self.last_data_time() + days(1)),
            },
        });
        if !is_clear || (chance.is_some() && !channel.is_go_withheld) {
            block["all_clear"] = json!({
                "all_clear_boolean": is_clear,
                "threshold": threshold,
                "threshold_units": "pfu",
                "probability_threshold": GO_CHANCE,
            });
        }
        if let Some(chance) = chance {
            block["probabilities"] = json!([{
                "probability_value": chance,
                "threshold": threshold,
                "threshold_units": "pfu",
            }]);
        }
        // The course of a storm that is only assumed would contradict an all-clear.
        if is_clear && estimates.assumes_storm() {
            return Some(block);
        }
        let Some(peak) = estimates.peak() else { return Some(block) };
        block["peak_intensity_max"] = with_uncertainty("intensity", peak, "pfu");
        if let Some(peak_time) = estimates.spread(Quantity::PeakTime, DAY_MINUTES) {
            block["peak_intensity_max"]["time"] = json!(iso(self.time_after(peak_time.median)));
        }
        if peak.median >= threshold || channel.storm.is_some() {
            self.add_event(channel, &mut block);
        }
        Some(block)
    }

    /// SPHINX holds these against the whole event, so they include what has been measured of it.
    fn add_event(&self, channel: &ChannelForecast, block: &mut Value) {
        let estimates = &channel.estimates;
        let threshold = channel.limit.threshold_pfu;
        let crossing = estimates.minutes_to_storm(Pfu(threshold), Pfu(channel.base_pfu));
        let start =
            channel.storm.map(|storm| storm.start).or(crossing.map(|ahead| self.time_after(ahead)));
        let goes_on = estimates.peak().is_some_and(|peak| peak.median >= threshold);
        let end = match channel.storm {
            Some(storm) if !goes_on => Some(storm.last_row),
            _ => estimates.end(threshold).map(|end| self.time_after(end.median)),
        };
        let Some((start, end)) = start.zip(end) else { return };
        block["event_lengths"] = json!([{
            "start_time": iso(start),
            "end_time": iso(end.max(start)),
            // The schema has `threshold_start`, and SPHINX matches a fluence by `threshold`.
            "threshold": threshold,
            "threshold_start": threshold,
            "threshold_end": threshold,
            "threshold_units": "pfu",
        }]);
        let nothing = Band { median: 0.0, low: 0.0, high: 0.0 };
        let to_come = estimates.spread(Quantity::FluenceOver(threshold), 0);
        if let Some(to_come) = if goes_on { to_come } else { Some(nothing) } {
            let so_far = channel.storm.map_or(0.0, |storm| storm.fluence);
            let fluence = to_come.map(|fluence| so_far + fluence);
            block["fluences"] = json!([with_uncertainty("fluence", fluence, "cm^-2*sr^-1")]);
        }
    }

    /// It is never before the window opens.
    fn time_after(&self, minutes_ahead: f64) -> Time {
        self.base_time + minutes(STEP_MINUTES.max(minutes_ahead.round() as i64))
    }
}

/// The median under the key `name`, with its distance from each edge of the band.
fn with_uncertainty(name: &str, band: Band, units: &str) -> Value {
    json!({
        name: band.median,
        "units": units,
        "uncertainty_low": band.median - band.low,
        "uncertainty_high": band.high - band.median,
    })
}
