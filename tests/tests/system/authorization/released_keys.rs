//! A key that the first release stored can do exactly what it could then.

use scanplane_platform::table::{Key, Partition, Record, Write};
use scanplane_tests::emulator::repository;
use scanplane_tests::formats;
use scanplane_tests::releases::fields;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{ROLES, is_enough};

/// The record as it is stored, whatever today's type makes of it.
#[derive(Serialize, Deserialize)]
struct StoredKey(Value);

fn key_of(id: &str) -> Key {
    Partition::new(&"default".parse().unwrap(), "api-keys").key(id)
}

impl Record for StoredKey {
    const KIND: &'static str = "api-key";

    fn key(&self) -> Key {
        key_of(self.0["key"]["id"].as_str().unwrap())
    }
}

#[tokio::test]
async fn each_role_is_let_in_on_the_routes_that_let_it_in_then_and_on_no_others() {
    let fixtures = repository().join("tests/fixtures");
    let then = std::fs::read(fixtures.join("releases/2e082d1/openapi.json")).unwrap();
    let then: Value = serde_json::from_slice(&then).unwrap();
    let mut tried = 0;

    for role in ROLES {
        // The fixture's key is a viewer's. Another role's record differed only in this list.
        let (world, recorded) = formats::open(&fixtures.join("formats/1")).await;
        let (token, table) = (recorded["api_key"].as_str().unwrap(), &world.scans.platform.table);
        let stored = table.get::<StoredKey>(&key_of(token.split('.').nth(1).unwrap())).await;
        let mut stored = stored.unwrap().unwrap().into_inner();
        stored.0["key"]["roles"] = json!([role]);
        assert!(table.commit([Write::overwrite(&stored)]).await.unwrap().is_applied());
        let holder = world.token(token).without("x-tenant-id");
        assert_eq!(holder.get("/me").await["roles"], json!([role]));

        for (path, operations) in fields(&then["paths"]) {
            for (method, operation) in fields(operations) {
                let Some(needed) = operation["x-role"].as_str() else { continue };
                let path = path.replace("{id}", "absent").replace(['{', '}'], "");
                let status = holder.send_bytes(&method.to_uppercase(), &path, vec![]).await.status;
                let is_let_in = ![401, 403].contains(&status);
                assert_eq!(is_let_in, is_enough(role, needed), "{method} {path} as {role}");
                tried += 1;
            }
        }
    }
    assert!(tried > 500, "{tried}");
}
