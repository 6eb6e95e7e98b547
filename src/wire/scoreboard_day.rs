//! The next 24 hours as a SEP Scoreboard submission. SPHINX scores a model by one window, so this
//! is a file and a model of its own.

use serde_json::{Value, json};

use super::scoreboard::{ChannelForecast, Run};
use crate::domain::{
    Band, DAY_MINUTES, Estimates, GO_CHANCE, Limit, Pfu, Prospect, Quantity, STEP_MINUTES, iso,
    minutes,
};

impl Run<'_> {
    pub fn day_file_name(&self) -> String {
        self.file_name().replacen('.', "_24h.", 1)
    }

    /// `storms` are the storm chances up to three days. A channel of which too little is known has no block.
    pub fn day_file(&self, storms: &Estimates) -> Value {
        let mut file = json!(self.file());
        let submission = &mut file["sep_forecast_submission"];
        submission["model"]["short_name"] = json!(format!("{}_24h", self.short_name()));
        let hours = submission["forecasts"].as_array().into_iter().flatten().zip(&self.channels);
        submission["forecasts"] =
            hours.filter_map(|(hour, channel)| self.day_block(hour, channel, storms)).collect();
        file
    }

    fn day_block(
        &self,
        hour: &Value,
        channel: &ChannelForecast,
        storms: &Estimates,
    ) -> Option<Value> {
        let &ChannelForecast { limit, base_pfu, ref estimates, warning } = channel;
        let p10 = self.channels.iter().find(|own| own.limit == Limit::STORM);
        let is_in_storm = p10.is_some_and(|p10| p10.base_pfu >= p10.limit.threshold_pfu);
        let new_storms: &[&Estimates] = if is_in_storm { &[] } else { &[storms] };
        let chance = Prospect { base_pfu, estimates, storms, new_storms, storm_is_rising: false }
            .chance(limit, (STEP_MINUTES, DAY_MINUTES))
            .ok()?;
        let (threshold, start) = (limit.threshold_pfu, &hour["prediction_window"]["start_time"]);
        let at = |ahead: f64| iso(self.base_time + minutes(ahead.round() as i64));
        let is_clear = !warning && chance <= GO_CHANCE;
        let mut block = json!({
            "energy_channel": hour["energy_channel"],
            "species": hour["species"],
            "location": hour["location"],
            "prediction_window": {"start_time": start, "end_time": at(DAY_MINUTES as f64)},
            "all_clear": {"all_clear_boolean": is_clear, "threshold": threshold, "threshold_units": "pfu", "probability_threshold": GO_CHANCE},
            "probabilities": [{"probability_value": chance, "threshold": threshold, "threshold_units": "pfu"}],
        });
        // The course of a storm that is only supposed would contradict an all-clear.
        let Some(peak) = estimates.peak().filter(|_| !(is_clear && estimates.assumes_storm()))
        else {
            return Some(block);
        };
        let with_band = |name: &str, Band { median, low, high }, units: &str| json!({name: median, "units": units, "uncertainty_low": median - low, "uncertainty_high": high - median});
        block["peak_intensity_max"] = with_band("intensity", peak, "pfu");
        if let Some(fluence) = estimates.spread(Quantity::Fluence, DAY_MINUTES) {
            block["fluences"] = json!([with_band("fluence", fluence, "cm^-2*sr^-1")]);
        }
        if let Some(end) = estimates.end(threshold).filter(|_| peak.median >= threshold) {
            let begins = estimates
                .minutes_to_storm(limit.threshold(), Pfu(base_pfu))
                .unwrap_or(0.0)
                .max(STEP_MINUTES as f64);
            block["event_lengths"] = json!([{"start_time": at(begins), "end_time": at(end.median.max(begins)), "threshold": threshold, "threshold_units": "pfu"}]);
        }
        Some(block)
    }
}
