use lambda_runtime::{Error, run, service_fn};
use scanplane_lambda::{StackResources, handlers};
use scanplane_platform::queue::QueueName;

#[tokio::main]
async fn main() -> Result<(), Error> {
    let deployment = &StackResources::from_environment().await?;
    run(service_fn(|event| {
        deployment.invoke(async move {
            let app = deployment.app().await?;
            Ok(handlers::consume(&app, QueueName::Finalize, &deployment.metrics, event).await)
        })
    }))
    .await
}
