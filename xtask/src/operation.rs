//! One operation: what the spec says of it, joined with the function that progenitor wrote.

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use syn::{FnArg, Ident, ImplItem, Item, Pat, ReturnType, Signature, Type, parse_quote};

use crate::document::{self, JSON, Route, entries, items, text};
use crate::syntax::{Types, field, inside, is, is_required, is_same_name};

pub struct Operation<'a> {
    pub route: Route,
    pub spec: &'a Value,
    /// The name of progenitor's private function, and of the public method of `Client`.
    pub method: Ident,
    pub arguments: Vec<Argument<'a>>,
    /// The type of the reply's body.
    pub body: Type,
    pub shape: Shape,
    /// The media type of that body.
    pub accept: &'a str,
    pub needs_key: bool,
    pub has_secret: bool,
}

pub struct Argument<'a> {
    pub name: Ident,
    /// The parameter in the spec, or null for the body.
    pub spec: &'a Value,
    /// The owned type, without its `Option`.
    pub ty: Type,
    pub is_optional: bool,
    /// progenitor's function takes a reference to it.
    pub is_borrowed: bool,
}

/// What a reply's body is to the caller.
pub enum Shape {
    Whole,
    /// A wrapper whose only required field is `data`, of this type.
    Wrapped(Type),
    /// A page of rows of this type.
    Page(Type),
}

/// Refuses what the public layer cannot express, before progenitor meets it.
pub fn check(document: &Value) -> Result<()> {
    for route in document::routes(document) {
        let (spec, place) = (document::at(document, &route.at), document::place(&route.at));
        ensure!(spec["operationId"].is_string(), "{place} has no operation ID; add `operationId`");
        ensure!(document::success(document, spec).is_some(), "{place} has no 2xx reply; add one");
        let body = document::resolve(document, &spec["requestBody"]);
        ensure!(
            entries(&body["content"]).all(|(media_type, _)| media_type == JSON),
            "{place} takes a body that is not {JSON}, and the client sends no other"
        );
    }
    Ok(())
}

pub fn all<'a>(document: &'a Value, file: &syn::File) -> Result<Vec<Operation<'a>>> {
    let read = |route: Route| {
        let place = document::place(&route.at);
        Operation::read(document, route, file)
            .with_context(|| format!("progenitor wrote no usable function for {place}"))
    };
    document::routes(document).into_iter().map(read).collect()
}

impl<'a> Operation<'a> {
    fn read(document: &'a Value, route: Route, file: &syn::File) -> Option<Self> {
        let spec = document::at(document, &route.at);
        let signature = signature(file, text(&spec["operationId"]))?;
        let parameters = [spec, &document["paths"][&route.path]].map(|of| items(&of["parameters"]));
        let parameters: Vec<_> =
            parameters.into_iter().flatten().map(|one| document::resolve(document, one)).collect();
        let arguments: Vec<_> =
            signature.inputs.iter().filter_map(|input| argument(input, &parameters)).collect();

        let ReturnType::Type(_, result) = &signature.output else { return None };
        let body = inside(inside(result, "Result")?, "ResponseValue")?.clone();
        let content = &document::success(document, spec)?["content"];
        let other_type = entries(content).next().filter(|_| content.get(JSON).is_none());
        let parts = document::reachable(document, content, |node| {
            entries(node).map(|(_, value)| value).chain(items(node)).collect()
        });
        let security = spec.get("security").unwrap_or(&document["security"]);
        Some(Self {
            method: signature.ident.clone(),
            shape: shape(&Types::of(file), &body, &arguments),
            accept: other_type.map_or(JSON, |(media_type, _)| media_type),
            needs_key: !items(security).is_empty(),
            has_secret: parts.iter().any(|part| part["format"] == "password"),
            route,
            spec,
            arguments,
            body,
        })
    }

    /// Such as `GET /site`.
    pub fn request_line(&self) -> String {
        format!("{} {}", self.route.method.to_uppercase(), self.route.path)
    }

    pub fn summary(&self) -> &str {
        text(&self.spec["summary"]).trim().trim_end_matches('.')
    }

    /// The type inside the caller's `Reply`.
    pub fn output(&self) -> &Type {
        match &self.shape {
            Shape::Wrapped(data) => data,
            Shape::Whole | Shape::Page(_) => &self.body,
        }
    }
}

fn signature<'a>(file: &'a syn::File, id: &str) -> Option<&'a Signature> {
    let blocks = file.items.iter().filter_map(|item| match item {
        Item::Impl(block) => Some(&block.items),
        _ => None,
    });
    blocks.flatten().find_map(|item| match item {
        ImplItem::Fn(function) if function.sig.asyncness.is_some() => {
            is_same_name(id, &function.sig.ident).then_some(&function.sig)
        }
        _ => None,
    })
}

fn argument<'a>(input: &FnArg, parameters: &[&'a Value]) -> Option<Argument<'a>> {
    let FnArg::Typed(input) = input else { return None };
    let Pat::Ident(name) = &*input.pat else { return None };
    let optional = inside(&input.ty, "Option");
    let (ty, is_borrowed) = match optional.unwrap_or(&input.ty) {
        Type::Reference(borrowed) if is(&borrowed.elem, "str") => (parse_quote!(String), true),
        Type::Reference(borrowed) => ((*borrowed.elem).clone(), true),
        owned => (owned.clone(), false),
    };
    let spec = parameters.iter().find(|spec| is_same_name(text(&spec["name"]), &name.ident));
    Some(Argument {
        name: name.ident.clone(),
        spec: spec.copied().unwrap_or(&Value::Null),
        ty,
        is_optional: optional.is_some(),
        is_borrowed,
    })
}

/// Only required fields count, so that a new optional one changes no method's type.
fn shape(types: &Types<'_>, body: &Type, arguments: &[Argument<'_>]) -> Shape {
    let Some(record) = types.record(body) else { return Shape::Whole };
    let Some(data) = field(record, "data") else { return Shape::Whole };
    let is_cursor =
        |one: &Argument<'_>| one.name == "after" && one.is_optional && is(&one.ty, "Uuid");
    let required = record.fields.iter().filter(|field| is_required(field)).count();
    match (field(record, "pagination"), inside(&data.ty, "Vec")) {
        (Some(pages), Some(row))
            if is(&pages.ty, "Pagination") && arguments.iter().any(is_cursor) =>
        {
            Shape::Page(types.seen_from_outside(row))
        }
        (None, _) if is_required(data) && required == 1 => {
            Shape::Wrapped(types.seen_from_outside(&data.ty))
        }
        _ => Shape::Whole,
    }
}
