use lambda_runtime::{Error, run, service_fn};
use scanplane_lambda::{StackResources, handlers};
use scanplane_platform::queue::QueueName;

#[tokio::main]
async fn main() -> Result<(), Error> {
    let resources = &StackResources::from_environment().await?;
    run(service_fn(|event| {
        resources.invoke(async move {
            let app = resources.app().await?;
            Ok(handlers::consume(&app, QueueName::Finalize, &resources.metrics, event).await)
        })
    }))
    .await
}
