//! The list of instruments. Everything else finds them here.

use std::sync::OnceLock;

use anyhow::{anyhow, ensure};

use super::{
    ace::{ACE_EPAM, ACE_SIS},
    entry::{Feed, Instrument},
    goes::{GOES_ELECTRONS, GOES_PROTONS, GOES_XRAYS},
    omni::OMNI_5_MINUTES,
    soho::SOHO_EPHIN,
    wind::SOLAR_WIND,
};
use crate::domain::channel::{Channel, ChannelSpec};

pub const BUILT_IN_INSTRUMENTS: &[&Instrument] = &[
    &GOES_PROTONS,
    &GOES_XRAYS,
    &GOES_ELECTRONS,
    &ACE_EPAM,
    &ACE_SIS,
    &SOHO_EPHIN,
    &SOLAR_WIND,
    &OMNI_5_MINUTES,
];

/// This is also the number that the next new channel takes.
pub const BUILT_IN_CHANNEL_COUNT: u8 = count_channels(BUILT_IN_INSTRUMENTS);

const fn count_channels(instruments: &[&Instrument]) -> u8 {
    match instruments {
        [] => 0,
        [first, others @ ..] => first.channels.len() as u8 + count_channels(others),
    }
}

static TABLE: OnceLock<Table> = OnceLock::new();

/// Puts `instruments` in place of the built-in ones. It must come before any channel is looked up.
pub fn install_instruments(instruments: &[&'static Instrument]) -> anyhow::Result<()> {
    let table = Table::new(instruments)?;
    TABLE.set(table).map_err(|_| anyhow!("the table of instruments is already in use"))
}

pub fn instruments() -> &'static [&'static Instrument] {
    &table().instruments
}

/// Every instrument's feeds, in the order of the table.
pub fn instrument_feeds() -> Vec<(&'static Instrument, &'static Feed)> {
    feeds_of(instruments())
}

fn feeds_of(instruments: &[&'static Instrument]) -> Vec<(&'static Instrument, &'static Feed)> {
    let mut feeds = Vec::new();
    for &instrument in instruments {
        for feed in instrument.feeds {
            feeds.push((instrument, feed));
        }
    }
    feeds
}

pub(super) fn table() -> &'static Table {
    TABLE.get_or_init(|| Table::new(BUILT_IN_INSTRUMENTS).expect("the built-in table is valid"))
}

pub(super) struct Table {
    instruments: Vec<&'static Instrument>,
    /// In the order of their numbers.
    pub channels: Vec<Channel>,
    /// In the same order.
    pub rows: Vec<ChannelRow>,
}

pub(super) struct ChannelRow {
    pub spec: &'static ChannelSpec,
    pub instrument: &'static Instrument,
}

impl Table {
    /// Its messages use `spec.name`, since displaying a channel would need the finished table.
    fn new(instruments: &[&'static Instrument]) -> anyhow::Result<Self> {
        let mut rows = Vec::new();
        for &instrument in instruments {
            ensure!(
                instrument.channel_list().contains(&instrument.key_channel),
                "the key channel of {} is not one of its channels",
                instrument.spacecraft
            );
            for spec in instrument.channels {
                rows.push(ChannelRow { spec, instrument });
            }
        }
        rows.sort_by_key(|row| row.spec.channel);

        for (place, ChannelRow { spec, .. }) in rows.iter().enumerate() {
            let number = spec.channel.index();
            ensure!(number == place, "{} has the number {number}, and needs {place}", spec.name);
            let is_taken = rows[..place].iter().any(|earlier| earlier.spec.name == spec.name);
            ensure!(!is_taken, "two channels are named {}", spec.name);
        }
        let feeds = feeds_of(instruments);
        for (place, (_, feed)) in feeds.iter().enumerate() {
            let is_taken = feeds[..place].iter().any(|(_, earlier)| earlier.name == feed.name);
            ensure!(!is_taken, "two feeds are named {}", feed.name);
        }

        // A saved reply does not say whose it is, so its field names must tell.
        let mut field_names = Vec::new();
        for field in instruments.iter().flat_map(|instrument| instrument.swpc_fields) {
            ensure!(
                !field_names.contains(&field.name),
                "two of SWPC's fields are named {}",
                field.name
            );
            field_names.push(field.name);
        }

        let channels = rows.iter().map(|row| row.spec.channel).collect();
        Ok(Self { instruments: instruments.to_vec(), channels, rows })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Why the built-in table is refused with one more instrument, of one channel.
    fn refusal(number: u8, name: &'static str, feeds: &'static [Feed]) -> Option<String> {
        let channel = Channel::numbered(number);
        let channels = vec![ChannelSpec::new(channel, name, "K", "A test")].leak();
        let added =
            Box::leak(Box::new(Instrument { feeds, ..Instrument::new("X", channel, channels) }));
        let table = Table::new(&[BUILT_IN_INSTRUMENTS, &[added]].concat());
        table.err().map(|error| error.to_string())
    }

    #[test]
    fn an_entry_needs_the_next_number_and_names_of_its_own() {
        let next = BUILT_IN_CHANNEL_COUNT;
        assert_eq!(refusal(next, "new", &[]), None);
        assert!(refusal(next + 1, "new", &[]).unwrap().ends_with(&format!("needs {next}")));
        assert!(refusal(2, "new", &[]).unwrap().starts_with("new has the number 2"));
        assert_eq!(refusal(next, "p10", &[]).unwrap(), "two channels are named p10");
        assert_eq!(refusal(next, "new", ACE_SIS.feeds).unwrap(), "two feeds are named ace_protons");
    }

    #[test]
    fn an_entry_cannot_take_another_instruments_field() {
        let channel = Channel::numbered(BUILT_IN_CHANNEL_COUNT);
        let channels = vec![ChannelSpec::new(channel, "new", "K", "A test")].leak();
        let added = Instrument {
            swpc_fields: ACE_EPAM.swpc_fields,
            ..Instrument::new("X", channel, channels)
        };
        let table = Table::new(&[BUILT_IN_INSTRUMENTS, &[Box::leak(added.into())]].concat());
        assert!(table.err().unwrap().to_string().starts_with("two of SWPC's fields"));
    }

    #[test]
    fn a_table_that_is_in_use_cannot_be_replaced() {
        assert!(!instruments().is_empty());
        assert!(install_instruments(BUILT_IN_INSTRUMENTS).is_err());
    }
}
