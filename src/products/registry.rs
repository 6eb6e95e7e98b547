//! The list of products. Everything else finds them here.

use std::path::Path;

use anyhow::Context;

use super::{
    cme::CmeStorm,
    coming::ComingStorm,
    course::StormCourse,
    daily::DailyFlux,
    flare::RegionFlare,
    flare_storm::FlareStorm,
    product::{Product, ProductRef},
    protons::Protons,
    recipe::Recipe,
    region::RegionStorm,
};
use crate::inference::bundle::Bundle;

/// A product comes after those that it reads.
pub const PRODUCTS: &[&dyn Product] = &[
    &Protons,
    &DailyFlux,
    &CmeStorm,
    &RegionFlare,
    &RegionStorm,
    &StormCourse,
    &FlareStorm,
    &ComingStorm,
];

#[derive(Clone, Copy)]
pub struct Registry(pub &'static [ProductRef]);

impl Registry {
    pub fn names(self) -> Vec<&'static str> {
        self.0.iter().map(|product| product.about().name).collect()
    }

    pub fn named(self, name: &str) -> anyhow::Result<ProductRef> {
        let found = self.0.iter().copied().find(|product| product.about().name == name);
        found.with_context(|| format!("there is no product {name:?}"))
    }

    pub fn outlooks(self) -> impl Iterator<Item = ProductRef> {
        self.0.iter().copied().filter(|product| product.about().issues_outlooks())
    }

    /// The bundle of the product `name` in `dir`, or else the built-in one.
    pub fn locate(self, dir: Option<&Path>, name: &str) -> anyhow::Result<(Bundle, Recipe)> {
        let bundle = Bundle::locate(dir, name, &self.names())?;
        let recipe = Recipe::of(&bundle, self.named(name)?)?;
        Ok((bundle, recipe))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlook_with_an_output_out_of_range_is_never_issued() {
        for (name, output) in [("daily", f32::NAN), ("cme", 1.5)] {
            let (_, recipe) = Registry(PRODUCTS).locate(None, name).unwrap();
            assert!(recipe.all_estimates(&[0.5; 9]).is_ok());
            assert!(recipe.all_estimates(&[output; 9]).is_err());
        }
    }
}
