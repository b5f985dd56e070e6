//! What has changed, in the form that a run request carries to its run.

use std::collections::HashMap;

use scanplane_core::input::excerpt;
use scanplane_matcher::vex::{Product, Subject};
use scanplane_matcher::{PackageKey, Purl};
use scanplane_platform::prelude::*;
use scanplane_scans::model::TriggerType;
use scanplane_scans::run_requests::RunRequest;

use super::RescanTrigger;
use crate::images::{ImageDigest, ImageMetadata};
use crate::index::{IndexView, Presence};

const MAX_KEYS: usize = 100_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct RescanRequest {
    pub digests: BTreeSet<ImageDigest>,
    /// Images by name, as VEX writes them.
    pub references: BTreeSet<String>,
    pub keys: BTreeSet<PackageKey>,
    /// Those of `keys` with an advisory that is critical or exploited.
    pub urgent_keys: BTreeSet<PackageKey>,
    /// Vulnerabilities that have joined or left the KEV catalog.
    pub exploited: BTreeSet<String>,
    /// Packages whose findings may have to close or change, which holds even where they are not used.
    pub revised_keys: BTreeSet<PackageKey>,
}

impl RescanRequest {
    pub fn for_images(digests: impl IntoIterator<Item = ImageDigest>) -> Self {
        Self { digests: digests.into_iter().collect(), ..Self::default() }
    }

    /// Each of `products` is the purl of a package or an image. A typing mistake must not pass for no impact.
    pub fn for_products(
        field: &str,
        products: &[String],
        exploited: BTreeSet<String>,
    ) -> Result<Self, Violations> {
        Self::for_checked_products(field, products, exploited, |_| Ok(()))
    }

    /// For products that a person has typed, where one that no image can have is a mistake too.
    pub fn for_typed_products(field: &str, products: &[String]) -> Result<Self, Violations> {
        Self::for_checked_products(field, products, BTreeSet::new(), |purl| {
            purl.check_is_exact().map_err(|cause| cause.to_string())?;
            purl.check_type().map_err(|cause| cause.to_string())
        })
    }

    fn for_checked_products(
        field: &str,
        products: &[String],
        exploited: BTreeSet<String>,
        check: impl Fn(&Purl) -> Result<(), String>,
    ) -> Result<Self, Violations> {
        if products.len() + exploited.len() > MAX_KEYS {
            bail_invalid!(field, "can hold at most {MAX_KEYS} keys");
        }
        let mut request = Self { exploited, ..Self::default() };
        // A set is made from a list faster than key by key.
        let mut keys = Vec::new();
        for (position, text) in products.iter().enumerate() {
            let refuse = |cause: &str| {
                Violations::of(
                    format_args!("{field}[{position}]"),
                    format_args!("`{}` {cause}", excerpt(text, 100)),
                )
            };
            if is_a_list(text) {
                return Err(refuse("is a list: give each package URL as a key of its own"));
            }
            match Product::named(text) {
                Product::Repository { .. }
                    if !text.starts_with("pkg:oci/") && !text.starts_with("pkg:docker/") =>
                {
                    return Err(refuse("is not a package URL"));
                }
                Product::Package(purl) => {
                    let purl = Purl { version: None, ..purl };
                    check(&purl).map_err(|cause| refuse(&cause))?;
                    keys.push(purl.key());
                }
                product => request.add(text, product),
            }
        }
        Ok(Self { keys: keys.into_iter().collect(), ..request })
    }

    pub fn add_product(&mut self, text: &str) {
        self.add(text, Product::named(text));
    }

    fn add(&mut self, text: &str, product: Product) {
        match product {
            Product::Package(purl) => _ = self.keys.insert(purl.key()),
            Product::Digest(digest) => self.digests.extend(digest.parse()),
            Product::Repository { .. } => _ = self.references.insert(text.to_owned()),
        }
    }

    /// Each image that it touches, once.
    pub fn cards<'a>(&'a self, index: &'a IndexView, presence: Presence) -> Vec<&'a ImageMetadata> {
        let by_package = index.with_any(&self.keys, presence);
        if self.digests.is_empty() && self.references.is_empty() && self.revised_keys.is_empty() {
            return by_package.collect();
        }
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for product in self.references.iter().map(|reference| Product::named(reference)) {
            if let Product::Repository { path, .. } = &product {
                by_name.entry(last_part(path).to_owned()).or_default().push(product);
            }
        }
        let is_named = |metadata: &&ImageMetadata| {
            let is_subject = |image: Subject<'_>| {
                let mut products = by_name.get(last_part(image.repository)).into_iter().flatten();
                products.any(|product| product.is_image(image))
            };
            self.digests.contains(&metadata.digest) || metadata.subjects(&[]).any(is_subject)
        };
        let all = by_package
            .chain(index.with_any(&self.revised_keys, Presence::Contained))
            .chain(index.cards().filter(is_named));
        BTreeMap::from_iter(all.map(|metadata| (&metadata.digest, metadata)))
            .into_values()
            .collect()
    }

    /// For a change that may close findings.
    pub fn revising(self) -> Self {
        Self { revised_keys: self.keys, keys: BTreeSet::new(), ..self }
    }

    pub fn resolve<'a>(&'a self, index: &'a IndexView, presence: Presence) -> Vec<&'a ImageDigest> {
        self.cards(index, presence).into_iter().map(|metadata| &metadata.digest).collect()
    }

    /// Commit it with the change, then [announce](RunRequest::announce) it.
    pub async fn prepare(
        &self,
        platform: &Platform,
        tenant: &TenantId,
        trigger: RescanTrigger,
    ) -> StoreResult<RunRequest> {
        let trigger = TriggerType::from(trigger).into();
        let order =
            RunRequest::new(platform, tenant, super::kind_name(), trigger, json!({})).await?;
        self.added_to(platform, order).await
    }

    pub async fn added_to(
        &self,
        platform: &Platform,
        mut order: RunRequest,
    ) -> StoreResult<RunRequest> {
        let mut fields = json!(self);
        // A run's record holds many of these.
        fields
            .as_object_mut()
            .into_iter()
            .for_each(|fields| fields.retain(|_, value| *value != json!([])));
        order.add_request(platform, fields).await?;
        Ok(order)
    }
}

/// A purl's reader would take all of it for one package, which no image has.
pub(crate) fn is_a_list(text: &str) -> bool {
    let mut later = text.trim().split([',', ';', ' ', '\n']).skip(1);
    text.ends_with(',') || later.any(|part| part.starts_with("pkg:"))
}

fn last_part(repository: &str) -> &str {
    repository.rsplit('/').next().unwrap_or_default()
}
