//! The outlooks: what stands now for each product, what was issued, and a CME scored on request.

mod current;
mod history;
mod parts;
mod what_if;

use axum::Extension;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::http::shared::Api;
use crate::{
    history::Source,
    products::{COMING, Registry},
};

pub fn reads(products: Registry) -> OpenApiRouter<Api> {
    let mut router = OpenApiRouter::new()
        .routes(routes!(history::list_outlooks))
        .routes(routes!(what_if::score_cme));
    for about in products.outlooks().map(|product| product.about()) {
        let (schemas, mut paths, route) = routes!(current::show_outlooks);
        for (_, mut item) in std::mem::take(&mut paths.paths) {
            // These have one subject, and so one outlook.
            let plural =
                if about.source == Source::Days || about.name == COMING { "" } else { "s" };
            let operation = item.get.get_or_insert_default();
            operation.operation_id = Some(format!("show_{}_outlook{plural}", about.name));
            operation.summary = Some(about.summary.into());
            paths.paths.insert(format!("/v1/outlooks/{}", about.name), item);
        }
        router = router.routes((schemas, paths, route.layer(Extension(about))));
    }
    router
}
