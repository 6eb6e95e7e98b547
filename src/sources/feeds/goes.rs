//! Where SWPC keeps GOES data: two satellites, and four files of different lengths.

use chrono::TimeDelta;

use crate::{
    domain::{Channel, Kind, days, hours, minutes},
    history::Role,
};

#[derive(Clone, Copy, Debug)]
pub struct GoesFeed {
    pub feed: &'static str,
    secondary_feed: &'static str,
    pub kind: Kind,
    file: &'static str,
    /// The channel whose age stands for the product's.
    pub key_channel: Channel,
    /// Past this age a satellite's newest row is a fault of its feed.
    pub stale_after: TimeDelta,
}

/// Rows are normally 9 to 19 minutes old, and the state becomes unknown at 30.
pub const PROTON_FEED: GoesFeed = GoesFeed {
    feed: "goes_protons",
    secondary_feed: "goes_protons_secondary",
    kind: Kind::Protons,
    file: "integral-protons",
    key_channel: Channel::P10,
    stale_after: minutes(20),
};

pub const XRAY_FEED: GoesFeed = GoesFeed {
    feed: "goes_xrays",
    secondary_feed: "goes_xrays_secondary",
    kind: Kind::Xrays,
    file: "xrays",
    key_channel: Channel::Xl,
    stale_after: minutes(15),
};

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

impl GoesFeed {
    pub fn path(&self, role: Role, file: &str) -> String {
        format!("json/goes/{role}/{}-{file}.json", self.file)
    }

    pub fn feed_of(&self, role: Role) -> &'static str {
        if role == Role::Primary { self.feed } else { self.secondary_feed }
    }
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
