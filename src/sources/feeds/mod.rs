//! Upstream formats, from bytes to facts and rejects, and the one HTTP fetcher.

pub mod donki;
pub mod fetch;
pub mod goes;
pub mod hapi;
pub mod indices;
pub mod jsoc;
pub mod json_records;
pub mod official;
pub mod parsed;
pub mod records;
pub mod settings;
pub mod staleness;
pub mod sun;
pub mod swpc;
pub mod tape;
pub mod wind;
