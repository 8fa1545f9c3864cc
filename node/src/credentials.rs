//! Ed25519 keys, and the certificates that bind them to addresses.

use std::cell::RefCell;
use std::fmt;
use std::net::Ipv4Addr;
use std::sync::OnceLock;

use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use skidpad_link::{Instant, Seed, VehicleId};

use crate::wire::Reader;

pub type Signature = [u8; 64];

/// Issues every vehicle's certificate before a run. No vehicle ever holds its secret key.
pub struct Authority {
    seed: Seed,
    key: SigningKey,
}

impl Authority {
    pub fn new(seed: Seed) -> Self {
        Self { seed, key: SigningKey::from_bytes(&seed.child("authority key", 0).bytes()) }
    }

    pub fn enrol(&self, vehicle: VehicleId) -> Credentials {
        let secret = self.seed.child("vehicle key", vehicle.0.into()).bytes();
        let mut certificate = Certificate {
            address: vehicle.address(),
            key: SigningKey::from_bytes(&secret).verifying_key().to_bytes(),
            expires_s: u32::MAX,
            signature: [[0; 32]; 2],
        };
        let signature = self.key.sign(&certificate.claim());
        certificate.signature = [*signature.r_bytes(), *signature.s_bytes()];
        Credentials {
            secret,
            certificate,
            authority: self.key.verifying_key().to_bytes(),
            key: OnceLock::new(),
        }
    }
}

/// The authority's word that a key belongs to an address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certificate {
    address: Ipv4Addr,
    key: [u8; 32],
    expires_s: u32,
    signature: [[u8; 32]; 2],
}

impl Certificate {
    /// Its size on the air.
    pub const BYTES: usize = 104;

    pub fn address(&self) -> Ipv4Addr {
        self.address
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.claim());
        bytes.extend(self.signature.as_flattened());
    }

    /// Reads one from the front of `bytes`.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut reader = Reader(bytes);
        Some(Self {
            address: reader.address()?,
            key: reader.array()?,
            expires_s: reader.word()?,
            signature: [reader.array()?, reader.array()?],
        })
    }

    fn claim(&self) -> Vec<u8> {
        [&self.address.octets()[..], &self.key, &self.expires_s.to_be_bytes()].concat()
    }
}

/// A vehicle's own key and certificate, and the authority's public key.
#[derive(Clone, Serialize, Deserialize)]
pub struct Credentials {
    secret: [u8; 32],
    certificate: Certificate,
    authority: [u8; 32],
    #[serde(skip)]
    key: OnceLock<Box<SigningKey>>,
}

impl Credentials {
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub fn sign(&self, message: &[u8]) -> Signature {
        let signature = self.key().sign(message).to_bytes();
        MESSAGES.with_borrow_mut(|it| it.recall(&self.certificate.key, message, &signature, || true));
        signature
    }

    /// The secret that this vehicle and the owner of `other` can both work out, by X25519 on their certified keys.
    pub(crate) fn shared_secret(&self, other: &Certificate) -> Option<[u8; 32]> {
        let point = VerifyingKey::from_bytes(&other.key).ok()?.to_montgomery();
        Some(Sha256::digest(point.mul_clamped(self.key().to_scalar_bytes()).as_bytes()).into())
    }

    fn key(&self) -> &SigningKey {
        self.key.get_or_init(|| Box::new(SigningKey::from_bytes(&self.secret)))
    }

    /// Whether the authority issued `signer`, it has not expired, and its key signed `message`.
    pub fn verify(&self, now: Instant, signer: &Certificate, message: &[u8], signature: &Signature) -> bool {
        self.trusts(now, signer) && MESSAGES.with_borrow_mut(|it| it.verify(&signer.key, message, signature))
    }

    /// Whether the authority issued a certificate, and it has not expired.
    pub(crate) fn trusts(&self, now: Instant, certificate: &Certificate) -> bool {
        now.nanos() / 1_000_000_000 < certificate.expires_s.into()
            && CERTIFICATES.with_borrow_mut(|it| {
                it.verify(&self.authority, &certificate.claim(), certificate.signature.as_flattened())
            })
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Credentials")
            .field("address", &self.certificate.address)
            .finish_non_exhaustive()
    }
}

thread_local! {
    static MESSAGES: RefCell<Verdicts> = RefCell::default();
    /// Apart from the messages, whose number would soon push them out.
    static CERTIFICATES: RefCell<Verdicts> = RefCell::default();
}

/// Whether a signature holds is a pure function, so its results are shared within a thread: an inline run makes a
/// signature in one vehicle and checks it in hundreds.
#[derive(Default)]
struct Verdicts(FxHashMap<Vec<u8>, bool>);

impl Verdicts {
    const MOST: usize = 1700;

    fn verify(&mut self, key: &[u8; 32], message: &[u8], signature: &[u8]) -> bool {
        self.recall(key, message, signature, || {
            let signature = ed25519_dalek::Signature::from_slice(signature);
            VerifyingKey::from_bytes(key).and_then(|key| key.verify_strict(message, &signature?)).is_ok()
        })
    }

    fn recall(
        &mut self,
        key: &[u8; 32],
        message: &[u8],
        signature: &[u8],
        holds: impl FnOnce() -> bool,
    ) -> bool {
        if self.0.len() >= Self::MOST {
            self.0.clear();
        }
        *self.0.entry([key, signature, message].concat()).or_insert_with(holds)
    }
}
