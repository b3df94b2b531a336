//! What is special about an input. Once a case is as small as can be, that is what its failure needs.

mod edits;
mod feature;
mod input;
mod marks;
pub mod traits;

pub use self::feature::Feature;
pub use self::input::Input;
pub use self::marks::class_of;
