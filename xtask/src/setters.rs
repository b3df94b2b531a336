//! Gives each type that a request carries a constructor for its required fields, and a setter for
//! each other one. Records that come back get only the constructor, for users' tests, and serialise
//! in full.

use heck::ToUpperCamelCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use serde_json::Value;
use syn::visit::Visit;
use syn::{Field, Ident, Item, ItemStruct, Type, parse_quote};

use crate::document::{self, entries, items, text};
use crate::operation::Operation;
use crate::syntax::{
    self, Intake, Types, avoiding, docs, inside, is_required, maybe, serde_setting,
};
use crate::tolerate;

pub fn add(
    document: &Value,
    operations: &[Operation<'_>],
    items: &mut Vec<Item>,
) -> syn::Result<()> {
    for name in tolerate::updates(document) {
        for item in items.iter_mut() {
            if let Item::Struct(record) = item
                && record.ident == name.to_upper_camel_case()
            {
                tell_null_from_absent(document, record);
            }
        }
    }
    let mut sent = Sent { types: Types(items), records: Vec::new() };
    for argument in operations.iter().flat_map(|operation| &operation.arguments) {
        sent.visit_type(&argument.ty);
    }
    sent.records.sort_by_key(|record| &record.ident);
    let (mut blocks, mut received) = (Vec::new(), Vec::new());
    for record in &sent.records {
        blocks.push(methods(document, record, &sent.types, true)?);
    }
    for item in items.iter() {
        if let Item::Struct(record) = item
            && sent.records.iter().all(|sent| sent.ident != record.ident)
            && syntax::field(record, "id").is_some_and(is_required)
        {
            blocks.push(methods(document, record, &sent.types, false)?);
            received.push(record.ident.clone());
        }
    }
    for item in items.iter_mut() {
        if let Item::Struct(record) = item
            && received.contains(&record.ident)
        {
            record.fields.iter_mut().for_each(always_serialise);
        }
    }
    items.extend(blocks);
    Ok(())
}

/// Collects the structs that a type is or holds.
struct Sent<'a> {
    types: Types<'a>,
    records: Vec<&'a ItemStruct>,
}

impl Visit<'_> for Sent<'_> {
    fn visit_type(&mut self, ty: &Type) {
        syn::visit::visit_type(self, ty);
        if let Some(record) = self.types.record(ty)
            && !self.records.iter().any(|seen| seen.ident == record.ident)
        {
            self.records.push(record);
            record.fields.iter().for_each(|field| self.visit_type(&field.ty));
        }
    }
}

/// Records that come back with an id end up in tables, whose rows all need the same columns.
fn always_serialise(field: &mut Field) {
    let settings = ["rename", "default"].map(|key| (key, serde_setting(&field.attrs, key)));
    field.attrs.retain(|attr| !attr.path().is_ident("serde"));
    for (key, value) in settings {
        let key = format_ident!("{key}");
        field.attrs.extend(value.map(|value| match value.as_str() {
            "" => parse_quote!(#[serde(#key)]),
            value => parse_quote!(#[serde(#key = #value)]),
        }));
    }
}

/// In an update `None` leaves a field as it is, and `Some(None)` clears it.
fn tell_null_from_absent(document: &Value, record: &mut ItemStruct) {
    let properties = document::properties(document, schema_of(document, &record.ident));
    for field in &mut record.fields {
        let property = properties.get(wire_name(field).as_str()).copied();
        if property.is_some_and(|property| property["nullable"] == true)
            && serde_setting(&field.attrs, "skip_serializing_if").is_some()
        {
            let ty = &field.ty;
            field.ty = parse_quote!(::std::option::Option<#ty>);
            field.attrs.push(
                parse_quote!(#[serde(default, deserialize_with = "crate::nullable::present")]),
            );
        }
    }
}

fn methods(
    document: &Value,
    record: &ItemStruct,
    types: &Types<'_>,
    with_setters: bool,
) -> syn::Result<Item> {
    let schema = schema_of(document, &record.ident);
    let properties = document::properties(document, schema);
    let mut fields: Vec<_> =
        record.fields.iter().filter_map(|field| Some((field.ident.as_ref()?, field))).collect();
    // Arguments come in the order of the spec's `required`.
    let parts = items(&schema["allOf"]).iter().map(|part| document::resolve(document, part));
    let required: Vec<_> =
        parts.chain([schema]).flat_map(|part| items(&part["required"])).collect();
    fields.sort_by_key(|(_, field)| required.iter().position(|name| **name == wire_name(field)));

    let (mut parameters, mut values, mut setters) = (Vec::new(), Vec::new(), Vec::new());
    let mut explained = String::new();
    for (name, field) in fields {
        let property = properties.get(wire_name(field).as_str());
        let about =
            property.map_or("", |one| text(&document::resolve(document, one)["description"]));
        if is_required(field) {
            let intake @ Intake { given, .. } = &types.intake(name, &field.ty);
            parameters.push(quote!(#name: #given));
            values.push(intake.as_field(name));
            explained.push_str(&format!("- `{name}`: {}\n", about.trim()));
        } else {
            values.push(quote!(#name: Default::default()));
            if with_setters {
                setters.push(setter(name, field, about, types));
            }
        }
    }
    let record = &record.ident;
    let docs = docs(&["A value with no optional field set.", &explained]);
    syn::parse2(quote! {
        impl #record {
            #docs
            pub fn new(#(#parameters),*) -> Self {
                Self { #(#values),* }
            }
            #(#setters)*
        }
    })
}

fn setter(name: &Ident, field: &Field, about: &str, types: &Types<'_>) -> TokenStream {
    let optional = inside(&field.ty, "Option");
    let clearable = optional.and_then(|ty| inside(ty, "Option"));
    let Intake { given, stored } = types.intake(name, clearable.or(optional).unwrap_or(&field.ty));
    let value =
        [optional, clearable].iter().flatten().fold(stored, |value, _| quote!(Some(#value)));
    let clear = clearable.map(|_| {
        let clear = format_ident!("clear_{}", name.to_string().trim_end_matches('_'));
        let docs = docs(&[&format!("Clears `{}`, by sending null.", wire_name(field))]);
        quote! {
            #docs
            #[must_use]
            pub fn #clear(mut self) -> Self {
                self.#name = Some(None);
                self
            }
        }
    });
    let (setter, docs) =
        (avoiding("new", name), docs(&[&format!("Sets `{}`.", wire_name(field)), about]));
    let maybe = maybe(&setter, &given);
    quote! {
        #docs
        #[must_use]
        pub fn #setter(mut self, #name: #given) -> Self {
            self.#name = #value;
            self
        }
        #[must_use]
        #maybe
        #clear
    }
}

/// Null for an object that is written inside another.
fn schema_of<'a>(document: &'a Value, record: &Ident) -> &'a Value {
    let mut schemas = entries(&document["components"]["schemas"]);
    schemas
        .find(|(name, _)| *record == name.to_upper_camel_case())
        .map_or(&Value::Null, |found| found.1)
}

fn wire_name(field: &Field) -> String {
    let own = || field.ident.as_ref().map(Ident::to_string);
    serde_setting(&field.attrs, "rename").or_else(own).unwrap_or_default()
}
