//! `sepcast export`: stored observations as CSV with a column per channel.

use std::{io::Write, path::PathBuf};

use anyhow::{bail, ensure};
use flate2::{Compression, write::GzEncoder};

use crate::{
    cli::{
        input::{self, SpanArgs},
        run::ConfigArg,
    },
    domain::{Channel, Sample, Time, days, iso, spans},
    store::{
        postgres::database::Database,
        samples::observations::{self, Rank},
    },
};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sepcast export --start 2017-09-04 --end 2017-09-16 --out storm.csv.gz"
)]
pub struct Args {
    #[command(flatten)]
    span: SpanArgs,
    /// The file to write, gzipped if it ends in .gz, or - for standard output
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The columns
    #[arg(long, value_delimiter = ',', default_value = "p1,p5,p10,p30,p50,p60,p100,p500,xs,xl")]
    channels: Vec<Channel>,
    #[command(flatten)]
    config: ConfigArg,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let span = args.span.checked()?;
    let config = args.config.load()?;
    if let Some(folder) = config.database.unmade_folder() {
        bail!(
            "there is no database in {}; run this where the daemon runs, or set database.data_dir",
            folder.display()
        );
    }
    let database = Database::open(&config.database).await?;
    let mut file = input::create(&args.out)?;
    let is_gzipped = args.out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
    let rows = if is_gzipped {
        let mut packed = GzEncoder::new(&mut file, Compression::default());
        let rows = write_rows(&database, &args.channels, span, &mut packed).await?;
        packed.finish()?;
        rows
    } else {
        write_rows(&database, &args.channels, span, &mut file).await?
    };
    file.flush()?;
    ensure!(rows > 0, "nothing is stored for that span; `sepcast backfill` fetches it");
    eprintln!("wrote {rows} rows");
    Ok(())
}

async fn write_rows(
    database: &Database,
    channels: &[Channel],
    (start, end): (Time, Time),
    out: &mut impl Write,
) -> anyhow::Result<usize> {
    let mut connection = database.connect().await?;
    let names: Vec<&str> = channels.iter().map(|channel| channel.name()).collect();
    writeln!(out, "time,{}", names.join(","))?;
    let months: Vec<_> = spans(start, end, days(30)).collect();
    let mut rows = 0;
    for month in input::progress(months.len(), "months").wrap_iter(months.into_iter()) {
        let mut samples =
            observations::between(&mut connection, channels, month, Rank::Backfill).await?;
        samples.sort_by_key(|sample| sample.time);
        for row in samples.chunk_by(|a, b| a.time == b.time) {
            out.write_all(csv_line(row, channels).as_bytes())?;
            rows += 1;
        }
    }
    Ok(rows)
}

/// `row` holds the samples of one stamp. A channel that it lacks gets an empty cell.
fn csv_line(row: &[Sample], channels: &[Channel]) -> String {
    let mut line = iso(row[0].time);
    for &channel in channels {
        line.push(',');
        if let Some(sample) = row.iter().find(|sample| sample.channel == channel) {
            line += &format!("{:?}", sample.value);
        }
    }
    line + "\n"
}
