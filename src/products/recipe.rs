//! What a bundle's manifest means for its product.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use serde::Deserialize;

use super::{
    listing::Listing,
    product::{Case, ProductRef, Shape},
};
use crate::{
    alerts::LimitTuning,
    domain::{Channel, Estimate, Estimates, Time},
    history::{Outlook, View},
    inference::bundle::{Bundle, refused},
    skill::Score,
};

/// What a manifest adds to the fields that inference needs.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Card {
    /// Beyond those that its product always has.
    estimates: Vec<Listing>,
    pub thresholds: Vec<LimitTuning>,
    /// Base times from here on had no part in training, calibration or any choice.
    pub held_out_from: Option<Time>,
    /// For some outputs, the value from which they count as a "yes" in scores.
    pub levels: BTreeMap<String, f64>,
}

/// A listing, with the places of its outputs.
struct Placed {
    listing: Listing,
    output: usize,
    band: Option<(usize, usize)>,
}

pub struct Recipe {
    pub product: ProductRef,
    pub shape: Shape,
    pub outputs: Vec<String>,
    pub card: Card,
    /// An outlook's, on data that it never learnt from.
    pub scores: Vec<Score>,
    listings: Vec<Placed>,
}

impl Recipe {
    pub fn of(bundle: &Bundle, product: ProductRef) -> anyhow::Result<Self> {
        Self::read(bundle, product).with_context(|| refused(&bundle.origin))
    }

    fn read(bundle: &Bundle, product: ProductRef) -> anyhow::Result<Self> {
        product.accept(bundle)?;
        let (manifest, card): (_, Card) = (&bundle.manifest, bundle.product_fields()?);
        let place = |listing: &Listing| {
            let band = listing
                .band
                .as_ref()
                .map(|(low, high)| manifest.output_index(low).zip(manifest.output_index(high)));
            let output = manifest.output_index(&listing.output)?;
            Some(Placed { listing: listing.clone(), output, band: band.flatten() })
        };
        let mut listings: Vec<Placed> = product.listings().iter().filter_map(place).collect();
        for listing in &card.estimates {
            let placed = place(listing).filter(|own| own.band.is_some() == listing.band.is_some());
            let name = &listing.output;
            listings.push(placed.with_context(|| {
                format!(
                    "it lists {name} or its band among its estimates, and not among its outputs"
                )
            })?);
        }
        let scores = match bundle.manifest_json.get("scores") {
            Some(scores) if !product.about().alerts() => {
                Vec::deserialize(scores).context("its scores")?
            }
            _ => Vec::new(),
        };
        let (shape, outputs) =
            (Shape::new(&manifest.channels, manifest.window), manifest.outputs.clone());
        Ok(Self { product, shape, outputs, card, scores, listings })
    }

    /// What the manifest lists beyond its product's own estimates.
    pub fn further(&self) -> &[Listing] {
        &self.card.estimates
    }

    /// From one case's `outputs`. One that is out of range costs only itself.
    pub fn estimates(&self, channel: Option<Channel>, outputs: &[f32]) -> Estimates {
        let own = self.listings.iter().filter(|own| own.listing.channel == channel);
        let estimate = |Placed { listing, output, band }: &Placed| {
            let read = |place: usize| listing.scale.read(outputs[place]);
            let band = band.and_then(|(low, high)| read(low).zip(read(high)));
            Some(Estimate { band, ..Estimate::new(listing.quantity, listing.span, read(*output)?) })
        };
        Estimates(own.filter_map(estimate).collect())
    }

    /// The same for an outlook, which is issued whole or not at all.
    pub fn all_estimates(&self, outputs: &[f32]) -> anyhow::Result<Estimates> {
        for Placed { listing, output, .. } in &self.listings {
            let (value, name) = (outputs[*output], &listing.output);
            ensure!(listing.scale.range().contains(&value), "the model gives {value} for {name}");
        }
        Ok(self.estimates(None, outputs))
    }

    pub fn outlook(&self, case: &Case, view: View, outputs: &[f32]) -> anyhow::Result<Outlook> {
        let mut estimates = self.all_estimates(outputs)?;
        self.product.derive(&mut estimates, case, view);
        let inputs = self.product.inputs(case, view, outputs);
        Ok(Outlook {
            subject: case.subject.to_string(),
            base_time: case.base_time,
            inputs,
            estimates,
        })
    }
}
