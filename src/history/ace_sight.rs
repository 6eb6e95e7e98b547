//! What ACE sees at one time, for people.

use super::{ace, grid::Grid};
use crate::domain::{Channel, Row, Slot, Time, figure, hours, iso};
use chrono::TimeDelta;

/// A rise is measured from the lowest value of this long.
pub const RISE_WITHIN: TimeDelta = hours(6);
/// SIS reads up to 5 times as high as GOES in the largest storms, on a background of up to 2.5 pfu.
const MOST_OVER_GOES: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AceSight {
    /// The newest row of 175-315 keV electrons, and how many times the recent lowest it is.
    pub electrons: Option<(Row, f64)>,
    /// The newest row of >10 MeV protons.
    pub protons: Option<Row>,
}

impl AceSight {
    /// What [`Self::at`] reads, each from when.
    pub fn needs(now: Time) -> [(Channel, Time); 4] {
        let start = now - RISE_WITHIN;
        [
            (Channel::E38, start - ace::LOOKBACK),
            (Channel::E175, start - hours(1)),
            (Channel::AceP10, start - ace::LOOKBACK),
            (Channel::P10, start - ace::GOES_LOOKBACK),
        ]
    }

    /// From the sound and fresh rows up to `now`. `None` where there are none.
    pub fn at(grid: &Grid, now: Time) -> Option<Self> {
        let since = |channel, span| grid.rows_between(channel, Slot::of(now - span), Slot::of(now));
        let newest = |channel| since(channel, ace::ACE_STALE_AFTER).last().copied();
        // The lowest that two rows have held, since single ones dip.
        let pairs =
            since(Channel::E175, RISE_WITHIN).windows(2).map(|two| two[0].value.max(two[1].value));
        let lowest = pairs.fold(f64::INFINITY, f64::min);
        let electrons = newest(Channel::E175).map(|row| (row, (row.value / lowest).max(1.0)));
        let protons = newest(Channel::AceP10);
        (electrons.is_some() || protons.is_some()).then_some(Self { electrons, protons })
    }

    pub fn electrons_phrase(&self) -> Option<String> {
        let (row, rise) = self.electrons?;
        let time = row.time().format("%H:%M");
        Some(match rise {
            ..2.0 => format!("ACE's 175-315 keV electrons showed no rise at {time}"),
            _ => format!(
                "ACE's 175-315 keV electrons had risen {rise:.0}-fold within 6 hours, at {time}"
            ),
        })
    }

    pub fn sentence(&self) -> String {
        let protons = self.protons.map(|row| {
            let (flux, time) = (figure(row.value), row.time().format("%H:%M"));
            format!("ACE's >10 MeV protons, which rest at 1 to 2.5 and are less reliable, were at {flux} pfu at {time}")
        });
        let phrases: Vec<String> = self.electrons_phrase().into_iter().chain(protons).collect();
        format!("{} UTC.", phrases.join("; "))
    }
}

/// What is wrong with the instrument whose first channel is `key`, whose newest row, sound or not,
/// is at `newest`.
pub fn ace_flaw(grid: &Grid, key: Channel, newest: Time, now: Time) -> Option<String> {
    let last_hour =
        |channel| grid.rows_between(channel, Slot::of(newest - hours(1)), Slot::of(newest));
    let lowest = last_hour(key).iter().map(|row| row.value).fold(f64::INFINITY, f64::min);
    let goes = last_hour(Channel::P10).iter().map(|row| row.value).reduce(f64::max);
    if now - newest > ace::ACE_STALE_AFTER {
        Some(format!("it is stale: its newest row is {}", iso(newest)))
    } else if grid.value_at(key, Slot::of(newest)).is_none() {
        Some(
            "its values are junk, erratic, stuck or too low, so forecasts go on without them"
                .into(),
        )
    } else {
        let goes =
            goes.filter(|&goes| key == Channel::AceP10 && lowest > MOST_OVER_GOES * goes.max(0.5))?;
        Some(format!(
            "it has read {} pfu or more for an hour, while GOES read {} at most",
            figure(lowest),
            figure(goes)
        ))
    }
}
