//! A hindcast of the proton model as CSV. New columns go after the old.

use std::{
    io::{self, Write},
    sync::LazyLock,
};

use crate::{
    alerts::Standing,
    domain::{
        COMING_MINUTES, Channel, Estimates, FORECAST_CHANNELS, Forecast, HORIZON_MINUTES, Limit,
        Phase, Quantity, Row, Time, iso,
    },
    products::{ASSUMES_STORM, Listing, course_columns},
};

const RELEASED_COLUMNS: &str = "time,flux_30,flux_60,phase,warning,\
    low_30,high_30,low_60,high_60,p_storm_60,p_storm_180,crossing_minutes,watch,\
    p100_flux_30,p100_flux_60,p100_warning,p100_low_30,p100_high_30,p100_low_60,p100_high_60,\
    p100_p_storm_60,p100_p_storm_180,p100_crossing_minutes,p100_watch";

/// An estimate, with the names of its median and of its band's edges.
type CourseColumns = (Channel, Quantity, i64, [String; 3]);

static COURSE_COLUMNS: LazyLock<Vec<CourseColumns>> = LazyLock::new(|| {
    let of_channel = |channel| {
        course_columns(channel)
            .map(move |(quantity, minutes, names)| (channel, quantity, minutes, names))
    };
    FORECAST_CHANNELS.into_iter().flat_map(of_channel).collect()
});

/// What the daemon would have held after one `p10` row.
pub struct HindcastRow<'a> {
    pub base_time: Time,
    pub forecast: Option<&'a Forecast>,
    /// The storm chances up to three days.
    pub storms: &'a Estimates,
    /// For each built-in limit: its newest row, if it has had one, and what stood after that.
    pub limits: [(Limit, Option<(Row, Standing)>); 2],
}

/// `further` are the estimates that a bundle has beyond the released ones.
pub fn hindcast_header(further: &[Listing]) -> String {
    let mut header = RELEASED_COLUMNS.to_owned();
    for Listing { channel, quantity, span, band, output, .. } in further {
        let prefix = channel.unwrap_or(Channel::P10).column("");
        let minutes = span.minutes;
        header += &match quantity {
            Quantity::Storm => format!(",{prefix}p_storm_{minutes}"),
            Quantity::Flux => format!(",{prefix}flux_{minutes}"),
            _ => format!(",{}", plain_cell(output)),
        };
        if band.is_some() {
            header += &format!(",{prefix}low_{minutes},{prefix}high_{minutes}");
        }
    }
    header.extend(COMING_MINUTES[1..].iter().map(|minutes| format!(",p_storm_{minutes}")));
    header += &format!(",{ASSUMES_STORM}");
    header.extend(COURSE_COLUMNS.iter().map(|(.., names)| format!(",{}", names.join(","))));
    header
}

/// Text from a file must neither break the row nor run as a spreadsheet's formula.
pub fn plain_cell(text: &str) -> String {
    text.replace(|c: char| !c.is_alphanumeric() && !":-.".contains(c), "_")
        .trim_start_matches('-')
        .into()
}

impl HindcastRow<'_> {
    pub fn write_csv(&self, further: &[Listing], out: &mut impl Write) -> io::Result<()> {
        write!(out, "{}", iso(self.base_time))?;
        let nothing = Estimates::default();
        let of = |channel| self.forecast.and_then(|own| own.of(channel)).unwrap_or(&nothing);
        for (limit, newest) in self.limits {
            let (estimates, (row, standing)) = (of(limit.channel), newest.unzip());
            write_numbers(out, HORIZON_MINUTES.map(|minutes| Some(estimates.flux(minutes)?.0)))?;
            if limit == Limit::STORM {
                write!(
                    out,
                    ",{}",
                    self.forecast.map_or("", |own| Phase::name_likeliest(own.phase_chances))
                )?;
            }
            write!(out, ",{}", u8::from(standing == Some(Standing::Warning)))?;
            for minutes in HORIZON_MINUTES {
                let (low, high) = estimates.band(minutes).unzip();
                write_numbers(out, [low, high].map(|edge| Some(edge?.0)))?;
            }
            write_numbers(out, [60, 180].map(|minutes| Some(estimates.storm_chance(minutes)?.0)))?;
            let crossing = || estimates.minutes_to_storm(limit.threshold(), row?.flux());
            write_numbers(out, [(estimates != &nothing).then(crossing).flatten()])?;
            write!(out, ",{}", u8::from(standing.is_some_and(|own| own != Standing::Nothing)))?;
        }
        for listing in further {
            let estimate =
                of(listing.channel.unwrap_or(Channel::P10)).get(listing.quantity, listing.span);
            write_numbers(out, [estimate.map(|own| own.value)])?;
            if listing.band.is_some() {
                write_numbers(
                    out,
                    estimate
                        .and_then(|own| own.band)
                        .map_or([None; 2], |(low, high)| [Some(low), Some(high)]),
                )?;
            }
        }
        for &minutes in &COMING_MINUTES[1..] {
            write_numbers(out, [self.storms.storm_chance(minutes).map(|own| own.0)])?;
        }
        let main = of(Channel::P10);
        write!(
            out,
            ",{}",
            main.peak().map_or("", |_| if main.assumes_storm() { "1" } else { "0" })
        )?;
        for &(channel, quantity, minutes, _) in COURSE_COLUMNS.iter() {
            let band = of(channel).spread(quantity, minutes);
            write_numbers(
                out,
                band.map_or([None; 3], |own| [own.median, own.low, own.high].map(Some)),
            )?;
        }
        writeln!(out)
    }
}

/// In single precision, which is all that the model has.
fn write_numbers<const N: usize>(out: &mut impl Write, cells: [Option<f64>; N]) -> io::Result<()> {
    cells.into_iter().try_for_each(|cell| {
        out.write_all(b",")?;
        cell.map_or(Ok(()), |value| Ok(serde_json::to_writer(&mut *out, &(value as f32))?))
    })
}
