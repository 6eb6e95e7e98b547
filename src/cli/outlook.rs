//! `sepcast outlook`: the shared commands, with an outlook's product as their first argument.

use super::{
    backfill_events,
    dataset::{self, DatasetArgs},
    hindcast::{self, HindcastArgs},
    products::an_outlook,
    run::ConfigArg,
    verify::{self, VerifyArgs},
};
use crate::products::ProductRef;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
struct Of<T: clap::Args> {
    #[arg(value_parser = an_outlook())]
    product: ProductRef,
    #[command(flatten)]
    args: T,
}

#[derive(clap::Subcommand)]
enum Command {
    /// The same as `sepcast dataset --product PRODUCT`
    Dataset(Of<DatasetArgs>),
    /// The same as `sepcast hindcast --product PRODUCT`
    Hindcast(Of<HindcastArgs>),
    /// The same as `sepcast verify --product PRODUCT`
    Verify(Of<VerifyArgs>),
    /// Fetch the recent inputs that a product's model looks back on
    #[command(after_help = "A running daemon fetches these by itself.\n\n\
        Example:\n  sepcast outlook backfill daily --config config.toml")]
    Backfill(Of<ConfigArg>),
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Dataset(Of { product, args }) => dataset::run(product, args),
        Command::Hindcast(Of { product, args }) => hindcast::run(product, args),
        Command::Verify(Of { product, args }) => verify::run(product, args),
        Command::Backfill(Of { product, args }) => {
            backfill_events::run(product.about().source, args).await
        }
    }
}
