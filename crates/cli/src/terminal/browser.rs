//! Handing someone over from the terminal to the console.

use std::io::{IsTerminal, Write, stdout};
use std::path::Path;

use super::say;
use crate::embedded::ServerAddress;

/// Prints the link, and opens it if a person is watching.
pub fn sign_in(ServerAddress { url, token, .. }: &ServerAddress, data_folder: &Path) {
    let link = format!("{url}/sign-in#token={token}");
    say(format_args!("Console, as the operator, until the server stops: {link}"));
    if stdout().is_terminal()
        && let Err(error) = open(&link, data_folder)
    {
        tracing::info!(%error, "no browser could be started; open the link yourself");
    }
}

/// Through a private file, as every user of the machine can read a command's arguments.
fn open(link: &str, folder: &Path) -> std::io::Result<()> {
    let (mut page, path) = (tempfile::NamedTempFile::new_in(folder)?, folder.join("console.html"));
    write!(page, r#"<!doctype html><meta http-equiv="refresh" content="0; url={link}">"#)?;
    page.persist(&path)?;
    open::that_detached(std::path::absolute(path)?)
}
