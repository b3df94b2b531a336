//! Reads the files that a user names.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The text of a file of at most so many MiB, in UTF-8 or with a byte-order mark, as PowerShell
/// saves it.
pub fn read(path: &Path, most_mib: u64) -> Result<String, String> {
    let (mut bytes, most) = (Vec::new(), most_mib << 20);
    let file = File::open(path).map_err(|error| error.to_string())?;
    let is_too_large = file.metadata().is_ok_and(|it| it.len() > most)
        || file.take(most + 1).read_to_end(&mut bytes).map_err(|it| it.to_string())? as u64 > most;
    match encoding_rs::UTF_8.decode(&bytes) {
        _ if is_too_large => Err(format!("it is over the limit of {most_mib} MiB")),
        (_, _, true) => Err("it is not UTF-8 text; save it as that".into()),
        (text, ..) => Ok(text.into_owned()),
    }
}
