//! The heap, read as anonymous resident memory.

use std::{
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use sepcast::{
    history::simulated,
    inference::{
        bundle::Bundle,
        model::{DeviceChoice, Model},
    },
    products::{PRODUCTS, Registry},
};

use crate::{Target::AtMost, compare, data, harness::*, quantile};

/// Makes this program load the bundles, print its heap and end.
pub const FLOOR_ARGUMENT: &str = "libtorch-alone";

/// 0 for a process that has ended.
pub fn heap_mb(pid: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let kilobytes = status.split("RssAnon:").nth(1).and_then(|rest| rest.split_whitespace().next());
    kilobytes.map_or(0.0, |number| number.parse::<f64>().unwrap() / 1024.0)
}

/// A command's seconds, and its largest heap.
fn cost_of(command: &mut Command) -> [f64; 2] {
    let (began, mut most) = (Instant::now(), 0.0f64);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        most = most.max(heap_mb(child.id()));
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(child.wait().unwrap().success());
    [began.elapsed().as_secs_f64(), most]
}

pub async fn ten_times_the_input() {
    let (rig, other) = (Rig::after("").await, Rig::after("").await);
    let files = data::write_years(&rig.path(""), 2000..2010);
    let _databases = (rig.run("").await, other.run("").await);
    for (work, arguments) in
        [("Hindcast", &["hindcast", "--out", "cast.csv"][..]), ("Import", &["import"])]
    {
        let [one, ten] = [(&rig, 1), (&other, 10)]
            .map(|(rig, years)| cost_of(rig.command(arguments, "").args(&files[..years])));
        compare(&format!("{work} of 10 years"), ten[0], ("1 year", one[0]), "s", AtMost(11.0));
        compare("Its largest heap", ten[1], ("1 year", one[1]), "MB", AtMost(2.0));
    }
}

pub fn print_floor() {
    let load =
        |product| Model::load(&Bundle::built_in(product).unwrap(), DeviceChoice::Auto).unwrap();
    let _models: Vec<Model> = Registry(PRODUCTS).names().into_iter().map(load).collect();
    println!("{}", heap_mb(std::process::id()));
}

/// After its largest piece of work: a first start on a week of protons and 1-minute X-rays.
pub async fn beside_libtorch() {
    let start = time("2030-01-01T00:00:00Z");
    let week = (0..4).flat_map(|storm| simulated::storm(start + hours(40 * storm))).collect();
    let rig = Rig::new(start + hours(160), 1.0, week).await;
    let daemon = rig.run("").await;
    daemon.reach(start + hours(159)).await;
    daemon.get("/v1/skill").await;
    let floor: f64 = stdout_of(Command::new(std::env::current_exe().unwrap()).arg(FLOOR_ARGUMENT))
        .trim()
        .parse()
        .unwrap();
    let within_100_mb = AtMost((floor + 100.0) / floor);
    compare(
        "Heap after a first start",
        heap_mb(daemon.pid()),
        ("libtorch with the bundles", floor),
        "MB",
        within_100_mb,
    );
}

pub async fn over_a_year() {
    let (rig, receiver) = (Rig::after("").await, Receiver::start().await);
    let files = data::write_years(&rig.path(""), 2020..2021);
    let mut replay = rig.command(&["replay", "--speed", "1e12", "--hold"], &receiver.config(""));
    let daemon = rig.launch(replay.args(files)).listening().await;
    let mut by_month = vec![Vec::new(); 12];
    loop {
        let now = time(daemon.get("/v1/status").await["now"].as_str().unwrap());
        if now >= time("2021-01-01T00:00:00Z") {
            break;
        }
        by_month[chrono::Datelike::month0(&now) as usize].push(heap_mb(daemon.pid()));
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let [second, last] = [1, 11].map(|month| quantile(by_month[month].clone(), 0.5));
    compare(
        "Heap in a replayed year's last month",
        last,
        ("its second", second),
        "MB",
        AtMost(1.05),
    );
}
