//! Standard Webhooks signatures.

use anyhow::{Context, ensure};
use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::secret::Secret;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub fn key_of(secret: &Secret) -> anyhow::Result<Vec<u8>> {
    let encoded = secret.expose().strip_prefix("whsec_").unwrap_or(secret.expose());
    // The decoder's own error would quote a character of the secret.
    let key = BASE64.decode(encoded).ok();
    let key = key.context(
        "a secret is whsec_ and then base64; make one with: echo whsec_$(openssl rand -base64 32)",
    )?;
    ensure!(!key.is_empty(), "the secret is empty");
    Ok(key)
}

/// The `webhook-signature` header, with one signature per secret.
pub fn signature<'a>(
    secrets: impl Iterator<Item = &'a Secret>,
    id: &str,
    timestamp: i64,
    body: &str,
) -> String {
    let signed_content = format!("{id}.{timestamp}.{body}");
    let mut signatures = Vec::new();
    for secret in secrets {
        let Ok(key) = key_of(secret) else { continue };
        let mut mac = Hmac::<Sha256>::new_from_slice(&key).expect("HMAC takes a key of any length");
        mac.update(signed_content.as_bytes());
        signatures.push(format!("v1,{}", BASE64.encode(mac.finalize().into_bytes())));
    }
    signatures.join(" ")
}
