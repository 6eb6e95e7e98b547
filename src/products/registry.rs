//! The list of products. Everything else finds them here.

use std::{path::Path, time::Duration};

use anyhow::Context;

use super::{
    built_in::{
        cme::CmeStorm, coming::ComingStorm, course::StormCourse, daily::DailyFlux,
        flare::RegionFlare, flare_storm::FlareStorm, protons::Protons, region::RegionStorm,
    },
    model_spec::ModelSpec,
    product::{Product, ProductRef, Role},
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

    /// The product whose forecasts raise the alerts.
    pub fn alerting(self) -> ProductRef {
        let found = self.0.iter().copied().find(|product| product.about().alerts());
        found.expect("a registry has an alerting product")
    }

    /// The products that add to its forecasts, each with how long alerts wait for it.
    pub fn additions(self) -> Vec<(ProductRef, Duration)> {
        let mut additions = Vec::new();
        for &product in self.0 {
            if let Role::Addition { wait } = product.about().role {
                additions.push((product, wait));
            }
        }
        additions
    }

    pub fn outlooks(self) -> impl Iterator<Item = ProductRef> {
        self.0.iter().copied().filter(|product| product.about().issues_outlooks())
    }

    /// The bundle of the product `name` in `dir`, or else the built-in one.
    pub fn locate(self, dir: Option<&Path>, name: &str) -> anyhow::Result<(Bundle, ModelSpec)> {
        let bundle = Bundle::locate(dir, name, &self.names())?;
        let spec = ModelSpec::of(&bundle, self.named(name)?)?;
        Ok((bundle, spec))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlook_with_an_output_out_of_range_is_never_issued() {
        for (name, output) in [("daily", f32::NAN), ("cme", 1.5)] {
            let (_, spec) = Registry(PRODUCTS).locate(None, name).unwrap();
            assert!(spec.name_outputs(&[0.5; 9]).all_estimates().is_ok());
            assert!(spec.name_outputs(&[output; 9]).all_estimates().is_err());
        }
    }
}
