//! The chance that a limit is exceeded in a window of time, from a course and the storm chances.

use std::ops::Range;

use super::{
    channel::Channel,
    course::{Band, COURSE_MINUTES, DAY_MINUTES, RAISED_PFU},
    estimate::{Estimates, HORIZON_MINUTES, Quantity},
    limit::Limit,
    row::Row,
    time::HOUR_STEPS,
};

/// Nothing is known further from the base time.
pub const PROSPECT_MINUTES: i64 = 3 * DAY_MINUTES;
/// The most chance of an exceedance that is still a "go", or an all-clear.
pub const GO_CHANCE: f64 = 0.1;

/// A limit ten times higher is reached by this power of a tenth as many storms, as in 1986-2009.
const SIZE_POWER: f64 = 0.35;
/// How far, in ln flux, a window's highest row lies above any one time's: at least, and for a day.
const WANDER: (f64, f64) = (0.05, 0.3);

/// What stood at one base time, for one channel.
#[derive(Clone, Copy)]
pub struct Prospect<'a> {
    pub base_pfu: f64,
    /// The channel's own.
    pub estimates: &'a Estimates,
    /// Of a storm at 10 pfu above 10 MeV, from [`Estimates::extended_by`].
    pub storms: &'a Estimates,
    /// Chances of a storm that has yet to start. They count flares and CMEs, which a course does not
    /// see, so they hold at every flux.
    pub new_storms: &'a [&'a Estimates],
    /// From [`storm_is_rising`].
    pub storm_is_rising: bool,
}

/// Whether the newest of `p10`'s `rows` is in a storm whose last hour is well above the three before.
pub fn storm_is_rising(rows: &[Row]) -> bool {
    let Some(newest) = rows.last() else { return false };
    let highest = |steps_back: Range<i64>| {
        let recent = rows.iter().rev().take_while(|row| newest.slot - row.slot < steps_back.end);
        let inside = recent.filter(|row| newest.slot - row.slot >= steps_back.start);
        inside.map(|row| row.value).fold(0.0, f64::max)
    };
    newest.value >= Limit::STORM.threshold_pfu
        && highest(0..HOUR_STEPS) > 1.1 * highest(HOUR_STEPS..4 * HOUR_STEPS)
}

/// Why there is no chance to give.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Doubt {
    #[error("there is no current reading or forecast")]
    Blind,
    #[error("the window ends over 72 hours after the newest row, and no forecast reaches that far")]
    TooFar,
    #[error("only >10, >50 and >100 MeV are forecast")]
    Channel,
    #[error("a limit under 1 pfu is too near the instruments' background")]
    TooLow,
    #[error("the flux is raised, and there is no forecast of its course")]
    NoCourse,
    #[error("there is no current chance of a new storm")]
    NoStormChance,
}

