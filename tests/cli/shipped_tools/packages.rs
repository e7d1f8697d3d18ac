//! The competition packages, with stand-ins that leave synthetic rows where each real one does.

use super::image;
use crate::harness::workspace::{Workspace, column, number};

/// Plays each package, by the name under which it is called. It fails unless it is called as they are.
const STAND_IN: &str = r#"#!/bin/sh
set -eu
rows() { mkdir -p "${1%/*}"; printf "$2" >"$1"; }
case "${0##*/} $PWD $*" in
    "julia /work startup.jl") rows result/results.csv 'JuliaReach, SPACECRAFT, A01, 1, 1.5\n\n' ;;
    "bash /root/hypro/examples/arch21 measure_all.sh") rows ./results_hydra.csv 'HyDRA,PLAD01,BND42,1,2.5\n' ;;
    "python3 /kaa-dynamic -c "*"run_all_benchmarks() 2021") rows data/results.csv 'Kaa,PLAD01,BND42,0,3.5\r\n' ;;
    "stand-in /work ") rows ./results.csv 'DynIbex,SRA01,,1,4.5\n' ;;
    "stand-in /work -batch "*"; run_arch24_aff_category")
        [ "$(id -un)" = matlab ]
        [ "$MLM_LICENSE_FILE" = 27000@localhost ] ||
            [ "$(cat "$MLM_LICENSE_FILE" /sys/class/net/eth0/address)" = "licence of 02:42:ac:11:00:0a" ]
        rows examples/ARCHcompetition/linear/results/results.csv 'benchmark,instance,result,time\nRendezvous,SRA01,1,5.5\n' ;;
    *) exit 9 ;;
esac
"#;

const DOCKERFILE: &str = r#"COPY stand-in /bin/
RUN for name in julia bash python3; do cp /bin/stand-in /bin/$name; done \
    && echo matlab:x:1000:1000::/:/bin/sh >>/etc/passwd && mkdir -m 777 /work \
    && mkdir -p /kaa-dynamic /root/hypro/examples/arch21
WORKDIR /work
ENTRYPOINT ["/bin/stand-in"]
"#;

/// With the built-in catalogue, and a package in the folder `package`.
fn with_package(dockerfile: &str, variables: &[&'static str]) -> Option<Workspace> {
    let mut workspace = Workspace::new();
    std::fs::remove_file(workspace.path("benchmarks.toml")).unwrap();
    workspace.write("package/Dockerfile", format!("FROM {}\n{dockerfile}", image("base-image")?));
    workspace.write("package/stand-in", STAND_IN);
    workspace.env.extend(variables.iter().map(|&variable| (variable, "package".to_owned())));
    Some(workspace)
}

#[track_caller]
fn assert_row(workspace: &Workspace, options: &str, verdict: &str, seconds: f64) {
    let records = workspace.measure(options);
    assert_eq!(column(&records, "verdict"), [verdict], "{records:#?}");
    assert_eq!(number(&records[0], "reported_s"), seconds);
}

#[test]
fn each_package_is_started_and_read_in_its_own_way() {
    let variables = ["JULIAREACH_PACKAGE", "HYDRA_PACKAGE", "KAA_PACKAGE", "DYNIBEX_PACKAGE"];
    let Some(workspace) = with_package(DOCKERFILE, &variables) else { return };
    assert_row(&workspace, "--tool juliareach --only SRA01", "safe", 1.5);
    assert_row(&workspace, "--tool hydra --only PLAD01-BND42", "safe", 2.5);
    assert_row(&workspace, "--tool kaa --discrete --only PLAD01-BND42", "unknown", 3.5);
    assert_row(&workspace, "--tool dynibex --only SRA01", "safe", 4.5);
}

#[test]
fn cora_takes_a_licence_file_or_a_server() {
    let Some(mut workspace) = with_package(DOCKERFILE, &["CORA_PACKAGE"]) else { return };
    assert_eq!(column(&workspace.measure("--tool cora --only SRA01"), "status"), ["unavailable"]);
    workspace.write("matlab.lic", "licence of ");
    for licence in [("CORA_LICENCE_FILE", "matlab.lic"), ("CORA_LICENCE_SERVER", "27000@localhost")] {
        workspace.env.truncate(1);
        workspace.env.push((licence.0, licence.1.to_owned()));
        assert_row(&workspace, "--tool cora --only SRA01", "safe", 5.5);
    }
}

#[test]
fn ariadne_runs_while_its_image_is_built() {
    let dockerfile =
        "RUN mkdir -p /ariadne/build && echo 'Ariadne, SRA01, , 1, 6.5' >/ariadne/build/results.csv\n";
    let Some(workspace) = with_package(dockerfile, &["ARIADNE_PACKAGE"]) else { return };
    assert_row(&workspace, "--tool ariadne --only SRA01", "safe", 6.5);
}
