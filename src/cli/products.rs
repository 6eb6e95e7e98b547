//! The products that this run knows, for the arguments that name one.

use std::{path::PathBuf, sync::OnceLock};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::{
    inference::model::DeviceChoice,
    products::{PRODUCTS, ProductRef, Registry},
};

pub(super) static REGISTRY: OnceLock<Registry> = OnceLock::new();

pub fn registry() -> Registry {
    *REGISTRY.get_or_init(|| Registry(PRODUCTS))
}

pub fn any_product() -> impl TypedValueParser<Value = ProductRef> {
    one_of(registry().0.iter().copied())
}

pub fn an_outlook() -> impl TypedValueParser<Value = ProductRef> {
    one_of(registry().outlooks())
}

fn one_of(products: impl Iterator<Item = ProductRef>) -> impl TypedValueParser<Value = ProductRef> {
    let values = products
        .map(|product| PossibleValue::new(product.about().name).help(product.about().summary));
    PossibleValuesParser::new(values).try_map(|name| registry().named(&name))
}

#[derive(clap::Args)]
pub struct ModelArgs {
    /// A bundle, or a folder of bundles, to use in place of the built-in one
    #[arg(long, value_name = "DIR", env = "SEPCAST_MODELS__DIR")]
    pub models: Option<PathBuf>,
    /// Where the model runs
    #[arg(long, default_value = "auto", env = "SEPCAST_MODELS__DEVICE")]
    #[arg(value_parser = PossibleValuesParser::new(["auto", "cpu", "cuda"]).try_map(|name| name.parse::<DeviceChoice>()))]
    pub device: DeviceChoice,
}
