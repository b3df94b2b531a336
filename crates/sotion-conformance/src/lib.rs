//! sotion-conformance
