//! What the table promises to features: retried transactions, checks and upgraded records.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use scanplane_platform::table::{Key, Partition, Record, Table, Write, transact};
use scanplane_platform::{StoreError, TenantId};
use scanplane_tests::world::World;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Format 1 had `total` for `count`, and format 2 no `unit`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Counter {
    name: String,
    count: u32,
    unit: String,
}

#[derive(Serialize, Deserialize)]
struct FirstCounter {
    name: String,
    total: u32,
}

fn key(name: &str) -> Key {
    Partition::new(&TenantId::default(), "counters").key(name)
}

impl Record for Counter {
    const KIND: &'static str = "counter";
    const FORMAT: u32 = 3;

    fn key(&self) -> Key {
        key(&self.name)
    }

    fn upgrade(from: u32, document: &mut Value) -> Result<(), String> {
        match from {
            1 => document["count"] = document["total"].take(),
            _ => document["unit"] = "items".into(),
        }
        Ok(())
    }
}

impl Record for FirstCounter {
    const KIND: &'static str = "counter";

    fn key(&self) -> Key {
        key(&self.name)
    }
}

fn counter(name: &str, count: u32) -> Counter {
    Counter { name: name.to_owned(), count, unit: "items".to_owned() }
}

async fn add_one(table: &Table) -> Result<(), StoreError> {
    transact(table, async |tx| {
        let read = table.get::<Counter>(&key("a")).await?;
        let count = read.as_ref().map_or(0, |read| read.count);
        tx.commit([Write::put(read.as_ref(), &counter("a", count + 1))]).await
    })
    .await
}

#[tokio::test]
async fn racing_transactions_lose_no_update() {
    let world = World::new().await;
    let table = &world.scans.platform.table;

    futures::future::try_join_all((0..8).map(|_| add_one(table))).await.unwrap();

    assert_eq!(table.get::<Counter>(&key("a")).await.unwrap().unwrap().count, 8);
}

#[tokio::test]
async fn only_a_refused_commit_is_tried_again_and_not_for_ever() {
    let world = World::new().await;
    let (table, attempts) = (&world.scans.platform.table, AtomicUsize::new(0));
    add_one(table).await.unwrap();

    let failed = transact(table, async |_| {
        attempts.fetch_add(1, SeqCst);
        Err::<(), _>(StoreError::Contended)
    });
    assert!(failed.await.is_err());
    assert_eq!(attempts.swap(0, SeqCst), 1);

    let refused = transact(table, async |tx| {
        attempts.fetch_add(1, SeqCst);
        tx.commit([Write::create(&counter("a", 0))]).await
    });
    assert!(matches!(refused.await, Err(StoreError::Contended)));
    assert_eq!(attempts.load(SeqCst), 25);
}

#[tokio::test]
async fn a_check_guards_a_commit_without_refusing_other_readers_of_the_record() {
    let world = World::new().await;
    let table = &world.scans.platform.table;
    let read = table.save(None, counter("a", 0)).await.unwrap().unwrap();
    let guarded = |name| table.commit([Write::check(&read), Write::create(&counter(name, 0))]);

    assert!(guarded("b").await.unwrap().is_applied());
    assert!(table.save(Some(&read), counter("a", 1)).await.unwrap().is_some());
    assert!(guarded("c").await.unwrap().was_refused_by(&key("a")));
    assert!(table.get::<Counter>(&key("c")).await.unwrap().is_none());
}

#[tokio::test]
async fn an_old_record_is_upgraded_when_read_and_stored_anew_when_written() {
    let world = World::new().await;
    let table = &world.scans.platform.table;
    table.save(None, FirstCounter { name: "a".to_owned(), total: 7 }).await.unwrap();

    assert_eq!(*table.get::<Counter>(&key("a")).await.unwrap().unwrap(), counter("a", 7));

    add_one(table).await.unwrap();
    assert_eq!(*table.get::<Counter>(&key("a")).await.unwrap().unwrap(), counter("a", 8));
    let by_older_build = table.get::<FirstCounter>(&key("a")).await;
    assert!(matches!(by_older_build, Err(StoreError::NewerFormat { found: 3, .. })));
}
