//! Finds, pulls and builds images. None of this is timed.

use std::collections::BTreeMap;

use bollard::query_parameters::{BuildImageOptions, CreateImageOptions};
use bytes::Bytes;
use futures_util::TryStreamExt;
use sha2::{Digest, Sha256};

use super::{Engine, describe, is_not_found};

#[derive(Clone, Debug)]
pub struct Image {
    pub name: String,
    /// The digest of its content. Containers are made from this, since a name may be moved mid-run.
    pub id: String,
    /// Where it came from, if from a registry: `name@sha256:...`.
    pub registry_digest: Option<String>,
    pub entrypoint: Vec<String>,
    pub command: Vec<String>,
    pub workdir: String,
}

/// All that an image is built from.
pub struct Recipe {
    pub repository: String,
    pub context: Bytes,
    /// Its path in the context.
    pub dockerfile: String,
    pub arguments: BTreeMap<String, String>,
    pub network: Option<String>,
    /// Runs every step, even if the image or its layers exist.
    pub afresh: bool,
    /// As [`crate::harness::execute::cores::list`] writes them.
    pub cores: Option<String>,
}

impl Engine {
    /// The image of this name, which is pulled if the engine lacks it.
    pub async fn obtain(&self, name: &str, mut progress: impl FnMut(&str)) -> Result<Image, String> {
        if let Some(image) = self.find(name).await? {
            return Ok(image);
        }
        let missing = format!("the Docker engine has no image `{name}`");
        if is_offline() {
            return Err(format!(
                "{missing}, and ARCH_RUN_OFFLINE forbids pulling it; `docker pull` or `docker load` it"
            ));
        }
        progress(&format!("pulling {name}\n"));
        // Without a tag the engine would pull every tag.
        let has_tag = name.rsplit('/').next().is_some_and(|last| last.contains([':', '@']));
        let tag = (!has_tag).then(|| "latest".to_owned());
        let options = CreateImageOptions { from_image: Some(name.to_owned()), tag, ..Default::default() };
        self.docker
            .create_image(Some(options), None, None)
            .try_for_each(|_| async { Ok(()) })
            .await
            .map_err(|error| {
                format!(
                    "{missing}, and pulling it failed ({}); `docker pull` or `docker load` it",
                    describe(error)
                )
            })?;
        self.find(name).await?.ok_or(missing)
    }

    /// Builds the image unless the engine has it. Its tag is a hash of the recipe and of `base`.
    pub async fn build(
        &self,
        recipe: Recipe,
        base: Option<&str>,
        mut progress: impl FnMut(&str),
    ) -> Result<Image, String> {
        let mut hash = Sha256::new();
        hash.update(&recipe.context);
        hash.update(format!("{:?}", (&recipe.dockerfile, &recipe.arguments)));
        if let Some(base) = base {
            hash.update(self.obtain(base, &mut progress).await?.id);
        }
        let tag: String = hash.finalize().iter().take(6).map(|byte| format!("{byte:02x}")).collect();
        let name = format!("{}:{tag}", recipe.repository);
        if !recipe.afresh
            && let Some(image) = self.find(&name).await?
        {
            return Ok(image);
        }
        progress(&format!("building {name}\n"));
        let options = BuildImageOptions {
            dockerfile: recipe.dockerfile,
            t: Some(name.clone()),
            nocache: recipe.afresh,
            rm: true,
            forcerm: true,
            cpusetcpus: recipe.cores,
            buildargs: Some(recipe.arguments.into_iter().collect()),
            networkmode: recipe.network,
            ..Default::default()
        };
        let mut steps = self.docker.build_image(options, None, Some(bollard::body_full(recipe.context)));
        let failed = |error| format!("building the image failed: {}", describe(error));
        while let Some(step) = steps.try_next().await.map_err(failed)? {
            progress(step.stream.as_deref().unwrap_or_default());
        }
        self.find(&name).await?.ok_or_else(|| "building the image failed without a message".to_owned())
    }

    pub async fn find(&self, name: &str) -> Result<Option<Image>, String> {
        let found = match self.docker.inspect_image(name).await {
            Ok(found) => found,
            Err(error) if is_not_found(&error) => return Ok(None),
            Err(error) => return Err(format!("cannot look up the image `{name}`: {}", describe(error))),
        };
        let config = found.config.unwrap_or_default();
        Ok(Some(Image {
            name: name.to_owned(),
            id: found.id.unwrap_or_else(|| name.to_owned()),
            registry_digest: found.repo_digests.into_iter().flatten().next(),
            entrypoint: config.entrypoint.unwrap_or_default(),
            command: config.cmd.unwrap_or_default(),
            workdir: config.working_dir.filter(|folder| !folder.is_empty()).unwrap_or_else(|| "/".to_owned()),
        }))
    }
}

fn is_offline() -> bool {
    std::env::var("ARCH_RUN_OFFLINE").is_ok_and(|value| !["", "0"].contains(&value.as_str()))
}
