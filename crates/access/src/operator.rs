use std::str::FromStr;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

/// Only the token's hash is kept, so that it cannot be logged and compares in constant time.
#[derive(Clone)]
pub struct OperatorToken([u8; 32]);

impl OperatorToken {
    pub(crate) fn matches(&self, token: &str) -> bool {
        self.0.ct_eq(&Sha256::digest(token)).into()
    }

    /// One token or, while it is being replaced, the new and the old with white space between.
    pub fn parse_each(text: &str) -> Result<Vec<Self>, &'static str> {
        // A passphrase must not be taken for two short tokens.
        const MIN_BYTES_OF_TWO: usize = 16;
        match Vec::from_iter(text.split_whitespace())[..] {
            [new, old] if new.len().min(old.len()) >= MIN_BYTES_OF_TWO => {
                Ok(vec![new.parse()?, old.parse()?])
            }
            _ => Ok(vec![text.parse()?]),
        }
    }
}

impl FromStr for OperatorToken {
    type Err = &'static str;

    fn from_str(token: &str) -> Result<Self, Self::Err> {
        let token = token.trim();
        if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(
                "the operator token must be printable ASCII without spaces, and not empty; two at once must each have 16 characters",
            );
        }
        Ok(Self(Sha256::digest(token).into()))
    }
}
