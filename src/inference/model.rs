//! A bundle loaded on a device, and proven against its known inputs.

use std::sync::Once;

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;
use tch::{CModule, Cuda, Device, Kind, TchError, Tensor};

use super::bundle::{Bundle, refused};

/// Windows per forward pass: few enough to stay in the processor's cache.
pub const BATCH_CASES: usize = 512;
/// Rust and Python must agree this closely, in the outputs' own units: ln flux for the fluxes.
const TOLERANCE: f32 = 1e-4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, strum::EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum DeviceChoice {
    #[default]
    Auto,
    Cpu,
    Cuda,
}

pub fn cuda_devices() -> i64 {
    Cuda::device_count()
}

pub struct Model {
    module: CModule,
    device: Device,
    window: i64,
    channels: i64,
    outputs: i64,
}

impl Model {
    pub fn load(bundle: &Bundle, choice: DeviceChoice) -> anyhow::Result<Self> {
        static CONFIGURE: Once = Once::new();
        CONFIGURE.call_once(|| {
            // The models are small: parallelism pays across batches, not inside one.
            tch::set_num_threads(1);
            // cuDNN would compute in TF32, which fails the check.
            Cuda::set_user_enabled_cudnn(false);
        });
        let on = |device| Self::load_on(bundle, device).with_context(|| refused(&bundle.origin));
        match (choice, Cuda::is_available()) {
            (DeviceChoice::Cuda, false) => {
                Err(anyhow!("the device is set to cuda, but libtorch finds no CUDA device"))
            }
            (DeviceChoice::Cuda, true) => on(Device::Cuda(0)),
            (DeviceChoice::Auto, true) => on(Device::Cuda(0)).or_else(|error| {
                tracing::warn!("falling back to the CPU, because on CUDA {error:#}");
                on(Device::Cpu)
            }),
            _ => on(Device::Cpu),
        }
    }

    fn load_on(bundle: &Bundle, device: Device) -> anyhow::Result<Self> {
        let module = CModule::load_data_on_device(&mut &bundle.torchscript[..], device);
        let manifest = &bundle.manifest;
        let model = Self {
            module: module.map_err(brief).context("it is not TorchScript")?,
            device,
            window: manifest.window as i64,
            channels: manifest.channels.len() as i64,
            outputs: manifest.outputs.len() as i64,
        };
        // Two sizes, because a traced model can have its batch size baked in.
        model.check(bundle, 1)?;
        model.check(bundle, manifest.check.inputs.len() + 1)?;
        Ok(model)
    }

    fn check(&self, bundle: &Bundle, batch: usize) -> anyhow::Result<()> {
        let (check, names) = (&bundle.manifest.check, &bundle.manifest.outputs);
        let inputs = check.inputs.iter().cycle().take(batch).flatten();
        let inputs: Vec<f32> = inputs.map(|value| value.unwrap_or(f32::NAN)).collect();
        let outputs =
            self.run(&inputs).with_context(|| format!("it fails on a batch of {batch}"))?;
        let expected = check.outputs.iter().cycle().flat_map(|row| row.iter().zip(names));
        for (got, (expected, name)) in outputs.iter().zip(expected) {
            // Single precision cannot hold 1e-4 on outputs in the hundreds, such as minutes.
            let allowed = TOLERANCE.max(expected.abs() * 5e-6);
            let agrees = (got - expected).abs() <= allowed;
            ensure!(
                agrees,
                "its known input gives {name} = {got}, and the manifest says {expected}"
            );
        }
        Ok(())
    }

    pub fn device_name(&self) -> &'static str {
        if self.device.is_cuda() { "cuda" } else { "cpu" }
    }

    /// One forward pass over whole windows laid end to end. Returns their outputs likewise.
    pub fn run(&self, windows: &[f32]) -> anyhow::Result<Vec<f32>> {
        let batch = windows.len() as i64 / (self.window * self.channels);
        // The optimiser recompiles for each new batch size, which takes longer than it saves.
        tch::jit::set_graph_executor_optimize(false);
        let forward = || {
            let input =
                Tensor::f_from_slice(windows)?.f_view([batch, self.window, self.channels])?;
            let output = self.module.forward_ts(&[input.f_to_device(self.device)?])?;
            output.f_to_device(Device::Cpu)?.f_to_kind(Kind::Float)
        };
        let output = tch::no_grad(forward).map_err(brief)?;
        let (shape, expected) = (output.size(), [batch, self.outputs]);
        ensure!(shape == expected, "the model returns the shape {shape:?}, not {expected:?}");
        output.f_reshape([-1]).and_then(Vec::try_from).map_err(brief)
    }
}

/// libtorch's errors carry pages of stack; one line of them says what went wrong.
fn brief(error: TchError) -> anyhow::Error {
    let text = error.to_string();
    let cause = text.lines().find(|line| line.contains("Error: ")).or(text.lines().next());
    anyhow!("{}", cause.unwrap_or_default())
}
