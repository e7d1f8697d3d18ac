//! Building and pulling images, and reaching the engine through another socket.

use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, TcpListener};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::mpsc;

use super::{base_image, docker, image_key};
use crate::harness::packages::{SUITE, platform_entry};
use crate::harness::workspace::{SAFE, SAY_SAFE, Workspace, assert_has, column};

const FROM: &str = "ARG BASE_IMAGE\nFROM $BASE_IMAGE\n";

/// Removes the image that the last run built for a tool, and returns its digest.
fn remove_image(workspace: &Workspace, tool: &str) -> String {
    let info = &workspace.manifest()["tools"][tool];
    docker(&["rmi", info["image"].as_str().unwrap()]);
    info["image_digest"].as_str().unwrap().to_owned()
}

#[test]
fn builds_once_on_the_base_that_the_environment_names() {
    let Some(base) = base_image() else { return };
    let mut workspace = Workspace::new();
    workspace.env.push(("ARCH_RUN_BUILD_NETWORK", "none".to_owned()));
    workspace.script(
        "built",
        "build = { base = 'absent:1', args.WORD = 'hello' }",
        &format!("cat /word; ls /in; {SAY_SAFE}"),
    );
    workspace.write("tools/built/Dockerfile", format!("{FROM}ARG WORD\nCOPY . /in\nRUN echo $WORD >/word"));
    workspace.write("tools/built/.dockerignore", "*.toml\nDockerfile");
    assert_has(&workspace.run("tool build built", 1), "no image `absent:1`");

    workspace.env.push(("ARCH_RUN_BASE_IMAGE_BUILT", base.to_owned()));
    let built = workspace.run("tool build built", 0);
    assert_eq!(
        workspace.log(&workspace.measure(&format!("--only {SAFE} --tool built"))[0]),
        "hello\nrun.sh\n"
    );
    assert!(!workspace.path("out/logs/built-installation.log").exists(), "it was built again");
    assert_has(&built, &remove_image(&workspace, "built"));

    workspace.write("tools/built/Dockerfile", format!("{FROM}RUN echo no compiler; exit 1"));
    let records = workspace.measure(&format!("--only {SAFE} --tool built"));
    assert_eq!(column(&records, "status"), ["unavailable"]);
    assert_has(&workspace.read("out/logs/built-installation.log"), "no compiler\n");
}

#[test]
fn a_supplied_package_runs_its_own_command_or_its_build() {
    let Some(base) = base_image() else { return };
    let mut workspace = Workspace::new();
    workspace.env.extend([("THEIRS", "package".to_owned()), ("ARCH_RUN_BUILD_NETWORK", "none".to_owned())]);
    workspace.write("package/suite.sh", SUITE);
    let keys = "build.context = '{package}'
        supplied.package = { variable = 'THEIRS', kind = 'path', help = 'the package' }
        package.results = ['results.csv']
        package.aliases.easy = 'TINY-SAFE'";
    let steps = [("ENTRYPOINT [\"sh\"]\nCMD [\"suite.sh\"]", false), ("RUN sh suite.sh", true)];
    for (step, in_build) in steps {
        workspace.write(
            "package/Dockerfile",
            format!("FROM {base}\nCOPY suite.sh /suite/\nWORKDIR /suite\n{step}"),
        );
        workspace.adapter("supplied", &format!("{keys}\npackage.runs_in_build = {in_build}"));
        let records = workspace.measure(&format!("--only {SAFE} --tool supplied"));
        assert_eq!(records[0]["reported_s"], 12.5, "{records:?}");
        for image in docker(&["images", "-q", "arch-run/supplied"]).lines() {
            docker(&["rmi", image]);
        }
    }
}

#[test]
fn the_platforms_installation_is_a_step_of_the_image() {
    let Some(image) = image_key() else { return };
    let mut workspace = Workspace::new();
    workspace.env.push(("ARCH_RUN_BUILD_NETWORK", "none".to_owned()));
    platform_entry(&workspace, &format!("{image}\n[platform]"));
    let records = workspace.measure("--tool entrant");
    remove_image(&workspace, "entrant");
    assert_eq!(column(&records, "status"), ["finished", "failed"]);
    assert_has(&workspace.log(&records[0]), "installed v1\n5\nbenchmark,instance,timeout\n<v1><AFF><Decay>");
    assert!(!workspace.path("tools/entrant/state").exists());
}

#[test]
fn a_missing_image_is_pulled_and_a_refusal_is_explained() {
    let Some(_) = base_image() else { return };
    let registry = TcpListener::bind("127.0.0.1:0").unwrap();
    let image = format!("{}/solver", registry.local_addr().unwrap());
    let (requests, received) = mpsc::channel();
    std::thread::spawn(move || {
        for mut client in registry.incoming().flatten() {
            let mut reader = BufReader::new(&client);
            // The engine tries TLS first.
            let is_http =
                reader.fill_buf().is_ok_and(|start| start.first().is_some_and(u8::is_ascii_uppercase));
            let lines = reader.lines().take(if is_http { 99 } else { 0 }).map_while(Result::ok);
            let head: String = lines.take_while(|line| !line.is_empty()).collect();
            let status = if head.starts_with("GET /v2/ ") { "200 OK" } else { "404 Not Found" };
            let _ = requests.send(head);
            let _ = write!(client, "HTTP/1.1 {status}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
        }
    });
    let workspace = Workspace::new();
    workspace.script("remote", &format!("image = '{image}'"), SAY_SAFE);
    assert_has(&workspace.run("tool build remote", 1), "ARCH_RUN_OFFLINE");
    assert!(received.try_recv().is_err());
    let output = workspace.command("tool build remote").env_remove("ARCH_RUN_OFFLINE").output().unwrap();
    assert_has(&String::from_utf8(output.stderr).unwrap(), "pulling it failed");
    assert_has(&received.try_iter().collect::<String>(), "/v2/solver/manifests/latest");
}

#[test]
fn the_engine_may_be_at_the_end_of_a_tunnel() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    let tunnel = UnixListener::bind(workspace.path("tunnel.sock")).unwrap();
    let (connections, counted) = mpsc::channel();
    std::thread::spawn(move || {
        for near in tunnel.incoming().flatten() {
            let _ = connections.send(());
            let far = UnixStream::connect("/var/run/docker.sock").unwrap();
            for (mut from, mut to) in [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)] {
                std::thread::spawn(move || (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Write)));
            }
        }
    });
    workspace.script("far", &image, SAY_SAFE);
    let records = workspace.measure(&format!("--only {SAFE} --tool far --docker-host unix://tunnel.sock"));
    assert_eq!(column(&records, "verdict"), ["safe"]);
    assert!(counted.try_iter().count() > 5);
}
