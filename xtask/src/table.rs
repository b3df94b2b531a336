//! Writes the docs' list of operations.

use quote::ToTokens;
use syn::Type;

use crate::operation::{Operation, Shape};

pub fn page(operations: &[Operation<'_>]) -> String {
    let rows: String = operations.iter().map(row).collect();
    format!(
        "# Operations\n\n\
         [The spec](../openapi/sotion.yaml) has {} operations, and each is a method of \
         [the client](client.md).\nAwaiting one gives a `Reply` that holds the type in the last \
         column. On a list, `stream()` gives\nevery row instead of one page.\n\n\
         | Request | What it does | Method | Setters | Reply |\n|---|---|---|---|---|\n{rows}",
        operations.len()
    )
}

fn row(operation: &Operation<'_>) -> String {
    let (mut required, mut optional) = (Vec::new(), Vec::new());
    for argument in &operation.arguments {
        match (argument.is_optional, argument.spec.is_null()) {
            (true, _) => optional.push(format!("`{}`", argument.name)),
            (false, true) => required.push(spelt(&argument.ty)),
            (false, false) => required.push(argument.name.to_string()),
        }
    }
    let reply = match &operation.shape {
        Shape::Page(row) => format!("a page of `{}`", spelt(row)),
        _ => format!("`{}`", spelt(operation.output())),
    };
    format!(
        "| `{}` | {} | `{}({})` | {} | {reply} |\n",
        operation.request_line(),
        operation.summary().replace('|', "\\|").replace('\n', " "),
        operation.method,
        required.join(", "),
        optional.join(", "),
    )
}

fn spelt(ty: &Type) -> String {
    ty.to_token_stream()
        .to_string()
        .replace(' ', "")
        .replace("types::", "")
        .replace("::std::vec::", "")
}
