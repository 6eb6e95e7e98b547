//! Where SWPC keeps GOES data: two satellites, and four files of different lengths.

use chrono::TimeDelta;

use crate::{
    domain::{
        Channel, GOES_PROTONS, GOES_XRAYS, GoesFiles, Instrument, Kind, PollKind, days, hours,
        minutes,
    },
    history::Role,
};

/// What the polls need of a GOES instrument's entry.
#[derive(Clone, Copy, Debug)]
pub struct GoesFeed {
    /// The name of the primary satellite's feed.
    pub feed: &'static str,
    pub title: &'static str,
    pub instrument: &'static Instrument,
    pub files: &'static GoesFiles,
    pub key_channel: Channel,
    /// Past this age a satellite's newest row is a fault of its feed.
    pub stale_after: TimeDelta,
}

pub const PROTON_FEED: GoesFeed = GoesFeed::of(&GOES_PROTONS).unwrap();
pub const XRAY_FEED: GoesFeed = GoesFeed::of(&GOES_XRAYS).unwrap();

impl GoesFeed {
    /// `None` unless the instrument's one feed is polled as GOES's are.
    pub const fn of(instrument: &'static Instrument) -> Option<Self> {
        let [feed] = instrument.feeds else { return None };
        let PollKind::Goes(files) = &feed.poll else { return None };
        Some(Self {
            feed: feed.name,
            title: feed.title,
            instrument,
            files,
            key_channel: instrument.key_channel,
            stale_after: feed.stale_after,
        })
    }

    pub fn is_protons(&self) -> bool {
        self.key_channel.kind() == Kind::Protons
    }

    /// `length` is a name that [`files_for`] gives.
    pub fn path(&self, role: Role, length: &str) -> String {
        format!("json/goes/{role}/{}-{length}.json", self.files.stem)
    }

    pub fn feed_of(&self, role: Role) -> &'static str {
        match role {
            Role::Primary => self.feed,
            Role::Secondary => self.files.secondary_feed,
        }
    }
}

pub const LONGEST_FILE: TimeDelta = days(7);
const FILES: [(&str, TimeDelta); 4] =
    [("7-day", LONGEST_FILE), ("3-day", days(3)), ("1-day", days(1)), ("6-hour", hours(6))];

/// A file's first rows are a little younger than its name says.
const MARGIN: TimeDelta = minutes(15);

/// The shortest file that covers `gap`, and then the shorter ones, to fall back on.
pub fn files_for(gap: Option<TimeDelta>) -> impl Iterator<Item = &'static str> {
    let covering =
        FILES.iter().rposition(|&(_, length)| gap.is_some_and(|gap| gap + MARGIN <= length));
    FILES[covering.unwrap_or(0)..].iter().map(|&(name, _)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_covers_the_gap() {
        let first = |gap| files_for(gap).next().unwrap();
        assert_eq!(first(Some(minutes(15))), "6-hour");
        assert_eq!(first(Some(minutes(355))), "1-day");
        assert_eq!(first(Some(days(2))), "3-day");
        assert_eq!(first(Some(days(40))), "7-day");
        assert_eq!(first(None), "7-day");
    }
}
