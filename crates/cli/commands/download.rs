//! One file over HTTP, with the patience and the limits of a usual client.

use std::io::Read;
use std::time::Duration;

use anyhow::{Result, anyhow};
use backon::{BlockingRetryable, ExponentialBuilder};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Error};

use crate::cli::args::Fetch;
use crate::cli::terminal::complain;

/// The statuses that may be gone at the next try.
const PASSING: [u16; 6] = [408, 429, 500, 502, 503, 504];
const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// A server that asks for a longer pause is not tried again.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

/// A try that failed.
struct Failure {
    cause: anyhow::Error,
    /// The least pause before another; none if that would fail too.
    pause: Option<Duration>,
}

/// At most `limit` bytes at `url`. `is_whole` tells a cut body where the server has given no length.
pub(super) fn download(
    url: &str,
    limit: u64,
    fetch: &Fetch,
    is_whole: &dyn Fn(&[u8]) -> bool,
) -> Result<Vec<u8>> {
    let agent = agent(Duration::from_secs(fetch.timeout));
    let pauses =
        ExponentialBuilder::new().with_min_delay(FIRST_PAUSE).with_factor(3.0).with_jitter();
    let retried = (|| get(&agent, url, limit, is_whole))
        .retry(pauses.with_max_times(fetch.retries.into()))
        .when(|failure| failure.pause.is_some())
        .notify(|failure, pause| {
            let asked = failure.pause.unwrap_or_default();
            let seconds = asked.max(pause).as_secs_f64();
            complain(&format!("{url}: {:#}; trying again in {seconds:.1} s", failure.cause));
            std::thread::sleep(asked.saturating_sub(pause));
        });
    retried.call().map_err(|failure| failure.cause)
}

fn get(
    agent: &Agent,
    url: &str,
    limit: u64,
    is_whole: &dyn Fn(&[u8]) -> bool,
) -> Result<Vec<u8>, Failure> {
    let passing = |cause| Failure { cause, pause: Some(Duration::ZERO) };
    let response = agent.get(url).call().map_err(|error| match error {
        Error::Io(_) | Error::Timeout(_) | Error::ConnectionFailed => passing(error.into()),
        _ => Failure { cause: error.into(), pause: None },
    })?;
    let status = response.status();
    if !status.is_success() {
        let asked = response.headers().get("retry-after").and_then(|text| text.to_str().ok());
        let pause = asked.and_then(pause_of).unwrap_or_default();
        let advice = asked.map_or(String::new(), |asked| format!(" (Retry-After: {asked})"));
        return Err(Failure {
            cause: anyhow!("the server answers {status}{advice}"),
            pause: (PASSING.contains(&status.as_u16()) && pause <= LONGEST_PAUSE).then_some(pause),
        });
    }
    let has_end =
        ["content-length", "transfer-encoding"].map(|name| response.headers().contains_key(name));
    let (mut bytes, mut body) = (Vec::new(), response.into_body().into_reader().take(limit));
    body.read_to_end(&mut bytes).map_err(|error| passing(error.into()))?;
    if has_end == [false; 2] && !is_whole(&bytes) {
        return Err(passing(anyhow!(
            "the body ends after {} bytes, with another SHA-256",
            bytes.len()
        )));
    }
    Ok(bytes)
}

/// The pause that `Retry-After` asks for, in seconds or until a date.
fn pause_of(text: &str) -> Option<Duration> {
    let until_date = || {
        let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
        date.duration_since(jiff::Timestamp::now()).try_into().ok()
    };
    text.trim().parse().map(Duration::from_secs).ok().or_else(until_date)
}

/// A client that gives up when nothing has come for `timeout`, however long a sound download takes.
#[allow(
    deprecated,
    reason = "the downloads are public and checked by hash, and ring builds anywhere"
)]
fn agent(timeout: Duration) -> Agent {
    // It fails only if it has been done before.
    let _ = rustls::crypto::ring::default_provider().install_default();
    // The system's roots hold those of an institute's proxy. Without any, the built-in ones serve.
    let roots = rustls_native_certs::load_native_certs().certs;
    let roots: Vec<_> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    let roots =
        if roots.is_empty() { RootCerts::WebPki } else { RootCerts::new_with_certs(&roots) };
    Agent::config_builder()
        .tls_config(TlsConfig::builder().root_certs(roots).build())
        .http_status_as_error(false)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_per_write(Some(timeout))
        .timeout_per_read(Some(timeout))
        .build()
        .into()
}
