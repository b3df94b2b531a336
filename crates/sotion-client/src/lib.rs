//! sotion-client
