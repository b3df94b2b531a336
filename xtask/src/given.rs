//! Lets a flag that defaults to false tell whether it was given, while it stays a `bool`.

use heck::ToUpperCamelCase;
use quote::{format_ident, quote};
use serde_json::Value;
use syn::punctuated::Punctuated;
use syn::visit_mut::VisitMut;
use syn::{Ident, ImplItem, Item, ItemStruct, Token, parse_quote};

use crate::document::{self, entries};
use crate::syntax::{docs, is, is_same_name, serde_setting};

pub fn add(document: &Value, items: &mut Vec<Item>) -> syn::Result<()> {
    for (name, schema) in entries(&document["components"]["schemas"]) {
        let marked: Vec<_> = entries(&schema["properties"])
            .filter(|(_, property)| property[document::REMEMBER] == true)
            .map(|(name, _)| name)
            .collect();
        let name = name.to_upper_camel_case();
        let record = items.iter_mut().find_map(|item| match item {
            Item::Struct(record) if record.ident == name && !marked.is_empty() => Some(record),
            _ => None,
        });
        let Some(record) = record else { continue };
        let mut flags = Vec::new();
        for field in &record.fields {
            let is_marked = |name: &Ident| marked.iter().any(|one| is_same_name(one, name));
            let Some(flag) = field.ident.clone().filter(is_marked) else { continue };
            if !is(&field.ty, "bool")
                || serde_setting(&field.attrs, "default").is_none_or(|f| !f.is_empty())
            {
                let why = format!("`{}` needs a flag that defaults to false", document::REMEMBER);
                return Err(syn::Error::new_spanned(field, format!("{name}.{flag}: {why}")));
            }
            flags.push(flag);
        }
        let conversions = [reader(record, &flags), writer(record, &flags)];
        add_marks(record, &flags)?;
        for item in items.iter_mut() {
            if let Item::Impl(block) = item
                && block.trait_.is_none()
                && is(&block.self_ty, &name)
            {
                flags.iter().for_each(|flag| keep_mark(block, flag));
            }
        }
        items.extend(conversions);
    }
    Ok(())
}

fn mark(flag: &Ident) -> Ident {
    format_ident!("{flag}_given")
}

fn getter(flag: &Ident) -> Ident {
    format_ident!("given_{flag}")
}

/// One key has to fill two fields, which the derived `Deserialize` cannot do.
fn reader(record: &ItemStruct, flags: &[Ident]) -> Item {
    let (mut fields, mut values) = (Vec::new(), Vec::new());
    for field in &record.fields {
        let (name, ty) = (&field.ident, &field.ty);
        let settings = field.attrs.iter().filter(|attribute| attribute.path().is_ident("serde"));
        if let Some(flag) = name.as_ref().filter(|name| flags.contains(name)) {
            let mark = mark(flag);
            fields.push(quote!(#(#settings)* #flag: Option<bool>));
            values.push(quote!(#flag: read.#flag == Some(true)));
            values.push(quote!(#mark: crate::given::Given(read.#flag == Some(false))));
        } else {
            fields.push(quote!(#(#settings)* #name: #ty));
            values.push(quote!(#name: read.#name));
        }
    }
    let name = &record.ident;
    parse_quote! {
        impl<'de> ::serde::Deserialize<'de> for #name {
            fn deserialize<D: ::serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                #[derive(::serde::Deserialize)]
                struct #name { #(#fields),* }
                let read = #name::deserialize(input)?;
                Ok(Self { #(#values),* })
            }
        }
    }
}

/// Leaves out a flag that was not given, so that it is not read back as a given false.
fn writer(record: &ItemStruct, flags: &[Ident]) -> Item {
    let (mut fields, mut values) = (Vec::new(), Vec::new());
    for field in &record.fields {
        let (name, ty) = (&field.ident, &field.ty);
        let settings = field.attrs.iter().filter(|attribute| attribute.path().is_ident("serde"));
        if let Some(flag) = name.as_ref().filter(|name| flags.contains(name)) {
            let getter = getter(flag);
            let skip = quote!(#[serde(skip_serializing_if = "Option::is_none")]);
            fields.push(quote!(#(#settings)* #skip #flag: Option<bool>));
            values.push(quote!(#flag: self.#getter()));
        } else {
            fields.push(quote!(#(#settings)* #name: &'a #ty));
            values.push(quote!(#name: &self.#name));
        }
    }
    let name = &record.ident;
    parse_quote! {
        impl ::serde::Serialize for #name {
            fn serialize<S: ::serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                #[derive(::serde::Serialize)]
                struct #name<'a> { #(#fields),* }
                #name { #(#values),* }.serialize(output)
            }
        }
    }
}

fn add_marks(record: &mut ItemStruct, flags: &[Ident]) -> syn::Result<()> {
    for derive in record.attrs.iter_mut().filter(|attribute| attribute.path().is_ident("derive")) {
        let traits =
            derive.parse_args_with(Punctuated::<syn::Path, Token![,]>::parse_terminated)?;
        let kept = traits.iter().filter(|one| !one.segments.iter().any(|it| it.ident == "serde"));
        *derive = parse_quote!(#[derive(#(#kept),*)]);
    }
    if let syn::Fields::Named(fields) = &mut record.fields {
        for mark in flags.iter().map(mark) {
            fields.named.push(parse_quote!(#[serde(skip)] #mark: crate::given::Given));
        }
    }
    // With serde's derives gone, only schemars knows these attributes.
    for attribute in record.fields.iter_mut().flat_map(|field| &mut field.attrs) {
        if attribute.path().is_ident("serde") {
            let setting = &attribute.meta;
            *attribute = parse_quote!(#[cfg_attr(feature = "schemars", #setting)]);
        }
    }
    Ok(())
}

/// Has the constructor and the setter keep the mark, and adds the method that reads it.
fn keep_mark(block: &mut syn::ItemImpl, flag: &Ident) {
    struct Unmarked(Ident);
    impl VisitMut for Unmarked {
        fn visit_expr_struct_mut(&mut self, literal: &mut syn::ExprStruct) {
            let mark = &self.0;
            literal.fields.push(parse_quote!(#mark: Default::default()));
        }
    }
    let (mark, getter) = (mark(flag), getter(flag));
    Unmarked(mark.clone()).visit_item_impl_mut(block);
    for item in &mut block.items {
        if let ImplItem::Fn(setter) = item
            && setter.sig.ident == *flag
        {
            setter.block.stmts.insert(0, parse_quote!(self.#mark = crate::given::Given(!#flag);));
        }
    }
    let docs = docs(&[
        &format!("`{flag}`, or `None` if it is false only by default."),
        "False counts as given when it comes from the setter or is deserialised, and not when it \
         is assigned to the field. `Serialize` leaves out a flag that was not given, and `==` sees \
         only the field.",
    ]);
    block.items.push(parse_quote! {
        #docs
        pub fn #getter(&self) -> Option<bool> {
            (self.#flag || self.#mark.0).then_some(self.#flag)
        }
    });
}
