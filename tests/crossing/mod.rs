//! Faults crossed with lawful variants, with depths and with each other.

mod baselines;
mod commands;
mod replays;
mod upgrades;
mod variants;

pub use self::baselines::baseline_of;
pub use self::commands::replay;
