//! Writes the public face of each operation: a method of `Client`, and the builder that it returns.

use heck::ToUpperCamelCase;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use serde_json::Value;
use syn::Ident;

use crate::document::{self, text};
use crate::operation::{Argument, Operation, Shape};
use crate::syntax::{Intake, Types, avoiding, docs, is, maybe};

pub fn module(
    document: &Value,
    operations: &[Operation<'_>],
    types: &Types<'_>,
) -> syn::Result<syn::File> {
    let methods = operations.iter().map(|operation| method(operation, types));
    let builders = operations.iter().map(|operation| builder(document, operation, types));
    syn::parse2(quote! {
        use std::pin::Pin;
        use std::task::{Context, Poll};

        use crate::call::Rules;
        use crate::client::Client;
        use crate::error::Error;
        use crate::generated;
        use crate::list::List;
        use crate::pending::{Operation, Pending};
        use crate::reply::Reply;
        use crate::types;

        /// The operations, as generated from the spec. See [`operations`](crate::operations).
        impl Client {
            #(#methods)*
        }
        #(#builders)*
    })
}

fn names(operation: &Operation<'_>) -> (Ident, Ident) {
    let name = operation.method.to_string().to_upper_camel_case();
    (format_ident!("{name}"), format_ident!("{name}Input"))
}

fn method(operation: &Operation<'_>, types: &Types<'_>) -> TokenStream {
    let (method, (builder, input)) = (&operation.method, names(operation));
    let (mut parameters, mut fields, mut explained) = (Vec::new(), Vec::new(), String::new());
    for Argument { name, spec, ty, is_optional, .. } in &operation.arguments {
        if *is_optional {
            fields.push(quote!(#name: None));
            continue;
        }
        let intake @ Intake { given, .. } = &types.intake(name, ty);
        parameters.push(quote!(#name: #given));
        fields.push(intake.as_field(name));
        if let Some(description) = spec["description"].as_str() {
            explained.push_str(&format!("- `{name}`: {}\n", description.trim()));
        }
    }
    let headline = match operation.summary() {
        "" => format!("`{}`", operation.request_line()),
        summary => format!("{summary}: `{}`.", operation.request_line()),
    };
    let once = if is_sent_once(operation) { "It is sent once, and never repeated." } else { "" };
    let paging = match operation.shape {
        Shape::Page(_) => {
            format!("Awaiting it gives one page, and [`{builder}::stream`] every row.")
        }
        _ => String::new(),
    };
    let docs = docs(&[&headline, text(&operation.spec["description"]), once, &paging, &explained]);
    quote! {
        #docs
        pub fn #method(&self, #(#parameters),*) -> #builder {
            #builder(Pending::new(self, #input { #(#fields),* }))
        }
    }
}

fn builder(document: &Value, operation: &Operation<'_>, types: &Types<'_>) -> TokenStream {
    let ((builder, input), output) = (names(operation), operation.output());
    let about = format!("`{}`, from [`Client::{}`].", operation.request_line(), operation.method);
    let docs = docs(&[&about]);
    let fields = operation.arguments.iter().map(|Argument { name, ty, is_optional, .. }| {
        if *is_optional { quote!(#name: Option<#ty>) } else { quote!(#name: #ty) }
    });
    let optional = operation.arguments.iter().filter(|argument| argument.is_optional);
    let mut methods: Vec<_> = optional.map(|argument| setter(argument, types)).collect();
    methods.extend(stream(document, operation));
    let methods = (!methods.is_empty()).then(|| quote!(impl #builder { #(#methods)* }));
    let (rules, send) = (rules(document, operation), send(operation));
    quote! {
        #docs
        #[derive(Debug)]
        #[must_use = "nothing is sent until it is awaited"]
        pub struct #builder(Pending<#input>);

        #methods

        impl Future for #builder {
            type Output = Result<Reply<#output>, Error>;

            fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
                self.0.poll(context)
            }
        }

        #[derive(Clone, Debug)]
        pub(crate) struct #input { #(#fields),* }

        impl Operation for #input {
            type Output = #output;
            const RULES: Rules = #rules;

            async fn send(self, call: generated::Client) -> Result<Reply<#output>, Error> {
                #send
            }
        }
    }
}

fn setter(argument: &Argument<'_>, types: &Types<'_>) -> TokenStream {
    let Argument { name, spec, ty, .. } = argument;
    let Intake { given, stored } = types.intake(name, ty);
    let docs = docs(&[&format!("Sets `{}`.", text(&spec["name"])), text(&spec["description"])]);
    let setter = avoiding("stream", name);
    let maybe = maybe(&setter, &given);
    quote! {
        #docs
        pub fn #setter(mut self, #name: #given) -> Self {
            self.0.input.#name = Some(#stored);
            self
        }
        #maybe
    }
}

fn stream(document: &Value, operation: &Operation<'_>) -> Option<TokenStream> {
    let Shape::Page(row) = &operation.shape else { return None };
    let limit = operation.arguments.iter().find(|one| one.name == "limit" && one.is_optional);
    let largest = limit.and_then(|limit| {
        let largest = document::resolve(document, &limit.spec["schema"])["maximum"].as_u64()?;
        let largest = Literal::u64_unsuffixed(largest);
        Some(quote!(input.limit.get_or_insert(#largest);))
    });
    Some(quote! {
        /// Every row, page after page. Unless a limit is set, it asks for the largest pages.
        pub fn stream(self) -> List<#row> {
            self.0.into_list(
                |input, cursor| {
                    input.after = cursor.or(input.after);
                    #largest
                },
                |page| (page.data, page.pagination),
            )
        }
    })
}

fn rules(document: &Value, operation: &Operation<'_>) -> TokenStream {
    let Operation { accept, needs_key, has_secret, .. } = operation;
    let (id, request_line) = (text(&operation.spec["operationId"]), operation.request_line());
    let send_once = is_sent_once(operation);
    let causes = [403_u16, 404].into_iter().filter_map(|status| {
        let reply =
            document::resolve(document, operation.spec["responses"].get(status.to_string())?);
        let first_sentence = text(&reply["description"]).split(". ").next()?.trim_end_matches('.');
        let (status, cause) =
            (Literal::u16_unsuffixed(status), format!("likely cause: {first_sentence}"));
        Some(quote!((#status, #cause)))
    });
    quote! {
        Rules {
            id: #id,
            request_line: #request_line,
            accept: #accept,
            needs_key: #needs_key,
            send_once: #send_once,
            causes: &[#(#causes),*],
            has_secret: #has_secret,
        }
    }
}

fn send(operation: &Operation<'_>) -> TokenStream {
    let in_path = operation.arguments.iter().filter(|argument| argument.spec["in"] == "path");
    let checks = in_path.filter(|argument| !is(&argument.ty, "Uuid")).map(|argument| {
        let (name, label) = (&argument.name, argument.name.to_string());
        quote!(crate::call::check_path_segment(#label, &self.#name.to_string())?;)
    });
    let arguments = operation.arguments.iter().map(|argument| {
        let name = &argument.name;
        match (argument.is_borrowed, argument.is_optional) {
            (false, _) => quote!(self.#name),
            (true, false) => quote!(&self.#name),
            (true, true) if is(&argument.ty, "String") => quote!(self.#name.as_deref()),
            (true, true) => quote!(self.#name.as_ref()),
        }
    });
    let function = &operation.method;
    let reply = match operation.shape {
        Shape::Wrapped(_) => quote!(Ok(call.finish(decoded)?.map(|body| body.data))),
        Shape::Whole | Shape::Page(_) => quote!(call.finish(decoded)),
    };
    quote! {
        #(#checks)*
        let decoded = call.#function(#(#arguments),*).await;
        #reply
    }
}

fn is_sent_once(operation: &Operation<'_>) -> bool {
    operation.spec[document::SEND_ONCE] == true
}
