//! A second, generous reading of a reply that the generated types refuse.
//!
//! [`text`] gets JSON out of the bytes, and [`shape`] fits it to the spec. Replies that are in
//! order never come here, so they pay nothing for it.

mod oddity;
pub mod shape;
pub mod text;

pub use self::oddity::Oddity;
