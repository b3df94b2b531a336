//! Makes the values of an open enum easy to name, match and print.

use heck::ToShoutySnakeCase;
use quote::{format_ident, quote};
use syn::{Item, ItemEnum, parse_quote};

use crate::syntax::{docs, is, serde_setting};

pub fn add(items: &mut Vec<Item>) {
    let enums = || {
        items.iter().filter_map(|item| if let Item::Enum(item) = item { Some(item) } else { None })
    };
    let mut added = Vec::new();
    for open in enums() {
        let name = &open.ident;
        let Some(known) = enums().find(|one| one.ident == format!("Known{name}")) else { continue };
        added.push(names(open, known));
        added.push(parse_quote! {
            impl From<&str> for #name {
                fn from(word: &str) -> Self {
                    word.parse().map_or_else(|_| Self::Other(word.to_owned()), Self::Known)
                }
            }
        });
        added.push(parse_quote! {
            impl From<String> for #name {
                fn from(word: String) -> Self {
                    word.as_str().into()
                }
            }
        });
        let has_display = items.iter().any(|item| {
            matches!(item, Item::Impl(block) if is(&block.self_ty, &name.to_string())
                && block.items.iter().any(|one| matches!(one, syn::ImplItem::Fn(f) if f.sig.ident == "fmt")))
        });
        if !has_display {
            added.push(parse_quote! {
                impl ::std::fmt::Display for #name {
                    fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                        f.pad(self.as_str())
                    }
                }
            });
        }
    }
    items.extend(added);
}

fn names(open: &ItemEnum, known: &ItemEnum) -> Item {
    let (open, list) = (&open.ident, &known.ident);
    let (mut constants, mut arms) = (Vec::new(), Vec::new());
    for variant in &known.variants {
        let name = &variant.ident;
        let word = serde_setting(&variant.attrs, "rename").unwrap_or_else(|| name.to_string());
        let constant = format_ident!("{}", name.to_string().to_shouty_snake_case());
        let docs = docs(&[&format!("`{word}`, as a value or a pattern.")]);
        constants.push(quote!(#docs pub const #constant: Self = Self::Known(#list::#name);));
        arms.push(quote!(Self::Known(#list::#name) => #word));
    }
    parse_quote! {
        impl #open {
            #(#constants)*
            /// The value as the API spells it.
            pub fn as_str(&self) -> &str {
                match self { #(#arms,)* Self::Other(word) => word }
            }
        }
    }
}
