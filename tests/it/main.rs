//! The real binary, with real Postgres and libtorch, against servers on loopback.

mod access;
mod ace;
mod api;
mod bundles;
mod commands;
mod console;
mod database;
mod delivery;
mod doctor;
mod faults;
mod feeds;
mod fuzz_seeds;
mod harness;
mod history;
mod layers;
mod limits;
mod measured;
mod outlooks;
mod planning;
mod referee;
mod released;
mod satellites;
mod starvation;
mod storm;
mod telling;
