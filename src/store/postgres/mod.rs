//! The server itself: reaching and migrating it, its pools, the lease, and the embedded one.

mod connect;
pub mod database;
pub mod disk;
pub mod embedded;
pub mod lease;
pub mod settings;
