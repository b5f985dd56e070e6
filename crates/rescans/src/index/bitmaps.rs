//! Which images contain which packages, in memory and as bytes.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Read};

use roaring::{MultiOps, RoaringBitmap};
use scanplane_matcher::PackageKey;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::names::{PackageName, short_name};
use crate::images::{ImageContents, ImageDigest, ImageMetadata};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Presence {
    Contained,
    /// By the entry point.
    Used,
}

/// By the hash of a package's key. Two that collide select too many images, never too few.
type Postings = HashMap<u64, RoaringBitmap>;

/// A number is never given twice, so an image is removed by forgetting its metadata.
#[derive(Clone, Default)]
pub(super) struct PackageIndex {
    cards: BTreeMap<u32, ImageMetadata>,
    numbers: HashMap<ImageDigest, u32>,
    next_number: u32,
    contains: Postings,
    /// The part of `contains` that no entry point uses. Most images declare none.
    unused: Postings,
    /// By all the ecosystems of an image's packages. Most images share theirs with many others.
    by_ecosystems: BTreeMap<BTreeSet<String>, RoaringBitmap>,
    /// Those from a snapshot that had no short names. Any name may be in them.
    without_names: RoaringBitmap,
}

fn hash(key: &PackageKey) -> u64 {
    xxh3_64(key.as_str().as_bytes())
}

/// A key starts with its type, so this is the hash of none.
fn hash_of_name(short_name: &str) -> u64 {
    xxh3_64(["/", short_name].concat().as_bytes())
}

impl PackageIndex {
    pub fn all(&self) -> RoaringBitmap {
        self.cards.keys().collect()
    }

    pub fn size(&self) -> usize {
        self.cards.len()
    }

    pub fn number_of(&self, digest: &ImageDigest) -> Option<u32> {
        self.numbers.get(digest).copied()
    }

    pub fn cards_of(&self, images: RoaringBitmap) -> impl Iterator<Item = &ImageMetadata> {
        // One walk is faster than a search for each of thousands.
        let span = images.min().unwrap_or(0)..=images.max().unwrap_or(0);
        self.cards
            .range(span)
            .filter(move |(number, _)| images.contains(**number))
            .map(|(_, metadata)| metadata)
    }

    pub fn insert(
        &mut self,
        metadata: ImageMetadata,
        ecosystems: BTreeSet<String>,
        contents: &ImageContents,
    ) {
        let number = self.add_card(metadata);
        self.by_ecosystems.entry(ecosystems).or_default().insert(number);
        let mut is_used = HashMap::<_, bool>::new();
        for package in &contents.packages {
            package.keys().for_each(|key| {
                *is_used.entry(hash(key)).or_default() |= !contents.unused.contains(&package.purl)
            });
            for name in package.keys().filter_map(short_name) {
                self.contains.entry(hash_of_name(name)).or_default().insert(number);
            }
        }
        for (key, is_used) in is_used {
            self.contains.entry(key).or_default().insert(number);
            if !is_used {
                self.unused.entry(key).or_default().insert(number);
            }
        }
    }

    fn add_card(&mut self, metadata: ImageMetadata) -> u32 {
        let number = self.next_number;
        self.next_number += 1;
        self.remove(&metadata.digest);
        self.numbers.insert(metadata.digest.clone(), number);
        self.cards.insert(number, metadata);
        number
    }

    pub fn remove(&mut self, digest: &ImageDigest) {
        self.numbers.remove(digest).map(|number| self.cards.remove(&number));
    }

