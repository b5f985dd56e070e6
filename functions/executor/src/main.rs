use lambda_runtime::{Error, run, service_fn};
use scanplane_connectors::aws::{AwsConnector, Pacing};
use scanplane_lambda::{StackResources, handlers};
use scanplane_platform::queue::QueueName;

#[tokio::main]
async fn main() -> Result<(), Error> {
    let mut deployment = StackResources::from_environment().await?;
    deployment.backends.sources =
        Some(AwsConnector::new(&deployment.config, Pacing::default()).into());
    let deployment = &deployment;
    run(service_fn(|event| {
        deployment.invoke(async move {
            let app = deployment.app().await?;
            Ok(handlers::consume(&app, QueueName::Tasks, &deployment.metrics, event).await)
        })
    }))
    .await
}
