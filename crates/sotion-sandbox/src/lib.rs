//! sotion-sandbox