impl Prospect<'_> {
    /// Of any row at `limit`, from `from` to `to` minutes after the base time.
    pub fn chance(self, limit: Limit, window: (i64, i64)) -> Result<f64, Doubt> {
        let mut chance = self.of_days_ahead(limit, window)?;
        chance = chance.max(self.of_next_hours(limit, window));
        chance = chance.max(self.of_present_flux(limit.threshold_pfu, window));
        chance = chance.max(self.of_rising_storm(limit, window));
        for &storms in self.new_storms {
            chance = chance.max(Self { storms, ..self }.of_new_storm(limit, 0, window)?);
        }
        Ok(chance)
    }

    /// From the newest row and the next hour's bands. Without a course, the last band is held.
    fn of_present_flux(self, pfu: f64, (from, to): (i64, i64)) -> f64 {
        let hour = HORIZON_MINUTES[1];
        let has_course = self.estimates.peak().is_some();
        if has_course && from >= hour {
            return 0.0;
        }
        let window = if has_course { (from, to.min(hour)) } else { (from, to) };
        self.of_bands(pfu, window, hour).unwrap_or(0.0)
    }

    /// A storm that is still rising is no less likely to reach a limit than one that is yet to come.
    fn of_rising_storm(self, limit: Limit, (from, _): (i64, i64)) -> f64 {
        match usual_storm(limit.channel) {
            Some((usual_pfu, lifetime_hours)) if self.storm_is_rising => {
                let share = (usual_pfu / limit.threshold_pfu).powf(SIZE_POWER).min(1.0);
                share * (-(from as f64) / 60.0 / lifetime_hours).exp()
            }
            _ => 0.0,
        }
    }

    /// That the proton model's storm on this channel starts in the window, if it passes `limit`.
    fn of_next_hours(self, limit: Limit, (from, to): (i64, i64)) -> f64 {
        let storm =
            Limit::built_in_on(limit.channel).map_or(0.0, |built_in| built_in.threshold_pfu);
        let is_asked = self.base_pfu < storm && limit.threshold_pfu <= storm;
        let of_channel = Self { storms: self.estimates, ..self };
        let known = self.estimates.storm_chances();
        let by = |minutes: i64| of_channel.storm_by(minutes.min(known.last()?.0));
        by(to).zip(by(from)).filter(|_| is_asked).map_or(0.0, |(late, early)| late - early)
    }

    fn of_days_ahead(self, limit: Limit, (from, to): (i64, i64)) -> Result<f64, Doubt> {
        let has_course = self.estimates.peak().is_some();
        match limit.threshold_pfu {
            _ if to > PROSPECT_MINUTES => Err(Doubt::TooFar),
            ..RAISED_PFU => Err(Doubt::TooLow),
            _ if !has_course && self.base_pfu >= RAISED_PFU => Err(Doubt::NoCourse),
            _ if !has_course => self.of_new_storm(limit, 0, (from, to)),
            pfu => {
                let course = self.of_course(pfu, (from, to)).ok_or(Doubt::NoCourse)?;
                let comes = match self.estimates.assumes_storm() && self.base_pfu < pfu {
                    true => self.storm_by(DAY_MINUTES).unwrap_or(1.0),
                    false => 1.0,
                };
                // A course has learnt from whatever followed within its day, new storms included.
                let later = self.of_new_storm(limit, DAY_MINUTES, (from, to))?;
                Ok(1.0 - (1.0 - comes * course) * (1.0 - later))
            }
        }
    }

    /// From the bands up to `last_minutes` ahead, and after that from the last of them.
    fn of_bands(self, pfu: f64, (from, to): (i64, i64), last_minutes: i64) -> Option<f64> {
        let wander = WANDER.0 + WANDER.1 * ((to - from) as f64 / DAY_MINUTES as f64).sqrt();
        let inside =
            self.knots().map(|(minutes, _)| minutes).filter(|minutes| (from..to).contains(minutes));
        let times = inside.chain([from, to]).map(|minutes| minutes.min(last_minutes));
        let at = |minutes| Some(self.flux_at(minutes)?.chance_above(pfu / wander.exp()));
        times.map(at).try_fold(0.0, |most, chance| Some(f64::max(most, chance?)))
    }

    fn of_course(self, pfu: f64, (from, to): (i64, i64)) -> Option<f64> {
        let highest = self.of_bands(pfu, (from, to), DAY_MINUTES)?;
        // Ends are left out only for fluxes far above the peak's band.
        let lasts = |minutes: i64| self.estimates.chance_of_lasting(pfu, minutes as f64);
        let fading = lasts(from).zip(lasts(DAY_MINUTES)).map(|(then, day)| (then / day).min(1.0));
        Some(highest * fading.unwrap_or(1.0))
    }

    fn knots(self) -> impl Iterator<Item = (i64, Band)> {
        let now = Band { median: 1.0, low: 0.9, high: 1.1 }.map(|share| share * self.base_pfu);
        let ahead = HORIZON_MINUTES.into_iter().chain(COURSE_MINUTES);
        let ahead = ahead.filter_map(move |minutes| {
            Some((minutes, self.estimates.spread(Quantity::Flux, minutes)?))
        });
        std::iter::once((0, now)).chain(ahead)
    }

    /// On straight lines in ln flux, up to a day ahead.
    pub fn flux_at(self, minutes: i64) -> Option<Band> {
        let (start, before) = self.knots().take_while(|(ahead, _)| *ahead <= minutes).last()?;
        let (end, after) = self.knots().find(|(ahead, _)| *ahead >= minutes)?;
        Some(before.towards(after, (minutes - start) as f64 / (end - start).max(1) as f64))
    }

    /// With an even risk per hour between the spans that are given.
    fn storm_by(self, minutes: i64) -> Option<f64> {
        let chances = self.storms.storm_chances();
        let (start, before) =
            chances.iter().rfind(|(span, _)| *span < minutes).copied().unwrap_or((0, 0.0));
        let &(end, after) = chances.iter().find(|(span, _)| *span >= minutes)?;
        let share = (minutes - start) as f64 / (end - start) as f64;
        Some(1.0 - (1.0 - before).powf(1.0 - share) * (1.0 - after).powf(share))
    }

    /// Of a storm that starts from `earliest` on, is large enough, and lasts into the window.
    fn of_new_storm(
        self,
        limit: Limit,
        earliest: i64,
        (from, to): (i64, i64),
    ) -> Result<f64, Doubt> {
        let (usual_pfu, lifetime_hours) = usual_storm(limit.channel).ok_or(Doubt::Channel)?;
        let spared = |minutes| Ok(1.0 - self.storm_by(minutes).ok_or(Doubt::NoStormChance)?);
        let mut risk = 0.0;
        for start in (earliest..to).step_by(60) {
            let end = to.min(start + 60);
            let starts = (spared(start)?.max(1e-9) / spared(end)?.max(1e-9)).ln();
            risk += starts * (-((from - end).max(0) as f64) / 60.0 / lifetime_hours).exp();
        }
        let (comes, share) =
            (1.0 - (-risk).exp(), (usual_pfu / limit.threshold_pfu).powf(SIZE_POWER));
        Ok(if share < 1.0 { comes * share } else { 1.0 - (1.0 - comes).powf(share) })
    }
}

