//! The table's keys and indexes.

use aws_sdk_dynamodb::error::BuildError;
use aws_sdk_dynamodb::types::{
    AttributeDefinition, BillingMode, GlobalSecondaryIndex, KeySchemaElement, KeyType, Projection,
    ProjectionType, ScalarAttributeType, TimeToLiveSpecification,
};

use super::Table;
use crate::{StoreError, StoreResult};

pub(super) mod attribute {
    pub const PARTITION: &str = "pk";
    pub const SORT: &str = "sk";
    pub const DOCUMENT: &str = "doc";
    pub const FORMAT: &str = "fmt";
    pub const REVISION: &str = "rev";
    pub const DUE_SHARD: &str = "due_shard";
    pub const DUE_AT: &str = "due_at";
    pub const EXPIRES_AT: &str = "expires_at";
}

/// The planner's sparse index: every record that has a [`due_at`](super::Record::due_at).
pub(super) const DUE_INDEX: &str = "due";

/// A sparse index that lists records under a second partition, in the order of their sort keys.
#[derive(Clone, Copy, Debug)]
pub enum GroupIndex {
    First,
    Second,
    Third,
}

impl GroupIndex {
    const ALL: [Self; 3] = [Self::First, Self::Second, Self::Third];

    /// The name of both the index and its partition attribute.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::First => "group1",
            Self::Second => "group2",
            Self::Third => "group3",
        }
    }
}

impl Table {
    /// Creates the table unless it exists. On AWS the deployment template does this instead.
    pub async fn ensure_exists(&self) -> StoreResult<()> {
        let failed =
            |e: &(dyn std::error::Error + 'static)| StoreError::unavailable("CreateTable", e);
        let request = self.client.create_table().table_name(&*self.name);
        let created = request
            .billing_mode(BillingMode::PayPerRequest)
            .set_attribute_definitions(Some(attributes().map_err(|e| failed(&e))?))
            .set_key_schema(Some(
                keys(attribute::PARTITION, attribute::SORT).map_err(|e| failed(&e))?,
            ))
            .set_global_secondary_indexes(Some(indexes().map_err(|e| failed(&e))?))
            .send()
            .await;
        match created.map_err(|error| error.into_service_error()) {
            Err(error) if !error.is_resource_in_use_exception() => return Err(failed(&error)),
            _ => {}
        }

        let expiry = self.client.describe_time_to_live().table_name(&*self.name).send().await;
        let expiry = expiry.map_err(|e| failed(&e))?.time_to_live_description;
        if expiry.and_then(|expiry| expiry.attribute_name).is_none() {
            let expiry = TimeToLiveSpecification::builder().attribute_name(attribute::EXPIRES_AT);
            let request = self.client.update_time_to_live().table_name(&*self.name);
            let expiry = expiry.enabled(true).build().map_err(|e| failed(&e))?;
            request.time_to_live_specification(expiry).send().await.map_err(|e| failed(&e))?;
        }
        Ok(())
    }
}

fn attributes() -> Result<Vec<AttributeDefinition>, BuildError> {
    let texts = [attribute::PARTITION, attribute::SORT, attribute::DUE_SHARD];
    let texts = texts.into_iter().chain(GroupIndex::ALL.map(GroupIndex::name));
    texts
        .map(|name| (name, ScalarAttributeType::S))
        .chain([(attribute::DUE_AT, ScalarAttributeType::N)])
        .map(|(name, kind)| {
            AttributeDefinition::builder().attribute_name(name).attribute_type(kind).build()
        })
        .collect()
}

fn indexes() -> Result<Vec<GlobalSecondaryIndex>, BuildError> {
    let groups = GroupIndex::ALL.map(|group| (group.name(), group.name(), attribute::SORT));
    [(DUE_INDEX, attribute::DUE_SHARD, attribute::DUE_AT)]
        .into_iter()
        .chain(groups)
        .map(|(name, partition, sort)| {
            // Keys only: an index entry is a hint, and rewriting a document costs no index write.
            let projection = Projection::builder().projection_type(ProjectionType::KeysOnly);
            GlobalSecondaryIndex::builder()
                .index_name(name)
                .set_key_schema(Some(keys(partition, sort)?))
                .projection(projection.build())
                .build()
        })
        .collect()
}

fn keys(partition: &str, sort: &str) -> Result<Vec<KeySchemaElement>, BuildError> {
    [(partition, KeyType::Hash), (sort, KeyType::Range)]
        .into_iter()
        .map(|(name, role)| KeySchemaElement::builder().attribute_name(name).key_type(role).build())
        .collect()
}
