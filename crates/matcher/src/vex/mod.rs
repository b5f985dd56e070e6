//! VEX: statements that a vulnerability does, or does not, affect a product.

mod documents;

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::documents::read;
use crate::{Match, Package, Purl, Unreadable};

const DOCKER_HUB: &str = "docker.io/";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VexStatement {
    pub vulnerability: String,
    pub aliases: BTreeSet<String>,
    /// An image, or a package. As the document wrote it.
    pub product: String,
    /// The package within the product that it is about.
    pub component: Option<String>,
    pub status: VexStatus,
    pub made_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum VexStatus {
    #[serde(alias = "false_positive")]
    NotAffected,
    #[serde(alias = "resolved", alias = "resolved_with_pedigree")]
    Fixed,
    #[serde(alias = "exploitable")]
    Affected,
    #[serde(alias = "in_triage")]
    UnderInvestigation,
}

#[derive(Debug, PartialEq)]
pub enum Product {
    Digest(String),
    /// Every image whose repository is this path or, unless that is Docker Hub's, ends with it.
    Repository {
        path: String,
        tag: Option<String>,
    },
    Package(Purl),
}

/// The image that a finding is in.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub digest: &'a str,
    pub repository: &'a str,
    pub tags: &'a BTreeSet<String>,
    pub packages: &'a [Package],
}

impl VexStatement {
    pub fn names(&self) -> impl Iterator<Item = &String> {
        [&self.vulnerability].into_iter().chain(&self.aliases)
    }
}

/// What a statement is about, parsed.
struct VexTarget {
    product: Product,
    /// `Err` if it is no package, and so matches none.
    component: Option<Result<Purl, Unreadable>>,
}

impl VexTarget {
    fn holds(&self, image: Subject<'_>, found: Option<&Package>) -> bool {
        let is_found =
            |purl: &Purl| found.is_some_and(|own| own.is(purl) || own.is_built_from(purl));
        self.component.as_ref().is_none_or(|component| component.as_ref().is_ok_and(is_found))
            && match &self.product {
                Product::Package(purl) if self.component.is_none() => is_found(purl),
                Product::Package(purl) => image.packages.iter().any(|package| package.is(purl)),
                product => product.is_image(image),
            }
    }
}

impl Product {
    /// From a purl, a digest or an image reference.
    pub fn named(text: &str) -> Self {
        let (reference, mut tag) = match text.parse::<Purl>() {
            Ok(purl) if !matches!(&*purl.kind, "oci" | "docker") => return Self::Package(purl),
            Ok(purl) => {
                let place = purl.qualifier("repository_url").or(purl.namespace.as_deref());
                let path = match place {
                    Some(place) if place.ends_with(&format!("/{}", purl.name)) => place.to_owned(),
                    Some(place) => format!("{place}/{}", purl.name),
                    None => purl.name.clone(),
                };
                let tag = purl.qualifier("tag").map(str::to_owned);
                (
                    purl.version
                        .map_or_else(|| path.clone(), |version| format!("{path}:{version}")),
                    tag,
                )
            }
            // As Docker reads it. Left bare, it would match every registry's repository of that name.
            Err(_) if !text.contains('/') => (format!("{DOCKER_HUB}{text}"), None),
            Err(_) => (text.to_owned(), None),
        };
        if let Some(at) = reference.find("sha256:") {
            return Self::Digest(reference[at..].to_lowercase());
        }
        let tagged = reference.rsplit_once(':').filter(|(_, tag)| !tag.contains('/'));
        tag = tagged.map(|(_, tag)| tag.to_owned()).or(tag);
        Self::Repository { path: tagged.map_or(&*reference, |(path, _)| path).to_owned(), tag }
    }

    pub fn is_image(&self, image: Subject<'_>) -> bool {
        match self {
            Self::Digest(digest) => digest == image.digest,
            Self::Repository { path, tag } => {
                let is_path = match on_docker_hub(path) {
                    Some(name) => {
                        name == on_docker_hub(image.repository).unwrap_or(image.repository)
                    }
                    None => image
                        .repository
                        .strip_suffix(&**path)
                        .is_some_and(|rest| rest.is_empty() || rest.ends_with('/')),
                };
                is_path && tag.as_ref().is_none_or(|tag| image.tags.contains(tag))
            }
            Self::Package(_) => false,
        }
    }
}

/// The short name of a repository, if it is written as one of Docker Hub's.
fn on_docker_hub(repository: &str) -> Option<&str> {
    let path = [DOCKER_HUB, "index.docker.io/", "registry-1.docker.io/"]
        .iter()
        .find_map(|host| repository.strip_prefix(host));
    path.unwrap_or(repository).strip_prefix("library/").or(path)
}

/// Statements, filed under their vulnerabilities' names.
#[derive(Default)]
pub struct VexIndex {
    statements: Vec<VexStatement>,
    targets: Vec<VexTarget>,
    by_name: HashMap<String, Vec<usize>>,
}

impl VexIndex {
    pub fn new(statements: Vec<VexStatement>) -> Self {
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for (position, statement) in statements.iter().enumerate() {
            statement
                .names()
                .for_each(|name| by_name.entry(name.clone()).or_default().push(position));
        }
        let target = |one: &VexStatement| VexTarget {
            product: Product::named(&one.product),
            component: one.component.as_deref().map(str::parse),
        };
        Self { targets: statements.iter().map(target).collect(), statements, by_name }
    }

    pub fn statements(&self) -> &[VexStatement] {
        &self.statements
    }

    /// The positions of those that are about a finding.
    pub fn about(&self, image: Subject<'_>, found: &Match) -> impl Iterator<Item = usize> {
        let named =
            found.aliases.union(&found.advisory_ids).filter_map(|name| self.by_name.get(name));
        let listed =
            move || image.packages.iter().find(|package| package.purl == found.purl).cloned();
        let package = LazyCell::new(move || listed().or_else(|| Package::of_purl(&found.purl)));
        named
            .flatten()
            .copied()
            .filter(move |&position| self.targets[position].holds(image, package.as_ref()))
    }

    /// The newest statement decides. Of two as new, the later in the book.
    pub fn suppresses(&self, image: Subject<'_>, found: &Match) -> bool {
        let newest = self
            .about(image, found)
            .max_by_key(|&position| (self.statements[position].made_at, position));
        newest.is_some_and(|position| {
            matches!(self.statements[position].status, VexStatus::NotAffected | VexStatus::Fixed)
        })
    }
}
