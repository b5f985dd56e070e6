use lambda_runtime::{Error, run, service_fn};
use scanplane_connectors::aws::{AwsConnector, Pacing};
use scanplane_lambda::{Deployment, handlers};

#[tokio::main]
async fn main() -> Result<(), Error> {
    let deployment = &Deployment::from_environment().await?;
    let aws = &AwsConnector::new(&deployment.config, Pacing::default());
    run(service_fn(|event| {
        deployment.invoke(async move {
            let (scans, settings) = (deployment.scans().await?, deployment.settings().await?);
            let executor =
                scanplane_connectors::executor(scans, aws, &settings.connectors, &settings.secrets);
            let executor = deployment.services().await?.rescans.join(executor);
            Ok(handlers::execute(&executor, &deployment.metrics, event).await)
        })
    }))
    .await
}
