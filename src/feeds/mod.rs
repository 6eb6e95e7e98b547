//! Upstream formats, from bytes to samples and rejects, and the one HTTP fetcher.

pub mod fetch;
pub mod goes;
pub mod hapi;
pub mod json_records;
pub mod official;
pub mod outlooks;
pub mod parsed;
pub mod swpc;
