//! The commands that ask a running daemon.

pub mod go;
pub mod remote;
pub mod status;
