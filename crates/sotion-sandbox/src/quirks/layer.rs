//! Runs the chosen quirks around the correct router.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use chrono::{DateTime, Utc};
use futures_util::{StreamExt, stream};
use tokio::runtime::Handle;

use super::call::Call;
use super::memory::Memory;
use super::reply::Reply;
use super::{Fault, Quirk, Variant};
use crate::api::{App, Refusal};

/// What the quirks of one sandbox share.
pub struct Stack {
    pub app: Arc<App>,
    pub quirks: Vec<&'static Quirk>,
    pub rng: Mutex<fastrand::Rng>,
    pub memory: Mutex<Memory>,
    /// Held by [`Call::exclusively`].
    pub exclusive: Mutex<()>,
    pub started: DateTime<Utc>,
}

/// Variants go outside faults, and both in the order of their tables, so that every layer but the
/// few that reorder results finds them in the order of its items.
pub fn wrap(
    router: Router,
    app: &Arc<App>,
    variants: &[Variant],
    faults: &[Fault],
    seed: u64,
) -> Router {
    let variants =
        Variant::all().filter(|variant| variants.contains(variant)).map(|variant| variant.0);
    let faults = Fault::all().filter(|fault| faults.contains(fault)).map(|fault| fault.0);
    let quirks: Vec<_> = variants.chain(faults).collect();
    if quirks.is_empty() {
        return router;
    }
    let rng = Mutex::new(fastrand::Rng::with_seed(seed));
    let stack = Stack {
        app: Arc::clone(app),
        quirks,
        rng,
        memory: Mutex::default(),
        exclusive: Mutex::default(),
        started: Utc::now(),
    };
    // Routing comes after the quirks, so that they can change the path.
    Router::new()
        .fallback_service(router)
        .layer(middleware::from_fn_with_state(Arc::new(stack), run))
}

/// Every layer holds its own copy of a request's JSON, and all requests run at once. So a body that
/// is far beyond any valid one goes straight to the correct server.
#[derive(Default)]
struct Size {
    bytes: usize,
    objects: usize,
    values: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Size {
    fn add(&mut self, packet: &[u8]) {
        self.bytes += packet.len();
        for byte in packet {
            match byte {
                _ if self.is_escaped => self.is_escaped = false,
                b'\\' => self.is_escaped = true,
                b'"' => self.is_in_string = !self.is_in_string,
                _ if self.is_in_string => {}
                b'{' => self.objects += 1,
                b'[' | b',' => self.values += 1,
                _ => {}
            }
        }
    }

    fn is_beyond_quirks(&self) -> bool {
        self.bytes > 1 << 20 || self.objects > 1100 || self.values > 10_000
    }
}

/// Quirks are plain functions that may block, so the stack runs on a thread of its own.
async fn run(State(stack): State<Arc<Stack>>, request: Request, next: Next) -> Response {
    let (parts, body) = request.into_parts();
    let mut stream = body.into_data_stream();
    let (mut packets, mut size) = (Vec::new(), Size::default());
    while let Some(Ok(packet)) = stream.next().await {
        size.add(&packet);
        packets.push(packet);
        if size.is_beyond_quirks() {
            let body = Body::from_stream(stream::iter(packets).map(Ok).chain(stream));
            return next.run(Request::from_parts(parts, body)).await;
        }
    }
    let runtime = Handle::current();
    let reply = tokio::task::spawn_blocking(move || {
        let correct_server = |parts: Parts, body: Bytes| {
            runtime.block_on(async {
                Reply::read(next.clone().run(Request::from_parts(parts, Body::from(body))).await)
                    .await
            })
        };
        let call = Call::new(&stack, &correct_server, parts, &packets);
        // Batches run side by side, or none could race.
        if call.is_bulk() { call.forward() } else { call.exclusively(|call| call.forward()) }
    });
    reply.await.map_err(Refusal::internal).into_response()
}
