//! Handing someone over from the terminal to the console.

use std::io::{IsTerminal, Write, stdout};

use super::say;
use crate::embedded::Served;

/// Prints the link, and opens it if a person is watching.
pub fn sign_in(Served { url, token }: &Served) {
    let link = format!("{url}/sign-in#token={token}");
    say(format_args!("Console, as the operator, until the server stops: {link}"));
    if stdout().is_terminal()
        && let Err(error) = open(&link)
    {
        tracing::info!(%error, "no browser could be started; open the link yourself");
    }
}

/// Through a private file, as every user of the machine can read a command's arguments.
fn open(link: &str) -> std::io::Result<()> {
    let mut page = tempfile::Builder::new().prefix("scanplane-").suffix(".html").tempfile()?;
    write!(page, r#"<!doctype html><meta http-equiv="refresh" content="0; url={link}">"#)?;
    open::that_detached(page.keep()?.1)
}
