//! QUIC endpoints, and the way that blocking code drives them.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Poll;
use std::thread;
use std::time::Duration;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{AckFrequencyConfig, ClientConfig, Endpoint, ServerConfig, TransportConfig};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};

use super::credentials::Identity;

/// A peer from which no packet comes for this long is lost, unless `--silence-timeout` says otherwise. It outlasts an
/// outage of several seconds.
pub const SILENCE: Duration = Duration::from_secs(10);
/// How often a wait looks up.
pub const TICK: Duration = Duration::from_millis(100);
/// Also ends the stall after an outage, when retransmissions have backed off.
const KEEP_ALIVE: Duration = Duration::from_millis(500);
/// The same for every version, so that a mismatch can be explained in words.
const ALPN: &[u8] = b"skidpad";

/// The addresses of `HOST:PORT`: at least one, and IPv4 first, so that both sides prefer the same.
pub fn resolve(address: &str) -> std::io::Result<Vec<SocketAddr>> {
    let mut found: Vec<SocketAddr> = address.to_socket_addrs()?.collect();
    found.sort_by_key(SocketAddr::is_ipv6);
    if found.is_empty() { Err(std::io::Error::other("the name has no address")) } else { Ok(found) }
}

/// Whoever waits also does the network's work, so a round trip involves no second thread.
#[derive(Clone)]
pub struct Driver(Arc<Runtime>);

impl Driver {
    pub fn new() -> Result<Self, String> {
        let failed = |error| format!("cannot start the network: {error}");
        let runtime = Arc::new(Builder::new_current_thread().enable_all().build().map_err(failed)?);
        // While the owner computes or sleeps, this keeps its connections alive.
        let minded = Arc::downgrade(&runtime);
        let mind = move || {
            while let Some(runtime) = minded.upgrade() {
                runtime.block_on(async { sleep(Duration::from_millis(1)).await });
                drop(runtime);
                thread::sleep(TICK);
            }
        };
        thread::Builder::new().spawn(mind).map_err(failed)?;
        Ok(Self(runtime))
    }

    pub fn run<T>(&self, future: impl Future<Output = T>) -> T {
        self.0.block_on(future)
    }

    /// Nothing if it takes longer than `limit`.
    pub fn within<T>(&self, limit: Duration, future: impl Future<Output = T>) -> Option<T> {
        self.run(async { timeout(limit, future).await.ok() })
    }

    /// Takes in what the network has brought, without waiting. Nothing if that does not finish `future`.
    pub fn glance<T>(&self, mut future: Pin<&mut impl Future<Output = T>>) -> Option<T> {
        self.run(async {
            // The first finds the packets, and the second lets the connection's task read them.
            tokio::task::yield_now().await;
            tokio::task::yield_now().await;
            std::future::poll_fn(|context| match future.as_mut().poll(context) {
                Poll::Ready(value) => Poll::Ready(Some(value)),
                Poll::Pending => Poll::Ready(None),
            })
            .await
        })
    }

    /// Calls `look_up` after each [`TICK`] of waiting, which can end the wait with an error.
    pub fn wait<T, E>(
        &self,
        future: impl Future<Output = Result<T, E>>,
        mut look_up: impl FnMut() -> Result<(), E>,
    ) -> Result<T, E> {
        let mut future = pin!(future);
        loop {
            match self.within(TICK, &mut future) {
                Some(result) => return result,
                None => look_up()?,
            }
        }
    }

    /// Gives the last packets of closed connections a moment to leave.
    pub fn drain(&self, endpoint: &Endpoint) {
        self.within(2 * TICK, endpoint.wait_idle());
    }

    pub fn listen(&self, address: SocketAddr, identity: &Identity) -> Result<Endpoint, String> {
        let listen = || -> Result<_, Box<dyn std::error::Error>> {
            let mut tls = identity.server()?;
            tls.alpn_protocols = vec![ALPN.to_vec()];
            let mut config = ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls)?));
            config.transport_config(settings(1)).max_incoming(1024).incoming_buffer_size(64 << 10);
            let _inside = self.0.enter();
            Ok(Endpoint::server(config, address)?)
        };
        listen().map_err(|error| format!("cannot listen on {address}: {error}"))
    }

    /// An endpoint from which to dial `address`, which may then open `streams` streams.
    pub fn dialler(
        &self,
        address: SocketAddr,
        identity: &Identity,
        streams: u16,
    ) -> Result<Endpoint, String> {
        let open = || -> Result<_, Box<dyn std::error::Error>> {
            let mut tls = identity.client()?;
            tls.alpn_protocols = vec![ALPN.to_vec()];
            let mut config = ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls)?));
            config.transport_config(settings(streams));
            let own = match address {
                _ if address.ip().is_loopback() => address.ip(),
                SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
            };
            let _inside = self.0.enter();
            let mut endpoint = Endpoint::client(SocketAddr::new(own, 0))?;
            endpoint.set_default_client_config(config);
            Ok(endpoint)
        };
        open().map_err(|error| format!("cannot open a socket to {address}: {error}"))
    }
}

fn settings(streams: u16) -> Arc<TransportConfig> {
    // A batch is often one packet, whose loss only a timer can show. That timer includes the peer's delay in
    // acknowledging, which is 25 ms unless it is asked for less.
    let mut acknowledgements = AckFrequencyConfig::default();
    acknowledgements.max_ack_delay(Some(Duration::from_millis(2)));
    // Replies carry the acknowledgements, so none needs a packet of its own.
    acknowledgements.ack_eliciting_threshold(16u32.into());
    let mut settings = TransportConfig::default();
    settings
        // QUIC's timer would count the time for which this process was stopped. A `Peer` watches for silence itself.
        .max_idle_timeout(None)
        .keep_alive_interval(Some(KEEP_ALIVE))
        .ack_frequency_config(Some(acknowledgements))
        // A cluster is near. The default of 333 ms would make an agent that came early slow to try again.
        .initial_rtt(Duration::from_millis(20))
        .max_concurrent_bidi_streams(streams.into())
        .max_concurrent_uni_streams(0u8.into())
        .datagram_receive_buffer_size(None);
    Arc::new(settings)
}
