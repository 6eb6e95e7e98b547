//! `sepcast hindcast`: what the daemon would have forecast over recorded files.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

use super::{
    alerting::{with_ace_alone, with_alerts},
    days_ahead::DaysAhead,
    input::{self, Reading, read_history},
    products::{ModelArgs, registry},
    recorded::{each_batch, issue_earlier_products, key_cells, key_columns},
};
use crate::{
    alerts::Standing,
    domain::Channel,
    history::History,
    inference::{bundle::Bundle, model::Model},
    products::{Case, NO_P10, ProductRef, Recipe, sees_without_goes},
    wire::{ChannelForecast, HindcastRow, Origin, Run, USUAL_DELAY, hindcast_header},
};

#[derive(clap::Args)]
pub struct HindcastArgs {
    /// Files of its inputs, joined by time. For protons, p10 is enough, and so is ACE alone
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The CSV file to write, or - for standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
    /// For protons: also write each forecast as SEP Scoreboard JSON with its profiles, under DIR/YYYY/MM
    #[arg(long, value_name = "DIR")]
    scoreboard: Option<PathBuf>,
    /// The same for the next 24 hours, with the peak, end, fluence and all-clear
    #[arg(long, value_name = "DIR")]
    scoreboard_24h: Option<PathBuf>,
    /// The model's SPASE identifier, for those files
    #[arg(long, value_name = "ID")]
    spase_id: Option<String>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(product: ProductRef, args: HindcastArgs) -> anyhow::Result<()> {
    let (about, ModelArgs { models, device }, out) =
        (product.about(), args.model, args.out.canonicalize().ok());
    let overwrites = out.is_some() && args.files.iter().any(|file| file.canonicalize().ok() == out);
    ensure!(!overwrites, "--out names one of the input files, which would be lost");
    let is_submitted = args.scoreboard.is_some() || args.scoreboard_24h.is_some();
    ensure!(about.alerts() || !is_submitted, "--scoreboard is for protons alone");
    let (bundle, recipe) = registry().locate(models.as_deref(), about.name)?;
    let (model, (mut history, cdaw)) = std::thread::scope(|scope| {
        let loading = scope.spawn(|| Model::load(&bundle, device));
        let history = read_history(about.source, &args.files, args.reading);
        anyhow::Ok((loading.join().expect("loading does not panic")?, history?))
    })?;
    ensure!(
        cdaw.entries.is_empty(),
        "CDAW's catalogue has no cones, so it serves only `dataset`; give DONKI's CMEs"
    );
    issue_earlier_products(about, &mut history, models.as_deref(), device)?;
    let cases = product.cases(&history)?;

    let is_blind = about.alerts() && history.grid.rows(Channel::P10).is_empty();
    ensure!(!is_blind || (sees_without_goes(&recipe) && !is_submitted), NO_P10);

    let ahead = about
        .alerts()
        .then(|| DaysAhead::load(&mut history, models.as_deref(), device))
        .transpose()?;

    let mut out = input::create(&args.out)?;
    if let Some(ahead) = &ahead {
        writeln!(out, "{}", hindcast_header(recipe.further()))?;
        let render = |row: HindcastRow, text: &mut Vec<u8>| {
            if let Some(run) = is_submitted
                .then(|| run_of((&bundle, &recipe), args.spase_id.as_deref(), &row))
                .flatten()
            {
                if let Some(root) = &args.scoreboard {
                    write_files(
                        root,
                        &run,
                        run.profiles()
                            .chain([(run.file_name(), serde_json::to_string(&run.file())?)]),
                    )?;
                }
                if let Some(root) = &args.scoreboard_24h {
                    write_files(
                        root,
                        &run,
                        [(run.day_file_name(), run.day_file(row.storms).to_string())],
                    )?;
                }
            }
            Ok(row.write_csv(recipe.further(), text)?)
        };
        match is_blind {
            true => {
                with_ace_alone((&recipe, &model), ahead, (&history, &cases), &render, &mut out)?
            }
            false => with_alerts((&recipe, &model), ahead, (&history, &cases), &render, &mut out)?,
        }
    } else {
        write_beside_outcomes((&recipe, &model), &history, &cases, &mut out)?;
    }
    Ok(out.flush()?)
}

/// Each case's outputs, whether they reach the bundle's levels, and what followed.
fn write_beside_outcomes(
    model: (&Recipe, &Model),
    history: &History,
    cases: &[Case],
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let Recipe { product, outputs: names, card, .. } = model.0;
    let (about, outcomes) = (product.about(), product.outcomes(history));
    let levels =
        names.iter().enumerate().filter_map(|(at, name)| Some((at, *card.levels.get(name)?)));
    let levels: Vec<(usize, f64)> = levels.collect();
    let verdicts: String = levels.iter().map(|&(at, _)| format!("{}_yes,", names[at])).collect();
    writeln!(
        out,
        "{},{},{verdicts}held_out,{}",
        key_columns(about),
        names.join(","),
        outcomes.columns.join(",")
    )?;
    each_batch(model, history, cases, |cases, outputs| {
        for (case, outputs) in cases.iter().zip(outputs.chunks(names.len())) {
            let verdicts = levels.iter().map(|&(at, level)| f64::from(outputs[at]) >= level);
            let flags =
                verdicts.chain([card.held_out_from.is_some_and(|from| case.base_time >= from)]);
            write!(out, "{}", key_cells(about, case))?;
            outputs
                .iter()
                .copied()
                .chain(flags.map(f32::from))
                .try_for_each(|value| write!(out, ",{value}"))?;
            writeln!(out, ",{}", (outcomes.of)(case).join(","))?;
        }
        Ok(())
    })
}

fn run_of<'a>(
    (bundle, recipe): (&'a Bundle, &Recipe),
    spase_id: Option<&'a str>,
    row: &HindcastRow,
) -> Option<Run<'a>> {
    let forecast = row.forecast?;
    let channels = row.limits.iter().filter_map(|&(limit, newest)| {
        let ((base, standing), estimates) = (newest?, forecast.of(limit.channel)?.clone());
        Some(ChannelForecast {
            limit,
            base_pfu: base.value,
            estimates,
            warning: standing == Standing::Warning,
        })
    });
    Some(Run {
        base_time: row.base_time,
        issued_at: row.base_time + USUAL_DELAY,
        origin: Origin::Hindcast,
        bundle_name: &bundle.manifest.name,
        bundle_checksum: &bundle.checksum,
        channels: channels.collect(),
        spase_id,
        tunings: recipe.card.thresholds.clone(),
    })
}

/// Each of `files` is a name and its text.
fn write_files(
    root: &Path,
    run: &Run,
    files: impl IntoIterator<Item = (String, String)>,
) -> anyhow::Result<()> {
    let folder = root.join(run.base_time.format("%Y/%m").to_string());
    let write = |(name, text)| fs::write(folder.join(name), text);
    let written = fs::create_dir_all(&folder).and_then(|()| files.into_iter().try_for_each(write));
    written.with_context(|| format!("cannot write to {}", folder.display()))
}
