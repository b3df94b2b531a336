//! Adds to the generated types what progenitor has no setting for.

use syn::visit_mut::VisitMut;
use syn::{Attribute, Item, parse_quote};

pub fn types(items: &mut [Item]) {
    items.iter_mut().for_each(|item| Polish.visit_item_mut(item));
}

struct Polish;

impl VisitMut for Polish {
    fn visit_item_struct_mut(&mut self, item: &mut syn::ItemStruct) {
        polish_wire_type(&mut item.attrs);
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

fn has(attrs: &[Attribute], name: &str) -> bool {
    attrs.iter().any(|attr| attr.path().is_ident(name))
}
