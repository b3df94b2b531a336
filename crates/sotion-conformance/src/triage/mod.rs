//! Turns many findings into a few failures. A finding is explained by a failure that is there
//! already, or it is confirmed and reduced to its smallest case.

mod confirm;
mod empty_site;
mod explain;
mod failure;
mod findings;
mod known;
mod lab;
mod passes;
mod rates;
mod reduce;
mod search;
mod shrink;
mod sorting;
mod traffic;
mod values;

pub use self::failure::{Failure, Nature};
pub use self::findings::Findings;
pub use self::lab::Lab;
pub use self::sorting::{Triaged, triage};
