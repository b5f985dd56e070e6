//! Which names a caller may see or use.

use std::collections::BTreeSet;
use std::fmt;

use crate::input::{Violations, joined};
use crate::{Error, Result};

/// A listed name that ends in `*` stands for every name that begins so.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Allowed {
    #[default]
    All,
    Only(BTreeSet<String>),
}

pub fn matches(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start))
}

impl Allowed {
    pub const NONE: Self = Self::Only(BTreeSet::new());

    pub fn is_all(&self) -> bool {
        *self == Self::All
    }

    pub fn is_none(&self) -> bool {
        *self == Self::NONE
    }

    /// Nothing for [`All`](Self::All), which lists no names.
    pub fn listed(&self) -> impl Iterator<Item = &str> {
        let listed = if let Self::Only(listed) = self { Some(listed) } else { None };
        listed.into_iter().flatten().map(String::as_str)
    }

    pub fn includes(&self, name: &str) -> bool {
        self.is_all() || self.listed().any(|pattern| matches(pattern, name))
    }

    /// For a thing that spans several names. One that has none belongs to no limited caller.
    pub fn includes_each<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> bool {
        let mut names = names.into_iter().peekable();
        self.is_all() || (names.peek().is_some() && names.all(|name| self.includes(name)))
    }

    /// Whether it includes every name that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self.is_all() || (!other.is_all() && other.listed().all(|pattern| self.includes(pattern)))
    }

    /// `kind` is what the names are of. It names only the caller's own, and so gives nothing away.
    pub fn refusal(&self, kind: &str) -> Error {
        Error::Forbidden(Violations::of(kind, format!("this credential is limited to {self}")))
    }

    pub fn require(&self, kind: &str, is_within: bool) -> Result<()> {
        if is_within { Ok(()) } else { Err(self.refusal(kind)) }
    }

    pub fn union(all: impl IntoIterator<Item = Self>) -> Self {
        all.into_iter().fold(Self::NONE, |sum, more| match (sum, more) {
            (Self::Only(sum), Self::Only(more)) => Self::Only(&sum | &more),
            _ => Self::All,
        })
    }
}

impl fmt::Display for Allowed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => formatter.write_str("all"),
            Self::Only(listed) if listed.is_empty() => formatter.write_str("none"),
            Self::Only(listed) => formatter.write_str(&joined(listed)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn only(names: &[&str]) -> Allowed {
        Allowed::Only(names.iter().map(ToString::to_string).collect())
    }

    #[test]
    fn a_star_stands_for_any_ending_and_nothing_else_does() {
        let allowed = only(&["acme/*", "web"]);
        let included = ["acme/api", "acme", "web", "web2", "x/acme/api"];
        assert_eq!(included.map(|name| allowed.includes(name)), [true, false, true, false, false]);
    }

    #[test]
    fn a_pattern_covers_only_what_is_no_wider() {
        assert!(only(&["team*"]).covers(&only(&["team-a", "team-*"])));
        assert!(!only(&["team-a*"]).covers(&only(&["team-*"])));
        assert!(!only(&["team"]).covers(&only(&["team*"])));
        assert!(!only(&["team*"]).covers(&Allowed::All));
    }

    #[test]
    fn a_thing_with_no_name_is_only_for_those_without_limits() {
        assert!(Allowed::All.includes_each([]));
        assert!(!only(&["a"]).includes_each([]));
        assert!(!only(&["a"]).includes_each(["a", "b"]));
    }
}
