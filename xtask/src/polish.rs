//! Adds to the generated types what progenitor has no setting for.

use syn::visit_mut::VisitMut;
use syn::{Attribute, Item, parse_quote};

use crate::syntax::{field, is_required, serde_setting};

pub fn types(items: &mut [Item]) {
    items.iter_mut().for_each(|item| Polish.visit_item_mut(item));
}

struct Polish;

impl VisitMut for Polish {
    fn visit_item_struct_mut(&mut self, item: &mut syn::ItemStruct) {
        polish_wire_type(&mut item.attrs);
        if field(item, "id").is_some_and(is_required) {
            item.fields.iter_mut().for_each(always_serialise);
        }
        // OpenAPI 3.0 allows no description beside a `$ref`.
        for field in item.fields.iter_mut().filter(|field| !has(&field.attrs, "doc")) {
            if let Some(name) = &field.ident {
                let doc = format!(
                    "The `{}` field: see its type.",
                    name.to_string().trim_end_matches('_')
                );
                field.attrs.insert(0, parse_quote!(#[doc = #doc]));
            }
        }
    }

    fn visit_item_enum_mut(&mut self, item: &mut syn::ItemEnum) {
        polish_wire_type(&mut item.attrs);
        for variant in item.variants.iter_mut().filter(|variant| !has(&variant.attrs, "doc")) {
            let doc = match variant.ident.to_string().as_str() {
                "Known" => "A value that the spec lists.".to_owned(),
                "Other" => "A value that the spec does not list.".to_owned(),
                name => format!("The `{}` case.", name.to_lowercase()),
            };
            variant.attrs.insert(0, parse_quote!(#[doc = #doc]));
        }
    }
}

/// A field or value that the API gains later must not break the client's users.
fn polish_wire_type(attrs: &mut Vec<Attribute>) {
    if has(attrs, "derive") {
        attrs.push(parse_quote!(#[cfg_attr(feature = "schemars", derive(::schemars::JsonSchema))]));
        attrs.push(parse_quote!(#[non_exhaustive]));
    }
}

/// Records with an id end up in tables, whose rows all need the same columns.
fn always_serialise(field: &mut syn::Field) {
    let settings = ["rename", "default"].map(|key| (key, serde_setting(&field.attrs, key)));
    field.attrs.retain(|attr| !attr.path().is_ident("serde"));
    for (key, value) in settings {
        let key = quote::format_ident!("{key}");
        field.attrs.extend(value.map(|value| match value.as_str() {
            "" => parse_quote!(#[serde(#key)]),
            value => parse_quote!(#[serde(#key = #value)]),
        }));
    }
}

fn has(attrs: &[Attribute], name: &str) -> bool {
    attrs.iter().any(|attr| attr.path().is_ident(name))
}
