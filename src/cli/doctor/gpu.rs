//! Why libtorch does not see a GPU that the machine has.

use std::{path::Path, process::Command};

use anyhow::bail;

use crate::{
    domain::counted,
    inference::model::{DeviceChoice, cuda_devices},
    text,
};

/// What the CUDA 13 in PyTorch's wheel needs.
const LEAST_DRIVER: f64 = 580.0;
const LEAST_CAPABILITY: f64 = 7.5;

pub const REMEDY: &str = "see to that, or set models.device to cpu, which is fast enough";

pub fn check(choice: DeviceChoice) -> anyhow::Result<String> {
    if choice == DeviceChoice::Cpu {
        return Ok("the CPU, as models.device says".into());
    }
    let listed = list_gpus();
    if let Some(fault) = listed.as_deref().and_then(too_old) {
        bail!(fault);
    }
    match (cuda_devices(), listed) {
        (0, None) if choice == DeviceChoice::Auto => {
            Ok("the CPU, since nvidia-smi shows no GPU".into())
        }
        (0, None) => {
            bail!("models.device is cuda, and there is no CUDA device or no NVIDIA driver")
        }
        (0, Some(_)) if !Path::new("/dev/nvidia-uvm").exists() => bail!(
            "/dev/nvidia-uvm is absent, and NoNewPrivileges keeps a service from making it; run `nvidia-modprobe -u -c 0` as root"
        ),
        (0, Some(_)) => bail!(
            "there is a GPU, but this libtorch has no CUDA; install it anew with SEPCAST_TORCH=cuda, and build again"
        ),
        (count, _) => Ok(format!("libtorch finds {}", counted(count as usize, "CUDA device"))),
    }
}

/// What `nvidia-smi` prints, or `None` where it is absent or fails.
fn list_gpus() -> Option<String> {
    let query = ["--query-gpu=driver_version,compute_cap", "--format=csv,noheader"];
    let output = Command::new("nvidia-smi").args(query).output().ok()?;
    output.status.success().then(|| text::decode(&output.stdout).into_owned())
}

/// `listed` begins with the first GPU, as in `550.54.15, 8.6`.
fn too_old(listed: &str) -> Option<String> {
    let (driver, capability) = listed.lines().next()?.split_once(", ")?;
    let major_version: f64 = driver.split('.').next()?.parse().ok()?;
    if major_version < LEAST_DRIVER {
        return Some(format!(
            "the NVIDIA driver is {driver}, and PyTorch's wheel needs {LEAST_DRIVER} or later"
        ));
    }
    if capability.trim().parse::<f64>().ok()? < LEAST_CAPABILITY {
        return Some(format!(
            "the GPU has compute capability {capability}, and PyTorch's wheel needs {LEAST_CAPABILITY} (sm_75) or more"
        ));
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_driver_or_gpu_is_named() {
        assert!(too_old("550.54.15, 8.6\n").unwrap().contains("driver is 550.54.15"));
        assert!(too_old("580.65.06, 7.0\n").unwrap().contains("capability 7.0"));
        assert_eq!(too_old("580.65.06, 12.0\n"), None);
    }
}
