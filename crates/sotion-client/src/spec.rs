//! The description of the API.

/// The OpenAPI description that this crate was generated from, as JSON. Unlike the generated types
/// it is exact: its enums are closed, and it has every limit and format.
pub const SPEC: &str = include_str!("generated.json");
