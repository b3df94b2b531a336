//! Faults and lawful variants, as layers around the correct server.

mod call;
mod faults;
mod layer;
mod memory;
mod reply;
mod stored;
mod variants;

use std::fmt;
use std::str::FromStr;

pub use self::layer::wrap;
use self::{call::Call, reply::Reply};
use crate::error::Error;

/// One named layer.
struct Quirk {
    name: &'static str,
    description: &'static str,
    scope: Scope,
    apply: fn(Call<'_>) -> Reply,
}

#[derive(PartialEq, Eq)]
enum Scope {
    /// Bulk calls whose body is a JSON object with an array of objects in `members`.
    Batches,
    EveryRequest,
}

const fn on_batches(
    name: &'static str,
    description: &'static str,
    apply: fn(Call<'_>) -> Reply,
) -> Quirk {
    Quirk { name, description, scope: Scope::Batches, apply }
}

const fn on_all(
    name: &'static str,
    description: &'static str,
    apply: fn(Call<'_>) -> Reply,
) -> Quirk {
    Quirk { name, description, scope: Scope::EveryRequest, apply }
}

macro_rules! named_quirk {
    ($(#[$doc:meta])* $name:ident, $tables:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name(&'static Quirk);

        impl $name {
            /// Every one there is.
            pub fn all() -> impl Iterator<Item = Self> {
                $tables.into_iter().flatten().map(Self)
            }

            /// The name that it is parsed from.
            pub fn name(self) -> &'static str {
                self.0.name
            }

            /// What it does, in a line.
            pub fn description(self) -> &'static str {
                self.0.description
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                let known = Self::all().find(|known| known.name() == name);
                known.ok_or_else(|| Error::UnknownName(name.into()))
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.name() == other.name()
            }
        }

        impl Eq for $name {}

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}

named_quirk! {
    /// A breach of the contract, such as `"repeats-created".parse()`.
    Fault, faults::TABLES
}

named_quirk! {
    /// Behaviour that the contract allows, such as `"reversed-results".parse()`.
    Variant, variants::TABLES
}

/// Every fault and variant with its description, as text for a terminal.
pub fn catalogue() -> String {
    let line = |name, description| format!("  {name:<34}{description}\n");
    let faults: String =
        Fault::all().map(|fault| line(fault.name(), fault.description())).collect();
    let variants: String =
        Variant::all().map(|variant| line(variant.name(), variant.description())).collect();
    format!("Faults\n{faults}\nVariants\n{variants}")
}