/// The flux that is reached as often as 10 pfu is above 10 MeV, and the mean hours spent above a
/// limit once it is reached. Both are rounded from the storms of 1986-2009.
fn usual_storm(channel: Channel) -> Option<(f64, f64)> {
    match channel {
        Channel::P10 => Some((10.0, 36.0)),
        Channel::P50 => Some((0.3, 30.0)),
        Channel::P100 => Some((0.08, 24.0)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{domain::course::COMING_MINUTES, seeded};

    /// An even risk of `per_day`.
    fn storms(per_day: f64) -> Estimates {
        let by = |minutes: i64| Some(1.0 - (1.0 - per_day).powf(minutes as f64 / 1440.0));
        COMING_MINUTES.into_iter().fold(Estimates::default(), |all, minutes| {
            all.with(Quantity::Storm, minutes, by(minutes))
        })
    }

    /// From 1,000 pfu down to 10 in a day.
    fn fading() -> Estimates {
        let course = Estimates::default().with_band(Quantity::Peak, 1440, [1e3, 1.1e3, 2e3]);
        let course = course.with_band(Quantity::End(10.0), 0, [700.0, 1440.0, 2900.0]);
        COURSE_MINUTES.into_iter().fold(course, |all, minutes| {
            let flux = 1e3 * 0.01f64.powf(minutes as f64 / 1440.0);
            all.with_band(Quantity::Flux, minutes, [flux / 3.0, flux, flux * 3.0])
        })
    }

    fn prospect<'a>(
        base_pfu: f64,
        estimates: &'a Estimates,
        storms: &'a Estimates,
    ) -> Prospect<'a> {
        Prospect { base_pfu, estimates, storms, new_storms: &[], storm_is_rising: false }
    }

    fn at(threshold_pfu: f64) -> Limit {
        Limit { threshold_pfu, ..Limit::STORM }
    }

    #[test]
    fn in_quiet_times_it_is_the_chance_of_a_storm_that_large() {
        let (quiet, storms) = (Estimates::default(), storms(0.2));
        let prospect = prospect(0.2, &quiet, &storms);
        let in_a_day = |pfu| prospect.chance(at(pfu), (0, 1440));
        assert!((in_a_day(10.0).unwrap() - 0.2).abs() < 1e-9);
        assert!((in_a_day(100.0).unwrap() - 0.0893).abs() < 1e-4);
        assert_eq!(in_a_day(0.5), Err(Doubt::TooLow));
        assert_eq!(prospect.chance(at(10.0), (0, 4325)), Err(Doubt::TooFar));
        assert_eq!(
            Prospect { base_pfu: 3.0, ..prospect }.chance(at(10.0), (0, 60)),
            Err(Doubt::NoCourse)
        );
        let blind = Prospect { storms: &Estimates::default(), ..prospect };
        assert_eq!(blind.chance(at(10.0), (0, 60)), Err(Doubt::NoStormChance));
    }

    #[test]
    fn a_channels_own_storm_chance_is_never_undercut() {
        let hard = Estimates::default().with(Quantity::Storm, 360, Some(0.4));
        let storms = storms(0.01);
        let prospect = prospect(0.4, &hard, &storms);
        let in_a_day = |threshold_pfu| {
            prospect.chance(Limit { threshold_pfu, ..Limit::CREW }, (0, 1440)).unwrap()
        };
        assert!((in_a_day(1.0) - 0.4).abs() < 1e-9 && in_a_day(10.0) < 0.01);
    }

    #[test]
    fn a_fading_storm_is_a_go_only_well_after_its_expected_end() {
        let (fading, storms) = (fading(), storms(0.01));
        let prospect = prospect(1e3, &fading, &storms);
        let [now, day, two_days] =
            [0, 1440, 2900].map(|from| prospect.chance(at(10.0), (from, from + 60)).unwrap());
        assert!(
            now > 0.999 && (0.5..0.6).contains(&day) && (0.05..0.1).contains(&two_days),
            "{day} {two_days}"
        );
    }

    #[test]
    fn a_flares_chance_counts_beside_a_calm_course_and_so_does_a_rising_storm() {
        let (quiet, fading, flare) = (Estimates::default(), fading(), storms(0.9));
        let chance = |prospect: Prospect| prospect.chance(at(1e4), (0, 720)).unwrap();
        let in_storm = prospect(1e3, &fading, &flare);
        let before = chance(prospect(0.2, &quiet, &flare));
        assert!(chance(in_storm) < 0.01 && before > 0.05);
        assert_eq!(chance(Prospect { new_storms: &[&flare], ..in_storm }), before);
        assert!(chance(Prospect { storm_is_rising: true, ..in_storm }) > before);
    }

    #[test]
    fn a_flux_just_under_a_limit_is_likely_to_touch_it() {
        let steady = |pfu: f64| {
            let band = [0.8 * pfu, pfu, 1.25 * pfu];
            Estimates::default().with_band(Quantity::Flux, 30, band).with_band(
                Quantity::Flux,
                60,
                band,
            )
        };
        let chance =
            |pfu| prospect(pfu, &steady(pfu), &storms(0.01)).chance(at(1.0), (0, 70)).unwrap();
        assert!(chance(0.973) > 0.7 && chance(0.2) < 0.01);
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn a_longer_window_is_never_safer(from in 60i64..3000, length in 0i64..600, more in 0i64..60, pfu in 1.0..3e3f64, is_quiet: bool) {
            let (base_pfu, estimates) = if is_quiet { (0.2, Estimates::default()) } else { (1e3, fading()) };
            let storms = storms(0.1);
            let prospect = Prospect { new_storms: &[&storms], ..prospect(base_pfu, &estimates, &storms) };
            let [inner, outer] = [0, more].map(|margin| prospect.chance(at(pfu), (from - margin, from + length + margin)).unwrap());
            prop_assert!((0.0..=1.0).contains(&outer) && inner <= outer + 1e-9, "{} {}", inner, outer);
        }
    }
}
