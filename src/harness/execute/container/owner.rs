//! Labels that say whose a container is, so that the next start can remove what a killed harness left.

use std::collections::HashMap;
use std::time::Duration;

use bollard::query_parameters::ListContainersOptions;

use super::super::start_time;
use super::Engine;

const OWNER: &str = "arch-run.owner";
/// Seconds since 1970. It decides where the owner is on another machine, and cannot be looked up.
const EXPIRES: &str = "arch-run.expires";
/// Allows for copying files, and for clocks that differ.
const EXPIRY_MARGIN: Duration = Duration::from_secs(3600);

/// For a container that this process needs for at most `lifetime`.
pub fn labels(lifetime: Duration) -> HashMap<String, String> {
    let process = std::process::id().to_string();
    let owner = format!("{} {process} {}", process_space(), start_time(&process).unwrap_or_default());
    let expires =
        jiff::Timestamp::now().as_second().saturating_add_unsigned((lifetime + EXPIRY_MARGIN).as_secs());
    HashMap::from([(OWNER.to_owned(), owner), (EXPIRES.to_owned(), expires.to_string())])
}

impl Engine {
    pub(super) async fn remove_abandoned(&self) {
        let filters = HashMap::from([("label".to_owned(), vec![OWNER.to_owned()])]);
        let options = ListContainersOptions { all: true, filters: Some(filters), ..Default::default() };
        for container in self.docker.list_containers(Some(options)).await.unwrap_or_default() {
            if let (Some(id), Some(labels)) = (container.id, container.labels)
                && is_abandoned(&labels)
            {
                self.remove(&id).await;
            }
        }
    }
}

fn is_abandoned(labels: &HashMap<String, String>) -> bool {
    let owner: Vec<&str> = labels.get(OWNER).map_or("", String::as_str).split(' ').collect();
    match owner[..] {
        [space, process, started] if space == process_space() => {
            start_time(process).as_deref() != Some(started)
        }
        _ => labels
            .get(EXPIRES)
            .and_then(|text| text.parse::<i64>().ok())
            .is_some_and(|expires| expires < jiff::Timestamp::now().as_second()),
    }
}

/// Names the set of processes that this one can look up: one user's, in one boot and pid namespace.
fn process_space() -> String {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    format!("{}/{}/{}", boot.trim(), namespace.display(), rustix::process::getuid().as_raw())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_container_of_another_machine_is_left_until_it_expires() {
        let mut labels = labels(Duration::ZERO);
        assert!(!is_abandoned(&labels));
        labels.insert(OWNER.into(), format!("{} {} 1", process_space(), std::process::id()));
        assert!(is_abandoned(&labels), "the id now belongs to another process");
        labels.insert(OWNER.into(), "elsewhere 7 1".into());
        assert!(!is_abandoned(&labels));
        labels.insert(EXPIRES.into(), "1".into());
        assert!(is_abandoned(&labels));
    }
}
