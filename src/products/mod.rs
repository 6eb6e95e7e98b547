//! The models as products: a file for each, and the registry that lists them.

mod cme;
mod daily;
mod flare;
mod listing;
mod product;
pub mod protons;
mod recipe;
mod region;
mod registry;
mod sampling;

pub use self::{
    cme::{
        CME, CME_SPAN, CmeStorm, FOOTPOINT_WEST_DEG, connection_angle, log_shock, richardson,
        window_of,
    },
    daily::{WINDOW_DAYS, window_until},
    listing::Listing,
    product::{About, Agenda, Case, Outcomes, Product, ProductRef, Shape, as_input},
    protons::{NO_P10, PROTONS, Protons, by_ace_alone, case_at, on_grid, sees_without_goes},
    recipe::Recipe,
    registry::{PRODUCTS, Registry},
};
