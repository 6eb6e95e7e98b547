//! Keeps subscribers' URLs from reaching into the operator's own network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

pub const REFUSAL: &str =
    "the url names a private address; delivery.allow_private_targets allows that";

/// Whether the URL's host is a private address or `localhost`. [`PublicResolver`] checks any other
/// name when it resolves.
pub fn is_plainly_private(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => !is_public(address.into()),
        Some(Host::Ipv6(address)) => !is_public(address.into()),
        Some(Host::Domain(name)) => {
            name.trim_end_matches('.').rsplit('.').next() == Some("localhost")
        }
        None => true,
    }
}

pub fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => is_public_v6(address),
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    // These are "this network", multicast and above, carrier-grade NAT, IETF protocol assignments
    // and benchmarking.
    let reserved = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18..=19, ..]
    );
    !(reserved
        || address.is_private()
        || address.is_loopback()
        || address.is_link_local()
        || address.is_documentation())
}

fn is_public_v6(address: Ipv6Addr) -> bool {
    let embedded =
        |high: u16, low: u16| is_public_v4((u32::from(high) << 16 | u32::from(low)).into());
    match address.segments() {
        // IPv4-mapped, NAT64 and 6to4 addresses all lead to an IPv4 one.
        [0, 0, 0, 0, 0, 0xffff, high, low]
        | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
        | [0x2002, high, low, ..] => embedded(high, low),
        // These are IETF protocol assignments, such as Teredo, and documentation.
        [0x2001, 0..=0x1ff | 0xdb8, ..] => false,
        // Global unicast is 2000::/3.
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

/// Checks at connection time, so that a name cannot change its answer after it was accepted.
pub struct PublicResolver;

impl Resolve for PublicResolver {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            if found.iter().all(|address| is_public(address.ip())) {
                Ok(Box::new(found.into_iter()) as Addrs)
            } else {
                Err(REFUSAL.into())
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refused(host: &str) -> bool {
        is_plainly_private(&format!("http://{host}/hook").parse().unwrap())
    }

    #[test]
    fn private_ranges_are_refused_in_every_spelling() {
        let hosts = "127.0.0.1 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 0.0.0.0 224.0.0.1 \
            2130706433 0x7f.1 localhost api.localhost. [::1] [::] [fd00::1] [fe80::1] \
            [::ffff:10.0.0.1] [::ffff:7f00:1] [::10.0.0.1] [64:ff9b::a00:1] [2002:a00:1::]";
        for host in hosts.split_whitespace() {
            assert!(refused(host), "{host}");
        }
    }

    #[test]
    fn public_hosts_pass() {
        for host in ["ops.example", "172.32.0.1", "100.128.0.1", "[2600::1]", "[::ffff:172.32.0.1]"]
        {
            assert!(!refused(host), "{host}");
        }
    }

    #[tokio::test]
    async fn a_name_that_resolves_to_loopback_is_refused() {
        let error = PublicResolver.resolve("localhost".parse().unwrap()).await.err().unwrap();
        assert_eq!(error.to_string(), REFUSAL);
    }
}
