//! The contract.
#![allow(missing_debug_implementations)]

#[doc(hidden)]
pub mod case;
#[doc(hidden)]
pub mod corpus;
mod error;
#[doc(hidden)]
pub mod excerpt;
#[doc(hidden)]
pub mod history;
#[doc(hidden)]
pub mod level;
#[doc(hidden)]
pub mod rules;
#[doc(hidden)]
pub mod scrub;
#[doc(hidden)]
pub mod spec;
#[doc(hidden)]
pub mod tag;
#[doc(hidden)]
pub mod text;

pub use self::error::UsageError;
pub use self::level::Level;
pub use self::rules::{Rule, rules};
pub use self::spec::Spec;
pub use self::tag::Tag;