    pub fn with_any<'a>(
        &self,
        keys: impl IntoIterator<Item = &'a PackageKey>,
        presence: Presence,
    ) -> RoaringBitmap {
        let (mut whole, mut partly) = (Vec::new(), RoaringBitmap::new());
        let hashes = |key: &'a PackageKey| {
            key.former_spellings().map(|former| hash(&former)).chain([hash(key)])
        };
        for key in keys.into_iter().flat_map(hashes) {
            match (
                self.contains.get(&key),
                self.unused.get(&key).filter(|_| presence == Presence::Used),
            ) {
                (Some(images), Some(unused)) => partly |= images - unused,
                (images, _) => whole.extend(images),
            }
        }
        whole.union() | partly
    }

    pub fn with_name(&self, name: &PackageName) -> RoaringBitmap {
        let keys = name.keys(self.by_ecosystems.keys().flatten().map(String::as_str));
        let mut images = self.with_any(&keys, Presence::Contained) | &self.without_names;
        if let Some(by_short_name) = self.contains.get(&hash_of_name(&name.name)) {
            images |= by_short_name;
        }
        images
    }

    /// Whether it was read from a snapshot that had no ecosystems.
    pub fn lacks_ecosystems(&self) -> bool {
        self.by_ecosystems.is_empty() && !self.cards.is_empty()
    }

    /// An image that `ecosystems` does not have gets none.
    pub fn set_ecosystems(&mut self, mut ecosystems: HashMap<ImageDigest, BTreeSet<String>>) {
        for (number, metadata) in &self.cards {
            let own = ecosystems.remove(&metadata.digest).unwrap_or_default();
            self.by_ecosystems.entry(own).or_default().insert(*number);
        }
    }

    /// How many of the wanted images have each set of ecosystems.
    pub fn count_by_ecosystems(
        &self,
        except: &RoaringBitmap,
        is_wanted: impl Fn(&ImageMetadata) -> bool,
    ) -> Vec<(&BTreeSet<String>, usize)> {
        let wanted = self.cards.iter().filter(|(_, metadata)| is_wanted(metadata));
        let wanted = wanted.map(|(number, _)| *number).collect::<RoaringBitmap>() - except;
        let counts = self
            .by_ecosystems
            .iter()
            .map(|(ecosystems, images)| (ecosystems, images.intersection_len(&wanted) as usize));
        counts.filter(|(_, count)| *count > 0).collect()
    }

    /// Takes in `newer`'s images, and drops the numbers of those that have gone.
    pub fn absorb(&mut self, newer: &Self) {
        let renumbered: HashMap<_, _> = newer
            .cards
            .iter()
            .map(|(old, metadata)| (*old, self.add_card(metadata.clone())))
            .collect();
        let live = self.all();
        for (ecosystems, images) in &newer.by_ecosystems {
            let ours = self.by_ecosystems.entry(ecosystems.clone()).or_default();
            ours.extend(images.iter().filter_map(|old| renumbered.get(&old)));
        }
        self.by_ecosystems.retain(|_, images| {
            *images &= &live;
            !images.is_empty()
        });
        self.without_names &= &live;
        for (ours, theirs) in
            [(&mut self.contains, &newer.contains), (&mut self.unused, &newer.unused)]
        {
            for (key, images) in theirs {
                ours.entry(*key)
                    .or_default()
                    .extend(images.iter().filter_map(|old| renumbered.get(&old)));
            }
            ours.retain(|_, images| {
                *images &= &live;
                !images.is_empty()
            });
        }
    }

    /// The metadata as JSON, then each of the postings, then the ecosystems, all after their lengths.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let cards = serde_json::to_vec(&self.cards)?;
        let mut bytes = [&(cards.len() as u64).to_le_bytes(), &cards[..]].concat();
        for postings in [&self.contains, &self.unused] {
            bytes.extend((postings.len() as u64).to_le_bytes());
            for (key, images) in postings {
                bytes.extend(key.to_le_bytes());
                images.serialize_into(&mut bytes)?;
            }
        }
        let ecosystems = serde_json::to_vec(&Vec::from_iter(self.by_ecosystems.keys()))?;
        bytes.extend((ecosystems.len() as u64).to_le_bytes());
        bytes.extend(ecosystems);
        for images in self.by_ecosystems.values().chain([&self.without_names]) {
            images.serialize_into(&mut bytes)?;
        }
        Ok(bytes)
    }

    pub fn from_bytes(mut bytes: &[u8]) -> io::Result<Self> {
        let cards: BTreeMap<u32, ImageMetadata> = read_json(&mut bytes)?;
        let mut read = Self {
            numbers: cards
                .iter()
                .map(|(number, metadata)| (metadata.digest.clone(), *number))
                .collect(),
            next_number: cards.last_key_value().map_or(0, |(last, _)| last + 1),
            cards,
            contains: read_postings(&mut bytes)?,
            unused: read_postings(&mut bytes)?,
            ..Self::default()
        };
        // The first snapshots ended here.
        if bytes.is_empty() {
            read.without_names = read.all();
            return Ok(read);
        }
        for ecosystems in read_json::<Vec<BTreeSet<String>>>(&mut bytes)? {
            read.by_ecosystems.insert(ecosystems, RoaringBitmap::deserialize_from(&mut bytes)?);
        }
        read.without_names = RoaringBitmap::deserialize_from(&mut bytes)?;
        Ok(read)
    }
}

fn read_json<T: DeserializeOwned>(bytes: &mut &[u8]) -> io::Result<T> {
    let length = read_number(bytes)? as usize;
    Ok(serde_json::from_slice(bytes.split_off(..length).ok_or(io::ErrorKind::UnexpectedEof)?)?)
}

fn read_number(bytes: &mut &[u8]) -> io::Result<u64> {
    let mut number = [0; 8];
    bytes.read_exact(&mut number).map(|()| u64::from_le_bytes(number))
}

fn read_postings(bytes: &mut &[u8]) -> io::Result<Postings> {
    let count = read_number(bytes)? as usize;
    let mut postings = Postings::with_capacity(count.min(bytes.len()));
    for _ in 0..count {
        postings.insert(read_number(bytes)?, RoaringBitmap::deserialize_from(&mut *bytes)?);
    }
    Ok(postings)
}
