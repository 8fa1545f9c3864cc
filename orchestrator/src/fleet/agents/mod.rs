//! The vehicles of one run on other machines: `remote` is the medium's side, and `share` an agent's.

mod checks;
mod debts;
mod messages;
mod remote;
mod share;

pub use self::remote::Remote;
pub use self::share::host;
