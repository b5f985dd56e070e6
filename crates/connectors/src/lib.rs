//! The connectors, and a sample estate that answers the AWS connector without a network.

pub mod aws;
pub mod command;
pub mod sample;
mod secrets;

use std::collections::BTreeMap;
use std::sync::Arc;

use scanplane_scans::Scans;
use scanplane_scans::connector::{ByKind, Connector, Kind, KindName, Surveyor};
use scanplane_scans::executor::Executor;
use scanplane_scans::outside::{Declared, Driver, SecretStores};

pub use self::secrets::Secret;

/// The vocabulary of every built-in connector.
pub fn kinds() -> ByKind<dyn Kind> {
    ByKind::from([(aws::kind_name(), Arc::new(aws::AwsKind) as Arc<dyn Kind>)])
}

/// An executor of the built-in connectors and the `declared` ones. Nothing else reads a secret.
pub fn executor(
    scans: Scans,
    aws: &aws::AwsConnector,
    declared: &BTreeMap<KindName, Declared>,
    stores: &SecretStores,
) -> Executor {
    let broker =
        Arc::new(secrets::Broker { aws: aws.own_config().clone(), stores: stores.clone() });
    let driven_by = |driver| declared.iter().filter(move |(_, kind)| kind.driver == driver);
    let mut connectors =
        ByKind::from([(aws::kind_name(), Arc::new(aws.clone()) as Arc<dyn Connector>)]);
    for (name, kind) in driven_by(Driver::Command) {
        let connector = command::CommandConnector {
            declared: Arc::new(kind.clone()),
            broker: Arc::clone(&broker),
        };
        connectors.insert(name.clone(), Arc::new(connector));
    }
    Executor {
        scans,
        kinds: kinds(),
        connectors,
        surveyors: ByKind::from([(aws::kind_name(), Arc::new(aws.clone()) as Arc<dyn Surveyor>)]),
        itemizers: ByKind::new(),
        elsewhere: driven_by(Driver::Callback).map(|(name, _)| name.clone()).collect(),
    }
}
