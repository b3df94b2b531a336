//! Reading the Rust that progenitor wrote, and writing more in one style.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{Field, GenericArgument, Ident, Item, ItemStruct, PathArguments, Type, parse_quote};

/// The items of the module `types`.
pub struct Types<'a>(pub &'a [Item]);

/// How a function takes a value.
pub struct Intake {
    /// The type of its argument.
    pub given: TokenStream,
    /// The expression that makes the stored value from that argument.
    pub stored: TokenStream,
}

impl Intake {
    /// The value as the field `name` of a struct literal.
    pub fn as_field(&self, name: &Ident) -> TokenStream {
        let stored = &self.stored;
        if *name == stored.to_string() { quote!(#name) } else { quote!(#name: #stored) }
    }
}

impl<'a> Types<'a> {
    pub fn of(file: &'a syn::File) -> Self {
        let module = file.items.iter().find_map(|item| match item {
            Item::Mod(module) if module.ident == "types" => module.content.as_ref(),
            _ => None,
        });
        Self(module.map_or(&[], |(_, items)| items))
    }

    /// The struct with named fields that `ty` names.
    pub fn record(&self, ty: &Type) -> Option<&'a ItemStruct> {
        self.0.iter().find_map(|item| match item {
            Item::Struct(item) if matches!(item.fields, syn::Fields::Named(_)) => {
                is(ty, &item.ident.to_string()).then_some(item)
            }
            _ => None,
        })
    }

    /// A field's type as it is spelt outside the module.
    pub fn seen_from_outside(&self, ty: &Type) -> Type {
        struct Qualify<'a>(&'a [Item]);
        impl VisitMut for Qualify<'_> {
            fn visit_path_mut(&mut self, path: &mut syn::Path) {
                syn::visit_mut::visit_path_mut(self, path);
                let is_named = |item: &Item| match item {
                    Item::Struct(item) => path.is_ident(&item.ident),
                    Item::Enum(item) => path.is_ident(&item.ident),
                    _ => false,
                };
                if self.0.iter().any(is_named) {
                    *path = syn::parse_quote!(types::#path);
                }
            }
        }
        let mut ty = ty.clone();
        Qualify(self.0).visit_type_mut(&mut ty);
        ty
    }

    /// Text and enums are taken as `impl Into`, and lists as `impl IntoIterator`. Everything else
    /// is taken as it is, so that literals and `parse()` find their type.
    pub fn intake(&self, name: &Ident, ty: &Type) -> Intake {
        let converts = |ty: &Type| {
            let is_enum =
                |item: &Item| matches!(item, Item::Enum(e) if is(ty, &e.ident.to_string()));
            is(ty, "String") || is(ty, "Secret") || self.0.iter().any(is_enum)
        };
        let (given, stored) = match inside(ty, "Vec") {
            Some(item) if converts(item) => (
                quote!(impl IntoIterator<Item = impl Into<#item>>),
                quote!(#name.into_iter().map(Into::into).collect()),
            ),
            Some(item) => {
                (quote!(impl IntoIterator<Item = #item>), quote!(#name.into_iter().collect()))
            }
            None if converts(ty) => (quote!(impl Into<#ty>), quote!(#name.into())),
            None => (quote!(#ty), quote!(#name)),
        };
        Intake { given, stored }
    }
}

/// Takes the types out of progenitor's file, which then imports them from their own module.
pub fn take_types(file: &mut syn::File) -> Option<Vec<Item>> {
    // The prelude only names the private client again.
    file.items.retain(|item| !matches!(item, Item::Mod(module) if module.ident == "prelude"));
    file.items.iter_mut().find_map(|item| match item {
        Item::Mod(module) if module.ident == "types" => {
            let (_, types) = module.content.take()?;
            *item = parse_quote!(
                use crate::types;
            );
            Some(types)
        }
        _ => None,
    })
}

/// Whether the last word of the type's path is `name`.
pub fn is(ty: &Type, name: &str) -> bool {
    matches!(ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == name))
}

/// The `T` of `wrapper<T, …>`.
pub fn inside<'a>(ty: &'a Type, wrapper: &str) -> Option<&'a Type> {
    let Type::Path(ty) = ty else { return None };
    let last = ty.path.segments.last().filter(|last| last.ident == wrapper)?;
    let PathArguments::AngleBracketed(generics) = &last.arguments else { return None };
    match generics.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}

pub fn field<'a>(record: &'a ItemStruct, name: &str) -> Option<&'a Field> {
    record.fields.iter().find(|field| field.ident.as_ref().is_some_and(|ident| ident == name))
}

/// The value of `key` in a `#[serde(…)]`, which is empty if it stands alone.
pub fn serde_setting(attributes: &[syn::Attribute], key: &str) -> Option<String> {
    let mut found = None;
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("serde")) {
        let read = attribute.parse_nested_meta(|meta| {
            let value = meta.value().and_then(|value| value.parse::<syn::LitStr>());
            if meta.path.is_ident(key) {
                found = Some(value.map(|value| value.value()).unwrap_or_default());
            }
            Ok(())
        });
        read.ok()?;
    }
    found
}

pub fn is_required(field: &Field) -> bool {
    inside(&field.ty, "Option").is_none() && serde_setting(&field.attrs, "default").is_none()
}

/// Whether the spec and Rust spell one name, as in `memberId` and `member_id`, or `type` and
/// `type_`.
pub fn is_same_name(in_spec: &str, in_rust: &Ident) -> bool {
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    letters(in_spec) == letters(&in_rust.to_string())
}

/// `name`, with an underscore after it if it is `taken`.
pub fn avoiding(taken: &str, name: &Ident) -> Ident {
    if name == taken { quote::format_ident!("{name}_") } else { name.clone() }
}

/// The twin of `setter` that takes an `Option`.
pub fn maybe(setter: &Ident, given: &TokenStream) -> TokenStream {
    let name = quote::format_ident!("maybe_{}", setter.to_string().trim_end_matches('_'));
    let docs = docs(&[&format!("Like [`{setter}`](Self::{setter}). `None` changes nothing.")]);
    quote! {
        #docs
        pub fn #name(self, value: Option<#given>) -> Self {
            match value {
                Some(value) => self.#setter(value),
                None => self,
            }
        }
    }
}

/// A doc comment of these paragraphs, without the empty ones.
pub fn docs(paragraphs: &[&str]) -> TokenStream {
    let paragraphs: Vec<_> =
        paragraphs.iter().map(|text| text.trim()).filter(|text| !text.is_empty()).collect();
    let text = paragraphs.join("\n\n");
    let lines = text.lines().map(|line| format!(" {line}"));
    quote!(#(#[doc = #lines])*)
}
