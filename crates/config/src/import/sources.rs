//! Telling which earlier import was of the same file, when several files have one name.

use scanplane_platform::prelude::*;

use super::{ImportRequest, ImportedItems};
use crate::draft::DraftItems;
use crate::ids::ItemKey;

/// Between a source's name and its location, neither of which can hold it. Earlier builds stored
/// the name alone, as is still done for an import without a path.
const SEPARATOR: char = '\n';

pub(super) struct ImportSource<'a> {
    /// With the prefix that its keys go under.
    name: String,
    import: &'a ImportRequest,
}

impl<'a> ImportSource<'a> {
    pub fn of(prefix: &str, import: &'a ImportRequest) -> Self {
        Self { name: format!("{prefix}{}", import.source), import }
    }

    /// What this import is remembered under.
    pub fn key(&self) -> String {
        match (&self.import.folder, &self.import.path) {
            (_, None) => self.name.clone(),
            (None, Some(path)) => format!("{}{SEPARATOR}{path}", self.name),
            (Some(folder), Some(path)) => {
                format!("{}{SEPARATOR}{}/{path}", self.name, folder.trim_end_matches('/'))
            }
        }
    }

    /// The key of the file's last import. Where the locations leave it in doubt, because one is not
    /// known or the project's folder has moved, the keys decide.
    pub fn last_import(&self, sheet: &DraftItems, wanted: &ImportedItems) -> Option<String> {
        let own = self.key();
        if sheet.imports.contains_key(&own) {
            return Some(own);
        }
        let may_be_same = |key: &str| match (key.split_once(SEPARATOR), &self.import.path) {
            (None, _) => key == self.name,
            (Some((name, _)), _) if name != self.name => false,
            (Some(_), None) => true,
            (Some((_, location)), Some(path)) => {
                self.import.folder.is_some() && location.ends_with(&format!("/{path}"))
            }
        };
        let mut earlier = sheet.imports.iter();
        earlier
            .find(|(key, held)| may_be_same(key) && resembles(held, wanted))
            .map(|(key, _)| key.clone())
    }

    /// For a file that is taken for the one imported as `earlier`, though it is from another folder
    /// or has none of its keys.
    pub fn warn_of_mistaking(
        &self,
        earlier: &str,
        sheet: &DraftItems,
        wanted: &ImportedItems,
    ) -> Option<String> {
        let has_moved = earlier.contains(SEPARATOR) && earlier != self.key();
        let is_unlike = !sheet.imports.get(earlier)?.keys().any(|key| wanted.contains_key(key));
        (has_moved || is_unlike).then(|| {
            format!(
                "this is taken for the `{}` that was imported before, so the keys that it lacks are removed; if it is another file, import each with a source of its own",
                self.import.source
            )
        })
    }

    /// For a file that was not taken for the one that was imported under its bare name.
    pub fn warn_of_namesake(&self, sheet: &DraftItems) -> Option<String> {
        sheet.imports.contains_key(&self.name).then(|| {
            format!(
                "an earlier `{0}` held other keys, so this is taken for another file and those stay; if it is the same, give `{0}` as its source",
                self.import.source
            )
        })
    }
}

/// Whether the file still has half of what was held, or nothing else.
fn resembles(held: &BTreeMap<ItemKey, Digest>, wanted: &ImportedItems) -> bool {
    let shared = wanted.keys().filter(|key| held.contains_key(*key)).count();
    shared > 0 && (2 * shared >= held.len() || shared == wanted.len())
}
